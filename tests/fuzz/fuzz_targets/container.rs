//! The inside of a FITS file, a VOTable or a workbook. The first byte chooses which, and the rest is
//! wrapped in what random bytes would never get right: padding, a ZIP file's checksums.

#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use loopwatch::formats::{FormatSettings, read_files};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Each line up to the byte 0x1e is a card of the table's header, and the rest is its data.
fn fits(bytes: &[u8]) -> Vec<u8> {
    let mut parts = bytes.splitn(2, |byte| *byte == 0x1e);
    let cards = parts
        .next()
        .unwrap_or_default()
        .split(|byte| *byte == b'\n');
    let primary: Vec<&[u8]> = vec![b"SIMPLE  = T", b"NAXIS   = 0"];
    let mut file = Vec::new();
    for header in [primary, cards.collect()] {
        for card in header.into_iter().chain([&b"END"[..]]) {
            file.extend(card.iter().chain(&[b' '; 80]).take(80));
        }
        file.resize(file.len().next_multiple_of(2880), b' ');
    }
    file.extend(parts.next().unwrap_or_default());
    file
}

fn votable(table: &[u8]) -> Vec<u8> {
    [b"<VOTABLE><TABLE>", table, b"</TABLE></VOTABLE>"].concat()
}

fn workbook(rows: &[u8]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="{RELATIONS}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let sheets = format!(
        r#"<workbook xmlns:r="{RELATIONS}"><sheets><sheet name="a" r:id="r"/></sheets></workbook>"#
    );
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        (
            "_rels/.rels",
            relation("officeDocument", "xl/workbook.xml").into_bytes(),
        ),
        ("xl/workbook.xml", sheets.into_bytes()),
        (
            "xl/_rels/workbook.xml.rels",
            relation("worksheet", "worksheets/a.xml").into_bytes(),
        ),
        (
            "xl/worksheets/a.xml",
            [b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"].concat(),
        ),
    ] {
        writer
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        writer.write_all(&bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = match bytes {
        [b'F', rest @ ..] => fits(rest),
        [b'V', rest @ ..] => votable(rest),
        [b'X', rest @ ..] => workbook(rest),
        _ => return,
    };
    let paths = [FOLDER.path().join("input")];
    std::fs::write(&paths[0], file).unwrap();
    drop(read_files(
        &paths,
        &FormatSettings::default(),
        drop,
        |update| {
            let mut observations = update.observations.iter();
            assert!(observations.all(|point| point.time.is_finite() && point.value.is_finite()));
            Ok(())
        },
    ));
});
