//! Input that is too large, too deep, or lies about its size.

use loopwatch::formats::FormatSettings;
use serde_json::json;

use crate::build::*;
use crate::files::gzip;
use crate::support::Finish;
use crate::support::folder::Folder;

#[track_caller]
fn assert_refused(payload: impl AsRef<[u8]>, reason: &str, phrase: &str) {
    let mut settings = FormatSettings::default();
    (
        settings.limits.max_decompressed_bytes,
        settings.limits.max_rows,
    ) = (1 << 20, 100);
    assert_rejected(
        try_decode(&settings, None, payload.as_ref()),
        reason,
        phrase,
    );
}

#[test]
fn rubins_largest_message_is_read_and_a_far_larger_one_is_not() {
    let padded = |size: usize| {
        format!(
            r#"{{"id": "a", "time": 1, "value": 1, "cutout": "{}"}}"#,
            "x".repeat(size)
        )
    };
    assert_eq!(decode(padded(11 << 20).as_bytes()).updates.len(), 1);
    assert_refused(padded(33 << 20), "over_limit", "max_message_bytes");
}

#[test]
fn no_compression_expands_beyond_the_limit() {
    let zeros = vec![0; 2 << 20];
    assert_refused(gzip(&zeros), "over_limit", "max_decompressed_bytes");
    for name in ["deflate", "snappy", "zstandard", "bzip2", "xz"] {
        let mut block = zeros.clone();
        name.parse::<apache_avro::Codec>()
            .unwrap()
            .compress(&mut block)
            .unwrap();
        assert_refused(
            container(r#""bytes""#, name, 1, &block),
            "over_limit",
            "max_decompressed_bytes",
        );
    }
    let (folder, lines) = (Folder::new(), gzip(&vec![b'\n'; 4 << 20]));
    folder.write("a.gz", &lines).write(
        "b.gz",
        (0..6).fold(b"1 2".to_vec(), |inner, _| gzip(&inner)),
    );
    let limit = "--set format.limits.max_decompressed_bytes=1000000";
    folder
        .command(&format!("decode a.gz {limit}"))
        .finish()
        .failure(1, &["max_decompressed_bytes"]);
    folder
        .command("decode b.gz")
        .finish()
        .failure(1, &["packed more than"]);
}

#[test]
fn nesting_rows_and_names_have_limits() {
    assert_refused("[".repeat(100_000), "over_limit", "max_depth");
    let chain = r#"{"type": "record", "name": "link", "fields": [{"name": "next", "type": ["null", "link"]}]}"#;
    assert_refused(
        container(chain, "null", 1, &[2; 100_000]),
        "over_limit",
        "max_depth",
    );

    let row = json!({"id": "a", "time": 1, "value": 1});
    assert_refused(json!(vec![&row; 101]).to_string(), "over_limit", "max_rows");
    let history = vec![detection(json!({})); 100];
    assert_refused(
        ztf_packet(detection(json!({})), &history, &[]),
        "over_limit",
        "max_rows",
    );

    let long_name = "x".repeat(257);
    assert_refused(
        with(row.clone(), json!({"id": long_name})).to_string(),
        "over_limit",
        "max_id_bytes",
    );
    assert_refused(
        with(row, json!({"band": long_name})).to_string(),
        "bad_field",
        "band",
    );
}

#[test]
fn a_few_bytes_cannot_ask_for_endless_work() {
    let nulls = r#"{"type": "array", "items": "null"}"#;
    assert_refused(
        container(nulls, "null", 1, &long(i64::MAX)),
        "malformed",
        "far more values",
    );
    assert_refused(
        container(r#""null""#, "null", i64::MAX, &[]),
        "over_limit",
        "max_rows",
    );
    assert_refused(
        container(r#""string""#, "null", 1, &long(i64::MAX)),
        "malformed",
        "cut short",
    );
    // Each level doubles the one before, in no bytes at all.
    let doubled = (0..28).fold(
        json!({"type": "record", "name": "r0", "fields": []}),
        |inner, level| {
            let fields =
                json!([{"name": "a", "type": inner}, {"name": "b", "type": format!("r{level}")}]);
            json!({"type": "record", "name": format!("r{}", level + 1), "fields": fields})
        },
    );
    assert_refused(
        container(&doubled.to_string(), "null", 1, &[]),
        "malformed",
        "far more values",
    );
}

#[test]
fn a_packet_cut_or_damaged_anywhere_is_no_panic() {
    let packet = ztf_packet(
        detection(json!({})),
        &[detection(json!({"jd": 2_459_990.75}))],
        &[forced(json!({}))],
    );
    let mut decoder = loopwatch::formats::Decoder::new(&FormatSettings::default());
    for place in (0..packet.len()).rev().take(600) {
        let cut = decoder.decode(None, &packet[..place]);
        assert!(cut.is_err() || cut.is_ok_and(|decoded| decoded.updates.is_empty()));
        let mut damaged = packet.clone();
        damaged[place] ^= 0xff;
        let points = decoder
            .decode(None, &damaged)
            .map(observations)
            .unwrap_or_default();
        assert!(
            points
                .iter()
                .all(|point| point.time.is_finite() && point.value.is_finite())
        );
    }
}
