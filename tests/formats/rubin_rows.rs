//! The rows of history in a Rubin packet, which Avro's reader takes by shortcuts.

use loopwatch::formats::{Decoder, FormatSettings};
use serde_json::{Value, json};

use crate::build::*;

/// Between the fields that are read lie runs of every kind that is skipped.
fn source() -> Value {
    let skipped = json!({
        "a1": 1.5, "a2": 2.5, "a3": true, "a4": false, "a5": "text", "a6": i64::MIN, "c1": [1, 2],
        "c2": {"inner": 1.5}, "q1": 7, "q2": 1.5, "q3": 2.5, "q4": 3.5, "z1": true, "z2": -1,
    });
    dia_source(with(skipped, json!({"timeWithdrawnMjdTai": 0.0})))
}

fn packet(sources: Vec<Value>, forced: Vec<Value>) -> Value {
    json!({"diaSource": source(), "prvDiaSources": sources, "prvDiaForcedSources": forced})
}

fn random_rows(random: &mut fastrand::Rng) -> Vec<Value> {
    let row = |_| {
        let changes = json!({
            "midpointMjdTai": 60_000.5 + f64::from(random.u8(..60)),
            "band": (["g", "r", "é"][random.usize(..3)]),
            "psfFlux": 1000.0 * random.f64(),
            "psfFlux_flag": random.u8(..5) == 0,
            "q1": random.i64(..) >> random.u8(..64),
        });
        let mut row = with(source(), changes);
        for value in row.as_object_mut().unwrap().values_mut() {
            if random.u8(..6) == 0 {
                *value = Value::Null;
            }
        }
        row
    };
    (0..30).map(row).collect()
}

#[test]
fn avro_says_what_the_same_packet_says_in_json() {
    let mut random = fastrand::Rng::with_seed(1);
    for null_first in [true, false] {
        let layout = Layout::like(&packet(vec![source()], vec![source()]), null_first);
        for _ in 0..20 {
            let alert = packet(random_rows(&mut random), random_rows(&mut random));
            let (avro, json) = (layout.packet(&alert), alert.to_string());
            let (avro, json) = (decode(&avro), decode(json.as_bytes()));
            assert_eq!((&avro.updates, skips(&avro)), (&json.updates, skips(&json)));
            assert!(observations(avro).len() > 10);
        }
    }
}

/// A packet whose trigger says nothing but the id, with these bytes for its history.
fn by_hand(history: &[u8]) -> Vec<u8> {
    let field = |name: &str, kind: Value| json!({"name": name, "type": kind});
    let record = |name, fields: &[Value]| json!({"type": "record", "name": name, "fields": fields});
    let row = [
        field("x", json!(["null", "float"])),
        field("y", json!(["null", "float"])),
        field("visit", json!(["null", "long"])),
        field("midpointMjdTai", json!(["null", "double"])),
        field(
            "band",
            json!({"type": "enum", "name": "b", "symbols": ["g", "r"]}),
        ),
        field("psfFlux", json!("long")),
    ];
    let fields = [
        field(
            "diaSource",
            record("t", &[field("diaObjectId", json!("long"))]),
        ),
        field(
            "prvDiaSources",
            json!({"type": "array", "items": record("s", &row)}),
        ),
    ];
    let schema = record("alert", &fields).to_string();
    container(&schema, "null", 1, &[&long(7), history].concat())
}

/// `present` is how a union's second branch is written.
fn row_by_hand(present: &[u8], mjd: f64, flux: i64) -> Vec<u8> {
    let (float, time) = (&[2; 4][..], &mjd.to_le_bytes()[..]);
    let fields = [float, float, &long(i64::MAX), time].map(|value| [present, value].concat());
    [fields.concat(), long(1), long(flux)].concat()
}

#[test]
fn rare_ways_to_write_a_history_are_read_too() {
    let (usual, padded) = (
        row_by_hand(&[2], 60_001.0, 5),
        row_by_hand(&[0x82, 0], 60_002.0, -6),
    );
    let sized_block = [long(-1), long(padded.len() as i64), padded].concat();
    let packet = by_hand(&[long(1), usual, sized_block, long(0)].concat());
    let points = observations(decode(&packet));
    let found: Vec<_> = points
        .iter()
        .map(|each| (each.time.round(), each.band(), each.value))
        .collect();
    assert_eq!(found, [(60_001.0, "r", 5.0), (60_002.0, "r", -6.0)]);
}

#[test]
fn a_history_that_is_wrong_or_too_long_is_refused() {
    let mut settings = FormatSettings::default();
    settings.limits.max_rows = 3;
    let row = row_by_hand(&[2], 60_001.0, 5);
    let endless_visit = [&[0, 0, 2][..], &[0x80; 30]].concat();
    for (count, rows, reason, phrase) in [
        (4, row.repeat(4), "over_limit", "max_rows"),
        (i64::MAX, row.clone(), "malformed", "far more values"),
        (2, row[..8].to_vec(), "malformed", "cut short"),
        (
            1,
            row_by_hand(&[4], 60_001.0, 5),
            "malformed",
            "does not fit its type",
        ),
        (1, endless_visit, "malformed", "too long"),
    ] {
        let packet = by_hand(&[long(count), rows, long(0)].concat());
        assert_rejected(try_decode(&settings, None, &packet), reason, phrase);
    }
}

#[test]
fn a_history_cut_or_damaged_anywhere_is_no_panic() {
    let layout = Layout::like(&packet(vec![source()], vec![source()]), true);
    let datum = layout.datum(&packet(vec![source(); 2], vec![source()]));
    let mut decoder = Decoder::new(&FormatSettings::default());
    let mut decode = |datum: &[u8]| decoder.decode(Some(layout.text.as_bytes()), datum);
    assert!(decode(&datum).is_ok());
    for place in 0..datum.len() {
        assert!(decode(&datum[..place]).is_err());
        let mut damaged = datum.clone();
        damaged[place] ^= 0xff;
        let points = decode(&damaged).map(observations).unwrap_or_default();
        assert!(points.iter().all(|point| point.value.is_finite()));
    }
}
