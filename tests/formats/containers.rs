//! FITS, VOTable, workbooks and ZIP archives.

use std::io::{Cursor, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use loopwatch::formats::{FormatSettings, read_files};
use serde_json::json;
use zip::write::SimpleFileOptions;

use crate::archives::{assert_refused, fields};
use crate::files::gzip;
use crate::support::Finish;
use crate::support::folder::Folder;

/// One header, from `KEY=VALUE` pairs between semicolons, and its data.
fn hdu(cards: &str, data: &[u8]) -> Vec<u8> {
    let card = |card: &str| {
        let (key, value) = card.trim().split_once('=').unwrap();
        format!("{key:8}= {value:70}")
    };
    let mut bytes = (cards.split(';').map(card).collect::<String>() + "END").into_bytes();
    bytes.resize(bytes.len().next_multiple_of(2880), b' ');
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

fn fits(table: &str, data: &[u8]) -> Vec<u8> {
    let primary = "SIMPLE=T; BITPIX=16; NAXIS=1; NAXIS1=2000; OBJECT='O''Star 1' / a name; RA_OBJ=10.5; DEC_OBJ=-5.5";
    [
        hdu(primary, &[1; 4000]),
        hdu(&format!("{table}; BITPIX=8; NAXIS=2"), data),
    ]
    .concat()
}

fn tess() -> Vec<u8> {
    let row = |time: f64, flux: f32, quality: i32| {
        [
            &time.to_be_bytes()[..],
            &flux.to_be_bytes(),
            &4_i16.to_be_bytes(),
            &quality.to_be_bytes(),
        ]
        .concat()
    };
    let rows = [
        row(1001.0, 7.5, 64),
        row(1002.0, f32::NAN, 0),
        row(1003.0, 1.0, 32),
    ];
    let cards = "XTENSION='BINTABLE'; NAXIS1=18; NAXIS2=3; TFIELDS=4; BJDREFI=2457000; BJDREFF=0.0; TTYPE1='TIME'; TFORM1='D'; \
        TTYPE2='PDCSAP_FLUX'; TFORM2='E'; TTYPE3='PDCSAP_FLUX_ERR'; TFORM3='I'; TSCAL3=0.25; TZERO3=1; TTYPE4='QUALITY'; TFORM4='1J'";
    fits(cards, &rows.concat())
}

const SHOWN: &str = "object_id time value error ra time_frame";

#[test]
fn a_fits_table_is_read_with_its_headers_origin_scales_and_flags() {
    let expected = json!([["O'Star 1", 58000.5, 7.5, 2.0, 10.5, "corrected"]]);
    assert_eq!(fields(SHOWN, "a.fits", tess()), expected);
    assert_eq!(fields(SHOWN, "a.fits.gz", gzip(&tess())), expected);
    assert_refused("a.fits", &tess()[..4 * 2880 + 20], &["cut short in row 2"]);
    assert_refused("a.fits", &tess()[..3 * 2880], &["no table"]);

    let ascii = "XTENSION='TABLE'; NAXIS1=12; NAXIS2=1; TFIELDS=2; MJDREF=58000; TIMEUNIT='s'; TIMEREF='LOCAL'; \
        TTYPE1='TIME'; TFORM1='F7.1'; TBCOL1=1; TTYPE2='RATE'; TFORM2='F4.1'; TBCOL2=9";
    assert_eq!(
        fields(SHOWN, "a.fits", fits(ascii, b"43200.0  7.5")),
        json!([["O'Star 1", 58000.5, 7.5, null, 10.5, "topocentric"]])
    );
}

fn lists_in_a_heap() -> Vec<u8> {
    let cards = "XTENSION='BINTABLE'; NAXIS1=16; NAXIS2=1; PCOUNT=16; TFIELDS=2; TTYPE1='MJD'; TFORM1='PD(2)'; TTYPE2='MAG'; TFORM2='2E'";
    let row = [
        2_u32.to_be_bytes(),
        [0; 4],
        9_f32.to_be_bytes(),
        8_f32.to_be_bytes(),
    ]
    .concat();
    fits(
        cards,
        &[row, [58000.5, 58001.5].map(f64::to_be_bytes).concat()].concat(),
    )
}

#[test]
fn a_fits_row_can_hold_a_whole_light_curve() {
    assert_eq!(
        fields("time magnitude", "a.fits", lists_in_a_heap()),
        json!([[58000.5, 9.0], [58001.5, 8.0]])
    );
}

fn votable(data: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><VOTABLE xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
        <TIMESYS ID="t" timeorigin="2457000" refposition="BARYCENTER"/>
        <TABLE><FIELD name="notes" datatype="int"/><DATA><TABLEDATA/></DATA></TABLE>
        <TABLE><PARAM name="ra" value="10.5"/><PARAM name="dec" value="1"/>
        <FIELD name="name" datatype="char" arraysize="*"/><FIELD name="when" ucd="time.epoch" ref="t" datatype="double"/>
        <FIELD name="phot" ucd="phot.flux;em.opt" datatype="short"><VALUES null="-1"/></FIELD>
        <FIELD name="noise" ucd="stat.error;phot.flux" datatype="float"/>
        <DATA>{data}</DATA></TABLE></RESOURCE></VOTABLE>"#
    )
}

fn votables() -> [String; 3] {
    let row = |flags: &[u8], flux: i16| {
        [
            flags,
            &3_u32.to_be_bytes(),
            b"a&b",
            &1001_f64.to_be_bytes(),
            &flux.to_be_bytes(),
            &2_f32.to_be_bytes(),
        ]
        .concat()
    };
    let stream = |kind: &str, rows: [Vec<u8>; 2]| {
        format!(
            "<{kind}><STREAM encoding=\"base64\">\n{}\n</STREAM></{kind}>",
            BASE64_STANDARD.encode(rows.concat())
        )
    };
    let cells = |flux| format!("<TR><TD>a&amp;b</TD><TD>1001</TD><TD>{flux}</TD><TD>2</TD></TR>");
    [
        format!(
            "<TABLEDATA>{}{}{}</TABLEDATA>",
            cells("7"),
            cells("-1"),
            cells("")
        ),
        stream("BINARY", [row(&[], 7), row(&[], -1)]),
        stream("BINARY2", [row(&[0], 7), row(&[0x20], 0)]),
    ]
    .map(|data| votable(&data))
}

#[test]
fn a_votable_reads_the_same_in_its_three_serialisations() {
    for text in votables() {
        assert_eq!(
            fields(SHOWN, "a.vot", &text),
            json!([["a&b", 58000.5, 7.0, 2.0, 10.5, "corrected"]]),
            "{text}"
        );
    }
    assert_refused(
        "a.vot",
        votable("<BINARY><STREAM>AAAA</STREAM></BINARY>"),
        &["row 1 is cut short"],
    );
    assert_refused(
        "a.vot",
        votable("<BINARY><STREAM href=\"rows.bin\"/></BINARY>"),
        &["not in the file"],
    );
    assert_refused(
        "a.vot",
        votable(&"<a b='/>'>".repeat(100_000)),
        &["max_depth"],
    );
    assert_refused(
        "a.vot",
        "<!DOCTYPE VOTABLE [<!ENTITY a 'aa'>]><VOTABLE>&a;</VOTABLE>",
        &["entities"],
    );
}

fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        writer
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn workbook(rows: &str) -> Vec<u8> {
    let text = |cell: &str, text: &str| {
        format!(r#"<c r="{cell}" t="inlineStr"><is><t>{text}</t></is></c>"#)
    };
    let sheet = |rows: String| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let relation = |id: u8| {
        format!(
            r#"<Relationship Id="r{id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/{id}.xml"/>"#
        )
    };
    zip(&[
        (
            "_rels/.rels",
            r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
        ),
        (
            "xl/workbook.xml",
            r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="Notes" r:id="r1"/><sheet name="Data" r:id="r2"/></sheets></workbook>"#,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            &format!(
                "<Relationships>{}{}</Relationships>",
                relation(1),
                relation(2)
            ),
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#,
        ),
        (
            "xl/worksheets/1.xml",
            &sheet(format!(
                "<row>{}</row>",
                text("A1", "Observed from the garden")
            )),
        ),
        (
            "xl/worksheets/2.xml",
            &sheet(format!(
                r#"<row r="2">{}{}</row>{rows}"#,
                text("B2", "Date"),
                text("D2", "Mag")
            )),
        ),
    ])
}

const DATED_ROW: &str =
    r#"<row r="4"><c r="B4" s="1"><v>44982.75</v></c><c r="D4"><v>15.125</v></c></row>"#;

#[test]
fn a_workbook_is_read_from_its_sheet_of_numbers_with_typed_dates() {
    assert_eq!(
        fields("object_id time magnitude", "star.xlsx", workbook(DATED_ROW)),
        json!([["star", 60000.75, 15.125]])
    );
}

#[test]
fn a_zip_archive_is_read_as_a_folder_is_and_within_the_limit() {
    let archive = zip(&[
        ("in/a.csv", "time,value\n1,2\n"),
        ("README", "Words.\n"),
        ("b.csv", "time,value\n3,4\n"),
    ]);
    assert_eq!(
        fields("object_id value", "all.zip", archive),
        json!([["a", 2.0], ["b", 4.0]])
    );
    let blanks = " ".repeat(4 << 20);
    for bomb in [zip(&[("a.csv", &"\n".repeat(4 << 20))]), workbook(&blanks)] {
        let folder = Folder::new();
        let mut command = folder
            .write("a", bomb)
            .command("decode a --set format.limits.max_decompressed_bytes=100000");
        command.finish().failure(1, &["max_decompressed_bytes"]);
    }
}

#[test]
fn a_container_cut_or_damaged_anywhere_is_no_panic() {
    let (folder, settings) = (Folder::new(), FormatSettings::default());
    let files = [tess(), lists_in_a_heap(), workbook(DATED_ROW)]
        .into_iter()
        .chain(votables().map(String::into_bytes));
    let mut refusals = 0;
    for file in files {
        for place in (0..file.len())
            .filter(|&place| !matches!(file[place], b' ' | 0 | 1))
            .step_by(3)
        {
            let mut damaged = file.clone();
            damaged[place] ^= 9;
            for bytes in [&damaged[..], &file[..place]] {
                let summary = read_files(
                    &[folder.write("a", bytes).path("a")],
                    &settings,
                    drop,
                    |update| {
                        assert!(
                            update.observations[0].time.is_finite()
                                && update.observations[0].value.is_finite()
                        );
                        Ok(())
                    },
                );
                refusals += usize::from(summary.unwrap().finish().is_err());
            }
        }
    }
    assert!(refusals > 1000);
}

#[test]
fn a_votables_list_of_bits_rejects_its_own_epochs() {
    let fields_of = [("mjd", "double"), ("mag", "double"), ("rejected", "bit")]
        .map(|(name, kind)| format!(r#"<FIELD name="{name}" datatype="{kind}" arraysize="2"/>"#));
    let row = [
        [58000.5, 58001.5, 9.0, 8.0].map(f64::to_be_bytes).concat(),
        vec![0x80],
    ]
    .concat();
    for data in [
        format!(
            "<BINARY><STREAM>{}</STREAM></BINARY>",
            BASE64_STANDARD.encode(row)
        ),
        "<TABLEDATA><TR><TD>58000.5 58001.5</TD><TD>9 8</TD><TD>10</TD></TR></TABLEDATA>"
            .to_owned(),
    ] {
        let text = format!(
            "<VOTABLE><TABLE>{}<DATA>{data}</DATA></TABLE></VOTABLE>",
            fields_of.concat()
        );
        assert_eq!(fields("time value", "a.vot", text), json!([[58001.5, 8.0]]));
    }
}
