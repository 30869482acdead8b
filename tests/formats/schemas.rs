//! Where Avro's schemas come from: a registry, a folder, a file.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use loopwatch::formats::{DecodeError, Decoded, Decoder, FormatSettings};
use serde_json::{Value, json};

use crate::build::*;
use crate::support::folder::Folder;

/// A registry on loopback that gives these answers in turn, and the paths that it was asked for.
fn registry(answers: Vec<(u16, Value)>) -> (FormatSettings, mpsc::Receiver<String>) {
    let (listener, (asked, paths)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let mut settings = FormatSettings::default();
    settings.schemas.registry_url = Some(format!("http://{}", listener.local_addr().unwrap()));
    std::thread::spawn(move || {
        for (status, body) in answers {
            let (mut stream, _) = listener.accept().unwrap();
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            asked
                .send(request[0].split(' ').nth(1).unwrap().to_owned())
                .unwrap();
            write!(
                stream,
                "HTTP/1.1 {status} -\r\nConnection: close\r\n\r\n{body}"
            )
            .unwrap();
        }
    });
    (settings, paths)
}

fn record(name: &str, fields: &[(&str, Value)]) -> String {
    let fields: Vec<_> = fields
        .iter()
        .map(|(name, kind)| json!({"name": name, "type": kind}))
        .collect();
    json!({"type": "record", "namespace": "lsst.v9_0", "name": name, "fields": fields}).to_string()
}

fn point_schema() -> String {
    record(
        "point",
        &[("time", json!("double")), ("value", json!("double"))],
    )
}

fn point(header: &[u8]) -> Vec<u8> {
    [header, &60_000_f64.to_le_bytes(), &2.5_f64.to_le_bytes()].concat()
}

const SCHEMA_900: [u8; 5] = [0, 0, 0, 3, 0x84];

fn not_found() -> (u16, Value) {
    (404, json!({"error_code": 40403}))
}

#[track_caller]
fn assert_point(decoded: Result<Decoded, DecodeError>) {
    let point = &observations(decoded.unwrap())[0];
    assert_eq!((point.time, point.value), (60_000.0, 2.5));
}

/// Tries the message as the service does, for as long as it must wait.
fn decode_patiently(decoder: &mut Decoder) -> Result<Decoded, DecodeError> {
    let start = Instant::now();
    loop {
        match decoder.decode(Some(b"star"), &point(&SCHEMA_900)) {
            Err(DecodeError::Unavailable(_)) if start.elapsed() < Duration::from_secs(30) => {
                std::thread::sleep(Duration::from_millis(10));
            }
            outcome => return outcome,
        }
    }
}

#[test]
fn a_schema_that_the_registry_has_a_moment_later_is_waited_for() {
    let (settings, paths) = registry(vec![not_found(), (200, json!({"schema": point_schema()}))]);
    assert_point(decode_patiently(&mut Decoder::new(&settings)));
    assert_eq!(paths.try_iter().count(), 2);
}

#[test]
fn a_schema_that_never_comes_rejects_its_messages_without_a_request_for_each() {
    let (mut settings, paths) = registry(vec![not_found(); 50]);
    settings.schemas.registry_wait_seconds = 1;
    let mut decoder = Decoder::new(&settings);
    for _ in 0..20 {
        assert_rejected(
            decode_patiently(&mut decoder),
            "unknown_schema",
            "does not have it",
        );
    }
    assert_eq!(paths.try_iter().count(), 2);
}

/// Three schemas, each of which names the next.
fn nested_schemas() -> [String; 3] {
    let alert = record("alert", &[("a", json!("lsst.v9_0.middle"))]);
    [
        alert,
        record("middle", &[("b", json!("point"))]),
        point_schema(),
    ]
}

fn map_nested(settings: &mut FormatSettings) {
    settings.fields.rows = vec!["a.b".to_owned()];
}

#[test]
fn a_registrys_references_are_followed_and_its_other_types_are_named() {
    let [alert, middle, inner] = nested_schemas();
    let refer = |name: &str| json!([{"name": format!("lsst.v9_0.{name}"), "subject": format!("x/{name}"), "version": 2}]);
    let (mut settings, paths) = registry(vec![
        (200, json!({"schema": alert, "references": refer("middle")})),
        (200, json!({"schema": middle, "references": refer("point")})),
        (200, json!({"schema": inner})),
        (
            200,
            json!({"schema": "syntax = \"proto3\";", "schemaType": "PROTOBUF"}),
        ),
    ]);
    map_nested(&mut settings);
    assert_point(try_decode(&settings, Some("star"), &point(&SCHEMA_900)));
    assert!(paths.try_iter().eq([
        "/schemas/ids/900",
        "/subjects/x%2Fmiddle/versions/2",
        "/subjects/x%2Fpoint/versions/2"
    ]));
    assert_rejected(
        try_decode(&settings, Some("star"), &point(&SCHEMA_900)),
        "unknown_schema",
        "PROTOBUF",
    );
}

#[test]
fn schemas_are_read_as_rubin_publishes_them_in_a_file_for_each_type() {
    let ([alert, middle, inner], folder) = (nested_schemas(), Folder::new());
    folder
        .write("9/0/lsst.v9_0.alert.avsc", alert)
        .write("9/0/lsst.v9_0.middle.avsc", middle);
    let mut settings = FormatSettings::default();
    map_nested(&mut settings);
    settings.schemas.folder = Some(folder.path(""));
    let outcome = try_decode(&settings, Some("star"), &point(&SCHEMA_900));
    assert!(
        matches!(outcome, Err(DecodeError::Unavailable(cause)) if cause.contains("\"lsst.v9_0.point\" is not defined"))
    );
    folder.write("9/0/lsst.v9_0.point.avsc", inner);
    assert_point(try_decode(&settings, Some("star"), &point(&SCHEMA_900)));
    settings.schemas.file = settings
        .schemas
        .folder
        .take()
        .map(|top| top.join("9/0/lsst.v9_0.alert.avsc"));
    assert_point(try_decode(&settings, Some("star"), &point(&[])));
}

#[test]
fn a_schema_file_serves_every_framing_and_json_is_still_read() {
    let (folder, mut settings) = (Folder::new(), FormatSettings::default());
    let single_object = point(b"\xc3\x0112345678");
    assert_rejected(
        try_decode(&settings, Some("star"), &single_object),
        "unknown_schema",
        "single-object",
    );
    settings.schemas.file = Some(
        folder
            .write("point.avsc", point_schema())
            .path("point.avsc"),
    );
    for payload in [
        point(&[]),
        point(&SCHEMA_900),
        single_object,
        br#"{"time": 60000, "value": 2.5}"#.to_vec(),
    ] {
        assert_point(try_decode(&settings, Some("star"), &payload));
    }
    assert_rejected(
        try_decode(&settings, Some("star"), &point(&[0, 1])),
        "malformed",
        "format.schemas.file",
    );
}

#[test]
fn a_decimal_is_a_number_and_keeps_an_ids_digits() {
    let schema = record(
        "point",
        &[
            (
                "id",
                json!({"type": "fixed", "name": "wide", "size": 9, "logicalType": "decimal", "precision": 21}),
            ),
            (
                "time",
                json!({"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}),
            ),
            (
                "value",
                json!({"type": "bytes", "logicalType": "big-decimal"}),
            ),
        ],
    );
    // 2⁶⁴ + 1; 6,000,075 hundredths; and −25 with the scale 1.
    let datum = [
        1, 0, 0, 0, 0, 0, 0, 0, 1, 6, 0x5b, 0x8d, 0xcb, 6, 2, 0xe7, 2,
    ];
    let update = &decode(&container(&schema, "null", 1, &datum)).updates[0];
    let point = &update.observations[0];
    assert_eq!(
        (&*update.object_id, point.time, point.value),
        ("18446744073709551617", 60_000.75, -2.5)
    );
}
