//! Rubin, the brokers, mapped fields, the cuts, and the ready configs.

use loopwatch::formats::{DecodeError, FormatSettings};
use serde_json::json;

use crate::build::*;
use crate::support::folder::Folder;
use crate::support::{Finish, loopwatch, repository};

#[test]
fn rubins_detections_and_forced_points_merge_and_its_id_keeps_every_digit() {
    let at = |time: f64, changes| with(dia_source(changes), json!({"midpointMjdTai": time}));
    let alert = json!({
        "diaSource": at(61_003.1, json!({})),
        "prvDiaSources": [at(61_001.1, json!({"psfFlux_flag": true})), at(61_002.1, json!({"scienceFlux": null}))],
        "prvDiaForcedSources": ([61_000.1, 61_001.1, 61_003.1].map(|time| at(time, json!({"psfFlux": 5.0})))),
    });
    let (layout, folder) = (rubin_layout(), Folder::new());
    let (packet, mut settings) = (layout.confluent(1101, &alert), FormatSettings::default());
    assert_rejected(
        try_decode(&settings, None, &packet),
        "unknown_schema",
        "1101.avsc",
    );
    settings.schemas.folder = Some(folder.path("schemas"));
    assert!(matches!(
        try_decode(&settings, None, &packet),
        Err(DecodeError::Unavailable(_))
    ));

    folder.write("schemas/1101.avsc", &layout.text);
    let decoded = try_decode(&settings, None, &packet).unwrap();
    assert_eq!(skips(&decoded), [("flagged", 1), ("same_epoch", 2)]);
    assert_eq!(decoded.updates[0].object_id, "313893023095193658");
    let points = observations(decoded);
    assert_eq!(
        points.iter().map(|point| point.value).collect::<Vec<_>>(),
        [5.0, -1000.0, -1000.0]
    );
    assert_near(points[1].magnitude(), 20.009_24, 1e-5);
    assert_near(points[2].magnitude(), 20.0, 1e-5);
}

#[test]
fn lasairs_lite_alert_takes_its_id_from_the_columns_beside_it() {
    let text = r#"{"diaObjectId": 313637921267122191, "ra": 9.0, "decl": -44.0, "alert": {"diaSourcesList": [
        {"psfFlux": 2.5, "psfFluxErr": NaN, "midpointMjdTai": 61000.1, "band": "i", "reliability": 0.9},
        {"psfFlux": NaN, "psfFluxErr": 1, "midpointMjdTai": 61001.1, "band": "i"}]}}"#;
    let decoded = decode(text.as_bytes());
    assert_eq!(skips(&decoded), [("no_value", 1)]);
    let update = &decoded.updates[0];
    assert_eq!(
        (&*update.object_id, update.position.unwrap().dec),
        ("313637921267122191", -44.0)
    );
    assert_eq!(
        (update.observations[0].value, update.observations[0].error),
        (2.5, None)
    );
}

#[test]
fn babamul_has_a_unit_and_a_time_for_each_survey() {
    let row =
        |jd: f64, flux: f64| json!({"jd": jd, "band": "g", "psfFlux": flux, "psfFluxErr": 1e9});
    let alert = |id: &str, rock: bool| {
        let trigger = with(
            row(2_460_000.75, -5.7544e11),
            json!({"magnr": 15.0, "distnr": 0.2}),
        );
        let alert = json!({"objectId": id, "candidate": trigger, "prv_candidates": [row(2_459_999.75, 5.7544e11)], "properties": {"rock": rock}});
        decode(&Layout::like(&alert, true).packet(&alert))
    };
    let ztf = observations(alert("ZTF26aaaaaaa", false));
    assert_near(ztf[0].magnitude(), 14.840_27, 1e-5);
    assert_near(ztf[1].magnitude(), 15.187_35, 1e-5);
    assert_near(Some(ztf[1].time), 60_000.25 + 15.0 / 86_400.0, 1e-9);
    let rubin = &observations(alert("313893023095193658", false))[1];
    assert_eq!((rubin.time, rubin.value), (60_000.25, -5.7544e11));
    assert_eq!(skips(&alert("ZTF26aaaaaaa", true)), [("solar_system", 2)]);
}

#[test]
fn babamuls_trigger_meets_its_surveys_cuts_and_its_own_history_does_not_undo_them() {
    let mut settings = FormatSettings::default();
    settings.cuts.ztf_max_bad_pixels = Some(0);
    settings.cuts.rubin_min_reliability = 0.5;
    let row = |jd: f64| json!({"jd": jd, "band": "g", "psfFlux": 5.0, "psfFluxErr": 1.0});
    for (id, changes, reason) in [
        ("ZTF26aaaaaaa", json!({"rb": 0.05}), "low_reliability"),
        ("ZTF26aaaaaaa", json!({"nbad": 1}), "flagged"),
        (
            "ZTF26aaaaaaa",
            json!({"ssdistnr": 1.0, "ssmagnr": 18.0}),
            "solar_system",
        ),
        (
            "313893023095193658",
            json!({"reliability": 0.25}),
            "low_reliability",
        ),
        (
            "313893023095193658",
            json!({"glint_trail": true}),
            "flagged",
        ),
    ] {
        let history = [row(2_459_999.75), row(2_460_000.75)];
        let alert = json!({"objectId": id, "candidate": with(row(2_460_000.75), changes), "prv_candidates": history});
        let decoded =
            try_decode(&settings, None, &Layout::like(&alert, true).packet(&alert)).unwrap();
        assert_eq!(skips(&decoded), [(reason, 1), ("same_epoch", 1)]);
        assert_eq!(observations(decoded).len(), 1);
    }
}

#[test]
fn a_mapping_reads_any_json_or_avro() {
    let point = |mjd: f64| json!({"when": mjd, "light": {"level": 3.5, "noise": 0.5}, "filter": 2});
    let message =
        json!({"meta": {"name": "x"}, "latest": point(60_001.0), "earlier": [point(60_000.0)]});
    let mut settings = FormatSettings::default();
    assert_rejected(
        try_decode(&settings, None, message.to_string().as_bytes()),
        "bad_field",
        "format.fields.time",
    );
    let fields = json!({"object_id": "meta.name", "time": "when", "value": "light.level", "error": "light.noise", "rows": ["earlier", "latest"]});
    settings.fields = serde_json::from_value(fields).unwrap();
    let plain = [60_000, 60_001].map(
        |time| json!({"object_id": "x", "time": time, "value": 3.5, "error": 0.5, "band": "2"}),
    );
    for payload in [
        message.to_string().into_bytes(),
        Layout::like(&message, true).packet(&message),
    ] {
        assert_eq!(
            try_decode(&settings, None, &payload).unwrap().updates,
            decode(json!(plain).to_string().as_bytes()).updates
        );
    }
}

#[test]
fn a_plain_message_without_an_id_takes_its_key() {
    let (settings, payload) = (FormatSettings::default(), br#"{"time": 1, "value": 2}"#);
    assert_eq!(
        try_decode(&settings, Some("k"), payload).unwrap().updates[0].object_id,
        "k"
    );
    assert_rejected(
        try_decode(&settings, None, payload),
        "bad_field",
        "object_id",
    );
}

#[test]
fn the_default_cuts_spare_a_bright_variable_and_tighter_ones_are_counted() {
    let history = [
        detection(json!({"jd": 2_459_990.75, "rb": 0.02})),
        detection(json!({"jd": 2_459_991.75, "nbad": 2})),
    ];
    let packet = ztf_packet(
        detection(json!({"rb": 0.2})),
        &history,
        &[forced(json!({}))],
    );
    assert_eq!(skips(&decode(&packet)), [("low_reliability", 1)]);
    let mut settings = FormatSettings::default();
    let cuts =
        json!({"ztf_min_real_bogus": 0.55, "ztf_max_bad_pixels": 0, "forced_photometry": false});
    settings.cuts = serde_json::from_value(cuts).unwrap();
    let decoded = try_decode(&settings, None, &packet).unwrap();
    assert_eq!(
        skips(&decoded),
        [("low_reliability", 2), ("flagged", 1), ("forced_off", 1)]
    );
}

#[test]
fn every_ready_config_loads() {
    let configs: Vec<_> = std::fs::read_dir(repository("deploy/surveys"))
        .unwrap()
        .collect();
    assert!(configs.len() >= 5);
    for config in configs {
        let loaded = {
            let path = config.unwrap().path();
            let mut command = loopwatch();
            if std::fs::read_to_string(&path)
                .unwrap()
                .contains("sasl_mechanism:")
            {
                command.env("LOOPWATCH_SOURCE_KAFKA_PASSWORD", "secret");
            }
            command
                .args(["config", "--config"])
                .arg(path)
                .finish()
                .records()
        };
        assert!(loaded[0]["source"]["topics"][0].is_string());
    }
}
