//! Real light curves, by the survey data's own grading script.

use std::process::Command;

use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::{Finish, Finished, loopwatch, survey_data};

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
        ("period_right", 0.91, 1.0),
        ("alerts_per_found_object", 1.0, 1.2),
    ];
    assert_grades("ztf", &bounds);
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
