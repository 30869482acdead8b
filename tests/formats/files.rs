//! Containers, archives, folders, JSON and Parquet.

use std::io::Write;
use std::sync::Arc;

use apache_avro::Codec;
use loopwatch::formats::{FormatSettings, raw_messages};
use parquet::data_type::{ByteArrayType, DoubleType, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use serde_json::{Value, json};

use crate::build::*;
use crate::support::Finish;
use crate::support::folder::Folder;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn alerts() -> Vec<Value> {
    let alert = |night| {
        ztf_alert(
            detection(json!({"jd": 2_460_000.75 + f64::from(night)})),
            &[],
            &[],
        )
    };
    (0..5).map(alert).collect()
}

fn expected() -> Vec<Value> {
    let lines: String = alerts().iter().map(|alert| format!("{alert}\n")).collect();
    let records = run("decode", "a.jsonl", lines);
    assert_eq!(records.len(), 5);
    records
}

#[test]
fn a_container_reads_the_same_in_every_codec() {
    for name in ["null", "deflate", "snappy", "zstandard", "bzip2", "xz"] {
        let file = ztf_layout(true).file(&alerts(), name.parse::<Codec>().unwrap());
        assert_eq!(run("decode", "a.avro", &file), expected(), "{name}");
        assert_eq!(decode(&file).updates.len(), 5);
    }
}

#[test]
fn every_kind_of_avro_type_is_read_or_passed_over() {
    let schema = json!({"type": "record", "name": "point", "namespace": "a.b", "fields": [
        {"name": "hash", "type": {"type": "fixed", "name": "c.two", "size": 2}},
        {"name": "again", "type": "c.two"},
        {"name": "tags", "type": {"type": "map", "values": {"type": {"type": "array", "items": "int"}}}},
        {"name": "band", "type": {"type": "enum", "name": "colour", "symbols": ["g", "r"]}},
        {"name": "id", "type": ["null", "a.b.colour"]},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "value", "type": "float"},
        {"name": "next", "type": ["null", "point"]},
    ]});
    // The list in the map is a block with a negative count and a size.
    let tags = b"\x02\x02k\x03\x04\x02\x04\x00\x00";
    let datum = [
        b"abcd",
        &tags[..],
        &[2, 2, 0],
        &long(1_677_348_000_000),
        &2.5_f32.to_le_bytes(),
        &[0],
    ]
    .concat();
    let plain = br#"{"id": "g", "band": "r", "time": 60000.75, "value": 2.5}"#;
    assert_eq!(
        decode(&container(&schema.to_string(), "null", 1, &datum)).updates,
        decode(plain).updates
    );
    let undefined = container(r#"{"type": "array", "items": "point"}"#, "null", 1, &[0]);
    assert_rejected(
        try_decode(&FormatSettings::default(), None, &undefined),
        "unknown_schema",
        "not defined",
    );
}

#[test]
fn a_nights_archive_is_read_from_a_file_or_standard_input() {
    let mut archive = tar::Builder::new(Vec::new());
    let packets = alerts()
        .into_iter()
        .map(|alert| ztf_layout(true).packet(&alert));
    let members = packets
        .enumerate()
        .map(|(number, packet)| (format!("{number}.avro"), packet));
    for (name, bytes) in members.chain([("README".to_owned(), b"A night.\n".to_vec())]) {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    let night = gzip(&archive.into_inner().unwrap());
    assert_eq!(run("decode", "night.tar.gz", &night), expected());
    let folder = Folder::new();
    assert_eq!(
        folder
            .command("decode -")
            .finish_with_input(&night)
            .records(),
        expected()
    );
    folder
        .command("decode -")
        .finish_with_input(&night[..night.len() - 9])
        .failure(1, &["standard input"]);
}

#[test]
fn a_damaged_packet_fails_the_command_after_the_rest_are_read() {
    let (folder, layout) = (Folder::new(), ztf_layout(true));
    let packets: Vec<_> = alerts().iter().map(|alert| layout.packet(alert)).collect();
    folder
        .write("in/0.avro", &packets[0])
        .write("in/deep/2.bin", layout.datum(&alerts()[1]));
    folder
        .write("in/deep/key.json", &layout.text)
        .write("in/SOURCE.txt", "Credit goes here.\n");
    let finished = folder.command("decode in").finish();
    assert_eq!(finished.records(), expected()[..2]);
    assert!(finished.stderr.contains("passed over in/SOURCE.txt"));

    folder.write("in/1.avro", &packets[1][..packets[1].len() - 20]);
    let finished = folder
        .command("decode in")
        .finish()
        .failure(1, &["in/1.avro", "cut short"]);
    assert_eq!(finished.stdout.lines().count(), 2);
}

#[test]
fn json_reads_the_same_in_lines_in_a_list_and_laid_out() {
    let rows =
        [1, 2, 3].map(|day| json!({"Name": "a", "MJD": 60_000 + day, "mag": 15.5, "magErr": 0.25}));
    let clean = run(
        "decode",
        "a.csv",
        "id,time,mag,magerr\na,60001,15.5,0.25\na,60002,15.5,0.25\na,60003,15.5,0.25\n",
    );
    let [a, b, c] = &rows;
    for text in [
        format!("{a}\n{b}\n{c}"),
        format!("\u{feff}# Saved today\r\n{a}\r\n\r\n[{b},{c}]\r\n"),
        format!("{a}\n{{\"cut\": \n{b}\n{c}\n"),
        format!("{a:#}\n{b:#}{c:#}"),
        format!("[\n{a},\n{b},\n{c}\n]"),
        format!("{:#}", json!(rows)),
        json!(rows).to_string(),
    ] {
        assert_eq!(run("decode", "a.json", &text), clean, "{text}");
        assert_eq!(run("decode", "a.json.gz", gzip(text.as_bytes())), clean);
    }
    assert_eq!(
        run("replay --emit all", "a.json", json!(rows).to_string()).len(),
        3
    );
}

#[test]
fn what_decode_prints_reads_back_as_it_was() {
    let lines: String = expected()
        .iter()
        .map(|record| format!("{record}\n"))
        .collect();
    assert_eq!(
        run("decode --time-format seconds", "b.jsonl", lines),
        expected()
    );
}

fn parquet_file() -> Vec<u8> {
    let schema = "message table { required binary id (STRING); required int64 time (TIMESTAMP(NANOS,true)); optional double flux; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for column in 0..3 {
        let mut next = group.next_column().unwrap().unwrap();
        let written = match column {
            0 => next
                .typed::<ByteArrayType>()
                .write_batch(&["a".into(), "b".into()], None, None),
            1 => next
                .typed::<Int64Type>()
                .write_batch(&[1_677_348_000_000_000_000; 2], None, None),
            _ => next
                .typed::<DoubleType>()
                .write_batch(&[2.5], Some(&[1, 0]), None),
        };
        written.and_then(|_| next.close()).unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

/// The library panics at a negative offset, among other things.
#[test]
fn parquet_with_any_byte_damaged_shows_no_panic() {
    let (file, folder) = (parquet_file(), Folder::new());
    let mut caught = 0;
    for place in 4..file.len() {
        let mut damaged = file.clone();
        damaged[place] ^= 1;
        let output = folder
            .write("a", damaged)
            .command("decode a")
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(0 | 1)),
            "byte {place}: {errors}"
        );
        assert!(!errors.contains("panicked"), "byte {place}: {errors}");
        caught += usize::from(errors.contains("it is damaged Parquet"));
    }
    assert!(caught > 0);
}

#[test]
fn parquet_is_a_table_with_typed_times() {
    let file = parquet_file();
    let clean = run("decode", "a.csv", "id,time,flux\na,60000.75,2.5\n");
    assert_eq!(run("decode", "a.parquet", &file), clean);
    assert_eq!(run("decode", "a.parquet.gz", gzip(&file)), clean);
    Folder::new()
        .write("cut", &file[..file.len() / 2])
        .command("decode cut")
        .finish()
        .failure(1, &["cut"]);
}

#[test]
fn publishing_sends_packets_as_they_are_and_rows_under_their_ids() {
    let (folder, layout) = (Folder::new(), ztf_layout(false));
    let packet = layout.packet(&alerts()[0]);
    folder
        .write("1.avro", &packet)
        .write("2.avro", "damaged")
        .write("3.avro", layout.file(&alerts(), Codec::Snappy));
    folder.write("star.csv", "time,value\n60000,1\n");
    let mut sent = Vec::new();
    let summary = raw_messages(
        &[folder.path("")],
        &FormatSettings::default(),
        drop,
        |message| {
            sent.push((message.key.map(<[u8]>::to_vec), message.payload.to_vec()));
            Ok(())
        },
    );
    summary.unwrap().finish().unwrap();
    assert_eq!(sent[..2], [(None, packet), (None, b"damaged".to_vec())]);
    for ((_, payload), alert) in sent[2..7].iter().zip(alerts()) {
        assert_eq!(decode(payload), decode(&layout.packet(&alert)));
    }
    assert_eq!((sent.len(), sent[7].0.as_deref()), (8, Some(&b"star"[..])));
    assert_eq!(decode(&sent[7].1).updates[0].object_id, "star");
}
