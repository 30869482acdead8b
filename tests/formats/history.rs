//! What packets say of the time before an object's first detection.

use loopwatch::formats::{FormatSettings, plain_json, read_files};
use loopwatch::series::{TimeFrame, Update};
use serde_json::{Value, json};

use crate::build::*;
use crate::support::survey_data;

/// The trigger's Julian date, which is MJD 60000.25.
const NOW: f64 = 2_460_000.75;

/// The first detection, to a hundredth of a day, and the non-detections before it.
fn history_of(packet: &Value) -> Option<(f64, u32)> {
    let decode_one = |payload: &[u8]| decode(payload).updates.remove(0);
    let update = decode_one(packet.to_string().as_bytes());
    assert_eq!(update.time_frame, TimeFrame::Topocentric);
    assert_eq!(decode_one(&plain_json(&update)), update);
    let history = update.history?;
    let first = (history.first_detection * 100.0).round() / 100.0;
    Some((first, history.earlier_non_detections))
}

fn limit(days_ago: f64) -> Value {
    json!({"jd": NOW - days_ago, "fid": 1, "diffmaglim": 20.0})
}

#[test]
fn ztfs_images_from_before_the_first_detection_count_once_each() {
    let failed = with(limit(7.0), json!({"diffmaglim": -1007.0}));
    let limits = [limit(9.0), limit(8.0), failed, limit(5.0), limit(2.0)];
    let points = [(9.0, 1.0), (10.0, -20.0), (11.0, 90.0)]
        .map(|(days_ago, flux)| forced(json!({"jd": NOW - days_ago, "forcediffimflux": flux})));
    let trigger = detection(json!({"jdstarthist": NOW - 5.0}));
    assert_eq!(
        history_of(&ztf_alert(trigger.clone(), &limits, &points)),
        Some((59_995.25, 3))
    );

    // `jdstarthist` knows nothing of another field, and a detection that is cut still counts.
    let elsewhere = detection(json!({"jd": NOW - 8.5, "field": 1700, "rb": 0.01}));
    let rows = [limit(9.0), elsewhere, limit(8.0)];
    assert_eq!(
        history_of(&ztf_alert(trigger, &rows, &[])),
        Some((59_991.75, 1))
    );
}

#[test]
fn ztfs_count_of_images_is_used_only_soon_after_the_first_detection_and_long_after_the_reference() {
    let earlier = |age: f64, reference_age: f64, images: i64| {
        let trigger = detection(json!({
            "jdstarthist": NOW - age, "jdendref": NOW - reference_age, "ndethist": 5, "ncovhist": images,
        }));
        history_of(&ztf_alert(trigger, &[], &[])).unwrap().1
    };
    assert_eq!(earlier(2.0, 1500.0, 1000), 1000 - 5 - 20 - 120);
    assert_eq!(earlier(31.0, 1500.0, 1000), 0);
    assert_eq!(earlier(2.0, 30.0, 1000), 0);
    assert_eq!(earlier(2.0, 1500.0, 100), 0);
    assert_eq!(earlier(2.0, 1500.0, -999), 0);
}

#[test]
fn an_absurd_first_detection_gives_no_history() {
    for absurd in [
        json!(0),
        json!(-999),
        json!(null),
        json!("soon"),
        json!(NOW + 1.0),
        json!(1e300),
    ] {
        let trigger = detection(json!({"jdstarthist": absurd}));
        assert_eq!(history_of(&ztf_alert(trigger, &[limit(3.0)], &[])), None);
    }
    for absurd in [0.0, -1.0, 70_000.0] {
        let alert = json!({"diaSource": dia_source(json!({})), "diaObject": {"firstDiaSourceMjdTai": absurd}});
        assert_eq!(history_of(&alert), None);
    }
}

#[test]
fn rubins_first_source_is_the_packets_unless_the_object_says_otherwise() {
    let at = |time: f64, flux: f64| dia_source(json!({"midpointMjdTai": time, "psfFlux": flux}));
    let forced = [
        at(60_990.0, 50.0),
        at(60_991.0, -90.0),
        at(60_992.0, 900.0),
        at(61_000.0, 400.0),
    ];
    let alert = |object: Value| {
        json!({
            "diaSource": at(61_002.0, 900.0), "prvDiaSources": [at(61_000.0, 900.0)],
            "prvDiaForcedSources": forced, "diaObject": object,
            "prvDiaNondetectionLimits": [{"midpointMjdTai": 60_980.0}],
        })
    };
    let whole = alert(json!({"nDiaSources": 2, "firstDiaSourceMjdTai": null}));
    assert_eq!(history_of(&whole), Some((61_000.0, 3)));
    assert_eq!(observations(decode(whole.to_string().as_bytes())).len(), 5);
    assert_eq!(history_of(&alert(json!({"nDiaSources": 40}))), None);
    let old = alert(json!({"nDiaSources": 40, "firstDiaSourceMjdTai": 60_500.0}));
    assert_eq!(history_of(&old), Some((60_500.0, 0)));
}

#[test]
fn babamul_needs_a_stated_first_detection() {
    let alert = |id: &str, stated: Value| {
        let trigger = json!({"jd": NOW, "band": "g", "psfFlux": 5e11, "psfFluxErr": 1e9, "jdstarthist": stated});
        json!({"objectId": id, "candidate": trigger, "prv_nondetections": [limit(3.0), limit(1.0)]})
    };
    for id in ["ZTF26aaaaaaa", "313893023095193658"] {
        assert_eq!(
            history_of(&alert(id, json!(NOW - 2.0))),
            Some((59_998.25, 1))
        );
        assert_eq!(history_of(&alert(id, Value::Null)), None);
    }
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_old_variables_have_no_earlier_images_and_a_supernova_has_many() {
    let counts = |folder: &str| {
        let (mut counts, path) = (Vec::new(), survey_data(&format!("packets/{folder}")));
        let count = |update: Update| {
            counts.push(update.history.expect(folder).earlier_non_detections);
            Ok(())
        };
        let summary = read_files(&[path], &FormatSettings::default(), drop, count);
        summary.unwrap().finish().unwrap();
        (*counts.iter().min().unwrap(), *counts.iter().max().unwrap())
    };
    for old in [
        "ztf/ZTF18aazxcwf",
        "ztf/ZTF17aaaedmd",
        "ztf/ZTF18abdgukn",
        "ztf/boom",
        "fink/lsst",
    ] {
        assert_eq!(counts(old), (0, 0), "{old}");
    }
    // Its second detection was on the 476th image.
    let (_, most) = counts("ztf/ZTF20aaelulu");
    assert!((100..=474).contains(&most), "{most}");
}
