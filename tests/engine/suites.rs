//! Real light curves, by the survey data's own grading script.

use std::process::Command;

use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::{Finish, Finished, loopwatch, survey_data, survey_files};

fn replay(path: &str) -> Finished {
    loopwatch()
        .args(["replay", "--emit", "final"])
        .arg(survey_data(path))
        .finish()
        .success()
}

/// Asserts that each measure of a suite lies within its bounds.
#[track_caller]
fn assert_grades(suite: &str, bounds: &[(&str, f64, f64)]) {
    let folder = Folder::new();
    folder.write(
        "out.jsonl",
        replay(&format!("lightcurves/{suite}/observations.csv")).stdout,
    );
    let paths = [
        survey_data("grade.py"),
        survey_data(&format!("lightcurves/{suite}")),
        folder.path("out.jsonl"),
    ];
    let grades = Command::new("python3")
        .args(paths)
        .finish()
        .records()
        .remove(0);
    println!("{suite}: {grades}");
    for (measure, least, most) in bounds {
        assert!(
            (*least..=*most).contains(&grades[measure].as_f64().unwrap()),
            "{measure} in {grades}"
        );
    }
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_ztf() {
    let bounds = [
        ("false_alerts", 0.0, 0.004),
        ("recall", 0.97, 1.0),
        ("recall_by_45", 0.88, 1.0),
        ("recall_by_30", 0.68, 1.0),
        // docs/method.md says why the rest differ from their catalogue.
        ("period_right", 0.9, 1.0),
        ("alerts_per_found_object", 1.0, 1.2),
    ];
    assert_grades("ztf", &bounds);
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_most_first_alerts_name_the_final_period() {
    let records = replay("lightcurves/ztf/observations.csv").records();
    let (mut alerted, mut alike) = (0, 0);
    for score in records.iter().filter(|record| record["type"] == "score") {
        let is_its_alert = |record: &&Value| {
            record["type"] == "alert" && record["object_id"] == score["object_id"]
        };
        if let Some(alert) = records.iter().find(is_its_alert) {
            let days = |record: &Value| record["period_days"].as_f64().unwrap_or(f64::NAN);
            let is_near = |ratio: &f64| (ratio * days(alert) / days(score) - 1.0).abs() < 0.02;
            alerted += 1;
            alike += usize::from([0.5, 1.0, 2.0].iter().any(is_near));
        }
    }
    println!("{alike} of {alerted} first alerts name the final period");
    assert!(alerted > 250 && alike * 100 >= alerted * 80);
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_an_rr_lyrae_is_found_in_any_order_of_its_packets() {
    const ORDERS: u64 = 200;
    let is_right = |record: &Value| (record["period_days"].as_f64().unwrap() - 0.6145).abs() < 1e-3;
    let mut right = 0;
    for seed in 0..ORDERS {
        let mut packets = survey_files("packets/ztf/ZTF18aazxcwf");
        fastrand::Rng::with_seed(seed).shuffle(&mut packets);
        let records = loopwatch()
            .args(["replay", "--order", "given", "--emit", "final"])
            .args(packets)
            .finish()
            .records();
        let found = records
            .iter()
            .filter(|record| record["event"] == "became_periodic");
        let [alert] = found.collect::<Vec<_>>()[..] else {
            panic!("{seed}: {records:?}");
        };
        assert!(is_right(records.last().unwrap()), "{seed}: {records:?}");
        right += u64::from(is_right(alert));
    }
    println!("{right} of {ORDERS} orders alert at the true period");
    assert!(right * 100 >= ORDERS * 85);
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_stripe82() {
    assert_grades(
        "stripe82",
        &[("recall", 0.95, 1.0), ("period_right", 0.9, 1.0)],
    );
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_linear_and_51_peg() {
    for suite in ["linear", "rv_51peg"] {
        assert_grades(suite, &[("recall", 1.0, 1.0), ("period_right", 1.0, 1.0)]);
    }
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_keplers_rotators_are_periodic_and_its_agn_never() {
    let table =
        std::fs::read_to_string(survey_data("lightcurves/kepler_tess/observations.csv")).unwrap();
    let rows = table.split_inclusive('\n').filter(|row| {
        ["object_id", "KIC", "Zw"]
            .iter()
            .any(|start| row.starts_with(start))
    });
    let records = loopwatch()
        .args(["replay", "-", "--emit", "final"])
        .finish_with_input(rows.collect::<String>().as_bytes())
        .records();
    let of = |id: &str| -> Vec<&Value> {
        records
            .iter()
            .filter(|record| record["object_id"] == id)
            .collect()
    };
    for rotator in ["KIC2157356", "KIC9655172"] {
        assert_eq!(
            of(rotator).last().unwrap()["status"],
            "periodic",
            "{rotator}"
        );
    }
    assert_eq!(
        of("Zw229-15")
            .iter()
            .map(|record| &record["status"])
            .collect::<Vec<_>>(),
        ["not_periodic"]
    );
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_a_long_period_variable_is_never_flagged_near_one_day() {
    let mut command = loopwatch();
    let records = command
        .args(["replay", "--emit", "all"])
        .arg(survey_data("packets/ztf/ZTF17aaaedmd"))
        .finish()
        .records();
    assert!(records.len() >= 20);
    for record in records
        .iter()
        .filter(|record| record["status"] == "periodic")
    {
        assert!(record["period_days"].as_f64().unwrap() > 20.0, "{record}");
    }
}
