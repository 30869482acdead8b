//! What keeps the first night from being a flood.

use loopwatch::simulate::Kind;
use serde_json::{Value, json};

use crate::files::{Folder, observe, of_type, table};
use crate::support::Finish;

#[test]
fn a_list_marks_alerts_by_id_or_by_position() {
    let (sources, updates) = observe(&[Kind::Pulsator; 3]);
    let folder = Folder::new();
    folder.write("a.csv", table(&updates));
    folder.write("ids.txt", format!("{}\r\nother\r\n", sources[0].id));
    let north_of = |number: usize, arcsec: f64| {
        let at = sources[number].position;
        format!("{};{}", at.ra, at.dec + arcsec / 3600.0)
    };
    let (near, far) = (north_of(1, 1.5), north_of(2, 2.5));
    let places = format!(
        "\u{feff}Name;RAJ2000;DEJ2000\n;deg;deg\n---;---;---\nRR Lyr;{near}\nV1 Cyg;{far}\n"
    );
    folder.write("places.csv", places);

    let marks = |options: &str| -> Value {
        let arguments = format!("replay a.csv {options}");
        let alerts = folder.command(&arguments).finish().records();
        let mark = |id: &str| {
            let alert = alerts.iter().find(|a| a["object_id"] == id).unwrap();
            assert_eq!(alert["known"], !alert["known_as"].is_null());
            alert["known_as"].clone()
        };
        sources.iter().map(|source| mark(&source.id)).collect()
    };
    assert_eq!(
        marks("--known ids.txt --known places.csv"),
        json!([sources[0].id, "RR Lyr", null])
    );
    assert_eq!(
        marks("--set known.files=places.csv --set known.radius_arcsec=3"),
        json!([null, "RR Lyr", "V1 Cyg"])
    );
}

#[test]
fn a_bad_list_is_refused_with_its_line() {
    let folder = Folder::new();
    folder.write("a.csv", "time,value\n60000,1\n");
    for (list, phrases) in [
        ("ra,dec\n1,2\n1,95\n", ["line 3", "`dec` must be"]),
        ("name,ra\nx,1\n", ["line 1", "no `dec`"]),
        ("x,1,2\ny,3,4\n", ["line 1", "columns titled"]),
    ] {
        folder.write("list.csv", list);
        let finished = folder.command("replay a.csv --known list.csv").finish();
        finished.failure(2, &phrases).failure(2, &["list.csv"]);
    }
    let finished = folder.command("replay a.csv --known none.csv").finish();
    finished.failure(2, &["none.csv"]);
}

#[test]
fn a_muted_archive_sets_the_status_and_only_news_alerts() {
    let (sources, updates) = observe(&[Kind::Pulsator; 2]);
    let old = sources[0].id.as_str();
    let (archive, live): (Vec<_>, Vec<_>) = updates
        .iter()
        .partition(|update| update.object_id == old && update.observations[0].time < 60_080.0);
    let folder = Folder::new();
    folder.write("archive.csv", table(archive));
    folder.write("live.csv", table(live));
    let run = |options| folder.command(options).finish().records();

    assert_eq!(run("replay archive.csv live.csv").len(), 2);
    let records = run("replay --muted archive.csv live.csv --emit final");
    let alerts = of_type(&records, "alert");
    assert_eq!(alerts.len(), 1);
    assert_eq!(alerts[0]["object_id"], sources[1].id);
    let scores = of_type(&records, "score");
    assert_eq!(scores[0]["object_id"], old);
    assert_eq!(scores[0]["status"], "periodic");
}
