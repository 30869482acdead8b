//! `sse` and `diagram`.

use std::f64::consts::PI;
use std::fs;

use serde_json::{Value, json};

use crate::files::Folder;
use crate::support::Finish;

/// The paper's periodic signal, with λ = 0.1.
fn papers_signal(count: u32) -> String {
    let row = |step| {
        let time = 12.0 * PI * f64::from(step) / f64::from(count - 1);
        let value = 50.0 * (PI * time / 4.0 - 0.1 * PI).cos() * (PI * time / 2.0).sin() + 50.0;
        format!("{time},{value}\n")
    };
    format!("time,value\n{}", (0..count).map(row).collect::<String>())
}

fn one(folder: &Folder, arguments: &str) -> Value {
    folder.command(arguments).finish().records().remove(0)
}

#[test]
fn sse_gives_the_scores_of_table_1() {
    let folder = Folder::new();
    for (count, m, expected) in [(100, 6, 0.53), (500, 8, 0.94), (1000, 26, 0.86)] {
        folder.write("a.csv", papers_signal(count));
        let report = one(&folder, &format!("sse a.csv --dimension {}", m + 1));
        let number = |field: &str| report[field].as_f64().unwrap();
        assert!(
            (number("score") - expected).abs() < 0.02,
            "{count}: {}",
            report["score"]
        );
        assert!(
            ((number("death") - number("birth")) / 3_f64.sqrt() - number("score")).abs() < 1e-12
        );
        assert_eq!(report["vectors"], count - m);
    }
}

#[test]
fn the_embedding_that_sse_writes_has_the_diagram_that_it_prints() {
    let folder = Folder::new();
    folder.write("a.csv", papers_signal(100));
    let report = one(
        &folder,
        "sse a.csv --dimension 7 --embedding e.csv --plot p.svg --shuffles 19",
    );
    assert_eq!(
        one(&folder, "diagram e.csv"),
        json!({"h0": report["h0"], "h1": report["h1"]})
    );
    assert_eq!(report["p_value"], 0.05);
    assert!(
        fs::read_to_string(folder.path("p.svg"))
            .unwrap()
            .contains("Persistence diagram")
    );
}

#[test]
fn sse_warns_of_three_dimensions_and_refuses_what_is_no_one_series() {
    let folder = Folder::new();
    folder
        .write("a.csv", papers_signal(30))
        .write("two.csv", "id,time,value\na,1,1\nb,1,1\n");
    let said = folder
        .command("sse a.csv --dimension 3")
        .finish()
        .success()
        .stderr;
    assert!(said.contains("even noise"));
    folder
        .command("sse a.csv --delay 0")
        .finish()
        .failure(2, &["--delay"]);
    folder
        .command("sse two.csv")
        .finish()
        .failure(1, &["2 objects"]);
}

#[test]
fn a_square_has_one_loop_however_it_is_saved() {
    let folder = Folder::new();
    let expected = json!({
        "h0": [[0.0, 0.5], [0.0, 0.5], [0.0, 0.5], [0.0, null]],
        "h1": [[0.5, 0.5_f64.sqrt()]],
    });
    for saved in [
        "0,0\n0,0.5\n0.5,0.5\n0.5,0\n",
        "\u{feff}x;y\r\n0;0\r\n0;0,5\r\n\r\n0,5;0,5\r\n0,5;0",
    ] {
        assert_eq!(one(folder.write("a.csv", saved), "diagram a.csv"), expected);
    }
    for (bad, phrase) in [
        ("0,0\n1\n", "line 2 has 1"),
        ("0,0\n1,nan\n", "line 2"),
        ("0,0\n#VALUE!,1\n", "line 2"),
        ("", "no points"),
    ] {
        folder
            .write("a.csv", bad)
            .command("diagram a.csv")
            .finish()
            .failure(1, &["a.csv", phrase]);
    }
}
