//! A sample of the sky suites: whole, real light curves. `benches/detection/sky_figures.py`
//! runs them all.

use std::process::Command;

use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::{loopwatch, survey_data};

/// The totals of the survey data's own grader, and the records of the first set.
fn grade(sets: &[&str], every: u32) -> (Value, Vec<Value>) {
    let folder = Folder::new();
    let output = Command::new(".ci/venv")
        .args(["tests/engine/requirements.txt", "python"])
        .arg(survey_data("sky.py"))
        .arg(loopwatch().get_program())
        .args(sets)
        .args(["--every", &every.to_string(), "--out"])
        .arg(folder.path(""))
        .output()
        .unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    println!("{text}");
    let records = std::fs::read_to_string(folder.path(&format!("{}.jsonl", sets[0]))).unwrap();
    let parse = |line| serde_json::from_str(line).unwrap();
    (
        parse(text.lines().last().unwrap()),
        records.lines().map(parse).collect(),
    )
}

/// Asserts that each figure's share lies within its bounds, which allow for the sample's size.
#[track_caller]
fn assert_shares(totals: &Value, bounds: &[(&str, f64, f64)]) {
    for (figure, least, most) in bounds {
        let [hits, of] = [0, 1].map(|index| totals[figure][index].as_f64().unwrap());
        assert!(
            (*least..=*most).contains(&(hits / of)),
            "{figure}: {hits} of {of}"
        );
    }
}

fn final_scores(records: &[Value]) -> Vec<f64> {
    let scores = records.iter().filter(|record| record["type"] == "score");
    scores
        .map(|record| record["score"].as_f64().unwrap_or(0.0))
        .collect()
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_sky_stars_are_found_and_agn_and_transients_are_not() {
    let quiet = [
        "ztf_agn_forced",
        "sdss_s82_quasars",
        "ztf_alerts_snia",
        "ztf_alerts_core_collapse",
        "ztf_dr_bts_transients",
        "crts_field",
    ];
    let (totals, agn) = grade(&quiet, 12);
    assert_shares(
        &totals,
        &[
            ("false_alerts", 0.0, 0.003),
            ("false_alerts_unvetted", 0.0, 0.003),
            ("false_onsets", 0.0, 0.0),
        ],
    );
    // Three of these 50 alert. All are blank sky beside one supernova, and docs/method.md says why.
    assert_shares(
        &grade(&["atlas_forced_sne"], 1).0,
        &[("false_alerts", 0.0, 0.06)],
    );

    let (totals, stars) = grade(
        &[
            "crts_south_periodic",
            "ztf_dr_vsx_periodic",
            "eros_lmc_periodic",
            "asas_acvs",
        ],
        5,
    );
    let bounds = [
        ("found", 0.93, 1.0),
        ("found_in_45_nights", 0.72, 1.0),
        ("false_changes", 0.0, 0.02),
        ("alert_period_right", 0.9, 1.0),
        ("final_period_right", 0.93, 1.0),
    ];
    assert_shares(&totals, &bounds);

    let (agn, stars) = (final_scores(&agn), final_scores(&stars));
    let wins = stars
        .iter()
        .flat_map(|star| agn.iter().filter(move |other| star > other));
    let area = wins.count() as f64 / (agn.len() * stars.len()) as f64;
    assert!(area > 0.9, "the area under the ROC curve is {area}");
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_sky_starts_and_stops_are_told_and_dated() {
    let bounds = [
        ("starts_told", 0.9, 1.0),
        ("starts_in_30_nights", 0.7, 1.0),
        ("stops_told", 0.97, 1.0),
        ("dated_to_10_nights", 0.95, 1.0),
    ];
    assert_shares(&grade(&["injected"], 1).0, &bounds);
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_sn_2022jli_alerts_with_its_period_and_the_29_minute_star_with_no_other() {
    let (_, records) = grade(&["rare"], 1);
    let periods = |id: &str| -> Vec<f64> {
        let alerts = records
            .iter()
            .filter(|record| record["type"] == "alert" && record["object_id"] == id);
        alerts
            .map(|alert| alert["period_days"].as_f64().unwrap_or(f64::NAN))
            .collect()
    };
    let (supernova, pulsator) = (periods("SN2022jli_ZTF"), periods("OGLE-BLAP-035"));
    assert!(
        matches!(supernova[..], [days] if (days / 12.4 - 1.0).abs() < 0.03),
        "{supernova:?}"
    );
    assert!(
        pulsator
            .iter()
            .all(|days| (days / 0.020_121 - 1.0).abs() < 0.01),
        "{pulsator:?}"
    );
}
