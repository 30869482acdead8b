use loopwatch::simulate::Kind;
use serde_json::Value;

use crate::files::{Folder, assert_period, observe, of_type, table};
use crate::support::{Finish, loopwatch, survey_data};

const SKY: [Kind; 4] = [
    Kind::Pulsator,
    Kind::ActiveNucleus,
    Kind::Supernova,
    Kind::Constant,
];

#[test]
fn each_emit_shows_its_part_of_one_story() {
    let (sources, updates) = observe(&SKY);
    let folder = Folder::new();
    folder.write("a.csv", table(&updates));
    let run = |options| folder.command(options).finish().records();

    let alerts = run("replay a.csv");
    assert_eq!(alerts.len(), 1, "{alerts:?}");
    assert_eq!(alerts[0]["event"], "became_periodic");
    assert_eq!(alerts[0]["object_id"], sources[0].id);

    let all = run("replay a.csv --emit all");
    assert_eq!(of_type(&all, "alert"), [&alerts[0]]);
    assert_eq!(of_type(&all, "score").len(), updates.len());
    assert!(all.iter().map(|record| record["time"].as_f64()).is_sorted());

    let last = run("replay a.csv --emit final");
    assert_eq!((last.len(), &last[0]), (1 + SKY.len(), &alerts[0]));
    for score in &last[1..] {
        let is_its_own = |other: &&Value| other["object_id"] == score["object_id"];
        assert_eq!(all.iter().rfind(is_its_own), Some(score));
        if score["object_id"] == sources[0].id {
            assert_period(score, &sources[0]);
        }
    }
}

#[test]
fn order_files_and_repeats_leave_no_trace() {
    let (_, updates) = observe(&SKY[..2]);
    let (early, late) = updates.split_at(updates.len() / 2);
    let folder = Folder::new();
    folder.write("all.csv", table(&updates));
    folder.write("early.csv", table(early.iter().rev()));
    folder.write("late.csv", table(late));
    let run = |options| folder.command(options).finish().success().stdout;

    let expected = run("replay --emit all all.csv");
    assert_eq!(run("replay --emit all late.csv early.csv"), expected);
    assert_eq!(run("replay --emit all ."), expected);
    let mut piped = folder.command("replay --emit all -");
    let piped = piped.finish_with_input(table(&updates).as_bytes());
    assert_eq!(piped.success().stdout, expected);
}

#[test]
fn the_output_is_the_same_on_any_number_of_threads() {
    // Short light curves, between the long ones' points, make several batches at little cost.
    let (_, updates) = observe(&SKY);
    let mut text = table(&updates);
    for row in 0..36_000 {
        let time = 60_000.0 + f64::from(row) / 360.0;
        text += &format!("short-{},{time},g,{row},1,0,0\n", row % 9000);
    }
    let folder = Folder::new();
    folder.write("a.csv", text);
    for (options, lines) in [
        ("--emit all", 36_001 + updates.len()),
        ("--emit final --order given", 9001 + SKY.len()),
    ] {
        let run = |threads| {
            let arguments = format!("replay a.csv {options} --threads {threads}");
            folder.command(&arguments).finish().success().stdout
        };
        let expected = run(1);
        assert_eq!(expected.lines().count(), lines);
        assert!(run(2) == expected && run(7) == expected);
    }
}

#[test]
fn the_given_order_is_kept_on_request() {
    let folder = Folder::new();
    folder.write("a.csv", "id,time,value\nb,60002,1\na,60001,1\nc,60002,1\n");
    let ids = |options| -> Vec<Value> {
        let records = folder.command(options).finish().records();
        records.iter().map(|r| r["object_id"].clone()).collect()
    };
    assert_eq!(ids("replay a.csv --emit all"), ["a", "b", "c"]);
    assert_eq!(
        ids("replay a.csv --emit all --order given"),
        ["b", "a", "c"]
    );
}

#[test]
fn what_a_window_leaves_out_is_told() {
    let folder = Folder::new();
    folder.write(
        "a.csv",
        "time,value\n60001,1\n60002,2\n60003,3\n60004,1\n60005,2\n",
    );
    for command in ["replay", "score"] {
        let arguments = format!("{command} a.csv --quiet --set window.max_observations=3");
        let said = folder.command(&arguments).finish().success().stderr;
        assert!(said.contains("window.max_observations count=2"), "{said}");
    }
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_packets_give_one_alert_for_the_rr_lyrae() {
    let folders = ["ZTF18aazxcwf", "ZTF18abdgukn", "ZTF20aaelulu"];
    let folders = folders.map(|id| survey_data(&format!("packets/ztf/{id}")));
    let mut command = loopwatch();
    command.args(["replay", "--emit", "final"]).args(folders);
    let records = command.finish().records();
    let [alert] = of_type(&records, "alert")[..] else {
        panic!("{records:?}");
    };
    assert_eq!(alert["object_id"], "ZTF18aazxcwf");
    assert!((alert["period_days"].as_f64().unwrap() - 0.6145).abs() < 0.001);
    let scores = of_type(&records, "score");
    assert_eq!(scores[0]["object_id"], "ZTF18aazxcwf");
    assert_eq!(scores[0]["observations"], 110);
}
