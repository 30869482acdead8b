//! The real packets, against what fastavro reads from them.

use std::collections::BTreeMap;
use std::fs;

use loopwatch::formats::{FormatSettings, Skip, read_files};
use serde_json::Value;

use crate::build::assert_near;
use crate::support::survey_data;

/// An observation that a packet should give.
struct Expected {
    time: f64,
    band: String,
    flux: f64,
    magnitude: Option<f64>,
    magnitude_error: Option<f64>,
}

/// Detections first, then forced points.
fn expected_rows(record: &Value) -> Vec<Expected> {
    let is_ztf = record["survey"] == "ztf";
    let rows = |list: &str, is_forced| {
        record[list]
            .as_array()
            .unwrap()
            .iter()
            .map(move |row| (row, is_forced))
    };
    let expected = rows("detections", false).chain(rows("forced", true)).map(
        |(row, is_forced): (&Value, bool)| {
            let at = |index: usize| row[index].as_f64();
            let (flux, magnitude, magnitude_error) = match (is_ztf, is_forced) {
                (true, false) => (
                    at(3)
                        .zip(at(4))
                        .map(|(sign, size)| sign * 10_f64.powf(0.4 * (31.4 - size))),
                    at(5),
                    at(6),
                ),
                (true, true) => (at(3), at(5), None),
                (false, false) => (at(3), at(4).or(at(6)), None),
                (false, true) => (at(2), at(4), None),
            };
            let shift = if is_ztf {
                15.0 / 86_400.0 - 2_400_000.5
            } else {
                -37.0 / 86_400.0
            };
            let band = row[1].as_str().unwrap_or_default().to_owned();
            Expected {
                time: at(0).unwrap() + shift,
                band,
                flux: flux.unwrap_or(f64::NAN),
                magnitude,
                magnitude_error,
            }
        },
    );
    expected.collect()
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_packets_decode_as_fastavro_reads_them() {
    let mut files = BTreeMap::<String, Vec<Value>>::new();
    for line in fs::read_to_string(survey_data("packets/expected.jsonl"))
        .unwrap()
        .lines()
    {
        let record: Value = serde_json::from_str(line).unwrap();
        files
            .entry(record["file"].as_str().unwrap().to_owned())
            .or_default()
            .push(record);
    }
    let (mut compared, mut left_out) = (0, BTreeMap::<&str, u64>::new());
    for (file, records) in &files {
        let (mut updates, path) = (Vec::new(), survey_data(&format!("packets/{file}")));
        let summary = read_files(&[path], &FormatSettings::default(), drop, |update| {
            updates.push(update);
            Ok(())
        });
        let summary = summary.unwrap();
        let skipped = summary.skipped;
        summary.finish().unwrap();

        let mut kept = 0;
        for update in &updates {
            let own = records
                .iter()
                .filter(|record| record["object_id"] == *update.object_id);
            let rows: Vec<_> = own.flat_map(expected_rows).collect();
            for point in &update.observations {
                let is_it = |row: &&Expected| {
                    (row.time - point.time).abs() < 1e-8
                        && row.band == point.band()
                        && (row.flux - point.value).abs() < 0.01 + 1e-4 * row.flux.abs()
                };
                let row = rows
                    .iter()
                    .find(is_it)
                    .unwrap_or_else(|| panic!("{file}: {point:?}"));
                assert_eq!(
                    point.magnitude().is_some(),
                    row.magnitude.is_some(),
                    "{file}: {point:?}"
                );
                row.magnitude
                    .inspect(|magnitude| assert_near(point.magnitude(), *magnitude, 2e-5));
                let per_flux = point
                    .reference_flux
                    .map(|reference| 2.5 / std::f64::consts::LN_10 / (reference + point.value));
                row.magnitude_error.inspect(|error| {
                    assert_near(point.error.zip(per_flux).map(|(a, b)| a * b), *error, 2e-5)
                });
                kept += 1;
            }
        }
        // Every row is either an observation or counted under a reason.
        let counts = records.iter().flat_map(|record| {
            ["n_detections", "n_upper_limits", "n_forced"]
                .map(|count| record[count].as_u64().unwrap())
        });
        assert_eq!(
            kept + skipped.iter().map(|(_, rows)| rows).sum::<u64>(),
            counts.sum::<u64>(),
            "{file}"
        );
        let is_placeholder = file.contains("simulated") || file.contains("presurvey");
        assert!(
            is_placeholder || skipped.of(Skip::ImplausibleTime) + skipped.of(Skip::NoValue) == 0,
            "{file}"
        );
        assert!(
            is_placeholder || kept > 0 || skipped.of(Skip::SolarSystem) > 0,
            "{file}"
        );
        compared += kept;
        skipped
            .iter()
            .for_each(|(reason, rows)| *left_out.entry(reason).or_default() += rows);
    }
    println!(
        "{} files, {compared} observations; left out: {left_out:?}",
        files.len()
    );
    assert!(compared > 5000 && left_out["low_reliability"] + left_out["flagged"] < compared / 100);
}
