use std::fs;

use crate::support::Finish;
use crate::support::folder::Folder;

#[test]
fn the_sample_reads_back_as_what_was_simulated() {
    let folder = Folder::new();
    let arguments = "--objects 11 --nights 90 --seed 4";
    for _ in 0..2 {
        let mut command = folder.command(&format!("simulate sample.csv {arguments}"));
        command.finish().success();
    }
    let printed = folder.command(&format!("simulate {arguments}")).finish();
    assert_eq!(
        printed.stdout,
        fs::read_to_string(folder.path("sample.csv")).unwrap()
    );

    let mut survey = loopwatch::simulate::Survey::with_new_variables(4, 11);
    let updates = (0..90).flat_map(|_| survey.next_night());
    let sent = updates.map(|update| loopwatch::formats::plain_json(&update));
    let sent = sent.map(|json| serde_json::from_slice::<serde_json::Value>(&json).unwrap());
    let read = folder.command("decode sample.csv").finish().records();
    assert!(read.len() > 300 && sent.eq(read));
}

#[test]
fn real_data_is_not_overwritten() {
    let folder = Folder::new();
    folder.write("star.csv", "mjd,mag\n60000,15\n");
    let finished = folder.command("simulate star.csv").finish();
    finished.failure(1, &["star.csv", "choose another name"]);
    assert_eq!(
        fs::read(folder.path("star.csv")).unwrap(),
        b"mjd,mag\n60000,15\n"
    );
}
