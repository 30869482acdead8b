//! Faults that other consumers of these streams have met. Two need a broker, and are in
//! `tests/stream`: `nights_are_followed_through_midnight_past_old_and_missing_ones` and
//! `a_stalled_search_keeps_its_place_in_the_group`.

use std::f64::consts::TAU;

use loopwatch::formats::{Decoder, FormatSettings};
use loopwatch::series::{Observation, Window, WindowSettings};
use loopwatch::simulate::{Kind, Survey};
use serde_json::{Value, json};

use crate::build::*;

fn only(packet: &[u8]) -> Observation {
    let [observation] = observations(decode(packet)).try_into().unwrap();
    observation
}

#[test]
fn history_that_comes_back_a_little_changed_is_not_new() {
    let first = ztf_packet(
        detection(json!({"magpsf": 17.123_456})),
        &[],
        &[forced(json!({}))],
    );
    let repeat = detection(json!({"magpsf": 17.1235, "isdiffpos": "1"}));
    let second = ztf_packet(
        detection(json!({"jd": 2_460_003.75})),
        &[repeat],
        &[forced(json!({"forcediffimflux": 101.0}))],
    );
    let (mut window, settings) = (Window::default(), WindowSettings::default());
    window.extend(&observations(decode(&first)), &settings);
    let before: Vec<_> = window.observations().collect();
    let intake = window.extend(&observations(decode(&second)), &settings);
    assert_eq!((intake.added, intake.repeated), (1, 2));
    assert!(window.observations().take(2).eq(before));
}

#[test]
fn two_candidates_of_one_exposure_are_one_point() {
    let twin = detection(json!({"candid": 2, "magpsf": 17.02}));
    let decoded = decode(&ztf_packet(
        detection(json!({})),
        &[twin],
        &[forced(json!({"jd": 2_460_000.75}))],
    ));
    assert_eq!(skips(&decoded), [("same_epoch", 2)]);
    assert_eq!(
        observations(decoded),
        [only(&ztf_packet(detection(json!({})), &[], &[]))]
    );
}

#[test]
fn a_null_default_on_a_union_that_ends_in_null_is_read() {
    let layout = ztf_layout(false);
    assert!(
        layout
            .text
            .contains(r#"{"default":null,"name":"magnr","type":["double","null"]}"#)
    );
    assert_near(
        only(&layout.packet(&ztf_alert(detection(json!({})), &[], &[]))).magnitude(),
        14.840_27,
        1e-5,
    );
}

#[test]
fn two_layouts_under_one_version_are_told_apart() {
    let alert = ztf_alert(detection(json!({})), &[], &[]);
    let layouts = [true, false].map(ztf_layout);
    assert_ne!(layouts[0].datum(&alert), layouts[1].datum(&alert));
    let mut decoder = Decoder::new(&FormatSettings::default());
    for layout in layouts.iter().cycle().take(4) {
        assert_eq!(
            decoder.decode(None, &layout.packet(&alert)),
            Ok(decode(alert.to_string().as_bytes()))
        );
    }
}

#[test]
fn a_fink_message_with_the_wrong_key_or_none_is_rejected_and_the_next_is_read() {
    let (layout, alert) = (ztf_layout(false), ztf_alert(detection(json!({})), &[], &[]));
    let (value, mut decoder) = (
        layout.datum(&alert),
        Decoder::new(&FormatSettings::default()),
    );
    assert_rejected(
        decoder.decode(Some(rubin_layout().text.as_bytes()), &value),
        "malformed",
        "another schema",
    );
    assert_rejected(decoder.decode(None, &value), "unknown_schema", "schema");
    assert_eq!(
        decoder.decode(Some(layout.text.as_bytes()), &value),
        Ok(decode(&layout.packet(&alert)))
    );
}

#[test]
fn asteroids_do_not_merge_into_an_object_named_zero() {
    let rock = dia_source(json!({"diaObjectId": 0, "ssObjectId": 21}));
    let decoded =
        decode(&rubin_layout().packet(&json!({"diaSource": rock, "prvDiaForcedSources": [rock]})));
    assert_eq!(
        (decoded.updates.len(), skips(&decoded)),
        (0, vec![("solar_system", 2)])
    );

    let rock = detection(json!({"ssdistnr": 1.0, "ssmagnr": 18.0}));
    let decoded = decode(&ztf_packet(rock, &[], &[forced(json!({}))]));
    assert_eq!(
        (decoded.updates.len(), skips(&decoded)),
        (0, vec![("solar_system", 2)])
    );
}

#[test]
fn both_surveys_times_become_mid_exposure_utc() {
    let rubin = only(&rubin_layout().packet(&json!({"diaSource": dia_source(json!({}))})));
    assert_near(Some(rubin.time + 2_400_000.5), 2_460_961.732_663_98, 1e-8);
    let ztf = only(&ztf_packet(detection(json!({})), &[], &[]));
    assert_near(Some((ztf.time - 60_000.25) * 86_400.0), 15.0, 1e-4);
}

#[test]
fn a_difference_keeps_its_sign_in_every_spelling() {
    for (spelling, flux, total) in [
        ("t", 575_440.0, 14.840_27),
        ("1", 575_440.0, 14.840_27),
        ("f", -575_440.0, 15.187_35),
        ("0", -575_440.0, 15.187_35),
    ] {
        let point = only(&ztf_packet(
            detection(json!({"isdiffpos": spelling})),
            &[],
            &[],
        ));
        assert_near(Some(point.value), flux, 1.0);
        assert_near(point.magnitude(), total, 1e-5);
    }
}

#[test]
fn a_neighbour_is_not_added_to_the_total() {
    let point = only(&ztf_packet(
        detection(json!({"distnr": 5.0, "magpsf": 19.0})),
        &[],
        &[],
    ));
    assert_eq!(point.magnitude(), None);
    assert_near(Some(point.value), 91_201.0, 1.0);
}

#[test]
fn forced_points_share_the_unit_of_detections_and_failed_ones_are_left_out() {
    let rows = [
        forced(json!({"jd": 2_459_990.75})),
        forced(json!({"forcediffimflux": 251.19, "magzpsci": 27.0, "procstatus": "56,57"})),
        forced(
            json!({"jd": 2_459_991.75, "forcediffimflux": -99_999.0, "forcediffimfluxunc": -99_999.0}),
        ),
        forced(json!({"jd": 2_459_992.75, "procstatus": "61"})),
    ];
    let decoded = decode(&ztf_packet(
        detection(json!({"magpsf": 21.0})),
        &[detection(json!({"magpsf": null}))],
        &rows,
    ));
    assert_eq!(skips(&decoded), [("upper_limit", 1), ("forced_failed", 2)]);
    let points = observations(decoded);
    assert_eq!(points.len(), 3);
    points
        .iter()
        .for_each(|point| assert_near(Some(point.value), 14_454.4, 0.1));
}

/// Rows at the times and in the bands of a simulated survey.
fn curve(nights: usize, magnitude: impl Fn(f64, &str) -> Option<f64>) -> String {
    let (mut survey, mut random) = (
        Survey::of_kinds(4, [Kind::Constant]),
        fastrand::Rng::with_seed(1),
    );
    let points = (0..nights)
        .flat_map(|_| survey.next_night())
        .flat_map(|update| update.observations);
    let rows = points.filter_map(|point| {
        let value =
            magnitude(point.time - 60_000.0, point.band())? + 0.07 * (random.f64() - random.f64());
        Some(format!("{},{},{value},0.03\n", point.time, point.band()))
    });
    format!("time,band,mag,magerr\n{}", rows.collect::<String>())
}

#[test]
fn slow_changes_are_not_flagged_at_the_day_or_the_year() {
    let slow: [fn(f64) -> f64; 4] = [
        |day| day / 300.0,
        |day| (day / 47.0).sin() + (day / 113.0).sin() + (day / 71.0).cos(),
        |day| -2.0 / ((day - 90.0) / 60.0).cosh(),
        |day| 0.05 * (TAU * day / 365.25).sin(),
    ];
    for (number, change) in slow.into_iter().enumerate() {
        for alert in run(
            "replay",
            "a.csv",
            curve(500, |day, _| Some(17.0 + change(day))),
        ) {
            let period = alert["period_days"].as_f64().unwrap();
            assert!(
                number == 1 && (50.0..330.0).contains(&period),
                "{number}: {alert}"
            );
        }
    }
}

#[test]
fn each_band_and_both_give_one_period_whatever_lies_between_them() {
    let star =
        |day: f64| 15.0 + 0.3 * (TAU * day / 0.6145).sin() + 0.1 * (2.0 * TAU * day / 0.6145).sin();
    for offsets in [
        [Some(0.0), None],
        [None, Some(0.0)],
        [Some(0.0), Some(0.0)],
        [Some(0.0), Some(1.0)],
    ] {
        let table = curve(200, |day, band| {
            Some(star(day) + offsets[usize::from(band == "r")]?)
        });
        let score = &run("score", "a.csv", table)[0];
        assert_eq!(score["status"], "periodic");
        assert_near(score["period_days"].as_f64(), 0.6145, 1e-4);
    }
}

#[test]
fn a_constant_or_tiny_series_has_a_reason_and_no_number() {
    for (count, reason) in [(180, "constant"), (2, "2 of the"), (1, "1 of the")] {
        let rows = (0..count).map(|day| {
            format!(
                "{},17.3,0\n",
                60_000.0 + f64::from(day) + 0.1 * f64::from(day).sin()
            )
        });
        let score = &run(
            "score",
            "a.csv",
            format!("time,value,error\n{}", rows.collect::<String>()),
        )[0];
        assert_eq!(score["status"], "insufficient_data");
        assert!(
            score["reason"].as_str().unwrap().contains(reason),
            "{score}"
        );
        assert_eq!([&score["score"], &score["period_days"]], [&Value::Null; 2]);
    }
}
