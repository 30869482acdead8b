use std::fs;

use loopwatch::simulate::Kind;

use crate::files::{Folder, assert_period, observe, table};
use crate::support::Finish;

#[test]
fn each_object_gets_one_verdict_and_one_picture() {
    let (sources, updates) = observe(&[Kind::Pulsator, Kind::ActiveNucleus]);
    let folder = Folder::new();
    let short = "../short,60000.5,g,15,0.1,0,0\n";
    folder.write("a.csv", table(updates.iter().rev()) + short);
    let run = |options| folder.command(options).finish().records();

    let scores = run("score a.csv --plot new/pictures --threads 3");
    assert_eq!(scores, run("score a.csv --threads 1"));
    assert_eq!(scores.len(), 3);
    let of = |id: &str| scores.iter().find(|s| s["object_id"] == id).unwrap();
    assert_eq!(of(&sources[0].id)["status"], "periodic");
    assert_period(of(&sources[0].id), &sources[0]);
    assert_eq!(of(&sources[1].id)["status"], "not_periodic");
    assert_eq!(of("../short")["status"], "insufficient_data");
    assert!(of("../short")["reason"].as_str().unwrap().contains("1 of"));

    let pictures = folder.0.path().join("new/pictures");
    assert_eq!(fs::read_dir(&pictures).unwrap().count(), 3);
    for source in &sources {
        let picture = fs::read_to_string(pictures.join(format!("{}.svg", source.id))).unwrap();
        assert!(picture.contains("<svg") && picture.contains(&source.id));
    }
}

#[test]
fn a_folder_that_cannot_be_made_is_named() {
    let folder = Folder::new();
    folder.write("a.csv", "time,value\n60000,1\n");
    let finished = folder.command("score a.csv --plot a.csv").finish();
    finished.failure(1, &["cannot make the folder a.csv"]);
}
