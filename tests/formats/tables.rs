//! Tables as archives and spreadsheets write them.

use serde_json::{Value, json};

use crate::build::run;
use crate::support::Finish;
use crate::support::folder::Folder;

const CLEAN: &str =
    "object_id,time,band,value,error\nα Ori,60000.75,g,15.125,0.025\nα Ori,60001.5,r,-1234.5,0.5\n";

/// The main fields of each observation.
#[track_caller]
fn gist(arguments: &str, name: &str, content: impl AsRef<[u8]>) -> Value {
    let fields = ["object_id", "time", "band", "value", "error"];
    let rows = run(arguments, name, content).into_iter();
    rows.map(|row| {
        fields
            .iter()
            .map(|field| row[field].clone())
            .collect::<Value>()
    })
    .collect()
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let clean = gist("decode", "a.csv", CLEAN);
    assert_eq!(
        clean,
        json!([
            ["α Ori", 60000.75, "g", 15.125, 0.025],
            ["α Ori", 60001.5, "r", -1234.5, 0.5]
        ])
    );
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "   ").replace("α Ori", "\"α Ori\""),
        format!("sep=;\n{german}"),
        german.replace("60000,", "60.000,").replace("1234", "1.234"),
        CLEAN
            .replace("15.125", "\"15,125\"")
            .replace("-1234.5", "\"−1234,5\""),
        format!(
            "Time and flux of a star,,,,\n# exported today\n,,,,\n{}\n,,,,\n",
            CLEAN.replace('\n', ",\n\n")
        ),
        CLEAN.replace(
            "object_id,time,band,value,error",
            "#OID, MJD ,Filter,Flux (e/s),e_Flux",
        ),
        CLEAN
            .replace("60000.75", "2460001.25")
            .replace("60001.5", "2023-02-26T12:00:00Z"),
        CLEAN
            .replace("60000.75", "2/25/2023 18:00")
            .replace("60001.5", "2/26/2023 12:00"),
        CLEAN
            .replace("error\n", "error,note\n")
            .replace("0.025", "0.025,\"thin\nclouds\""),
        CLEAN.replace("0.025\n", "0.025\nobject_id,time,band,value,error\n"),
        CLEAN.replace("object_id,time,band,value,error\n", ""),
        format!("{CLEAN}Total,120002.25,,-1219.375,0.525\n"),
        CLEAN.replace("60000.75", "６００００．７５"),
        format!("# \x1b[1mbold\0\n{CLEAN}"),
    ];
    for text in texts {
        assert_eq!(gist("decode", "a.csv", &text), clean, "{text}");
    }
    for mark in ["", "\u{feff}"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let wide: Vec<_> = format!("{mark}{german}")
                .encode_utf16()
                .flat_map(bytes)
                .collect();
            assert_eq!(gist("decode", "a.txt", wide), clean);
        }
    }
    assert_eq!(
        gist("decode", "a.csv", b"id,time,value\nN\xe9 \xce\xb1,1,2\n")[0][0],
        "Né α"
    );
    assert_eq!(
        gist(
            "decode --time-format spreadsheet",
            "a.csv",
            "date,y\n44982.75,1"
        )[0][1],
        60000.75
    );
}

#[test]
fn each_archives_table_is_understood() {
    for (name, text, expected) in [
        (
            "irsa.csv",
            "oid,expid,hjd,mjd,mag,magerr,catflags,filtercode,ra,dec\n\
             686103400067717,1,2458204.97,58204.5,17.5,0.02,0,zg,298.0,29.8\n\
             686103400067717,2,2458205.97,58205.5,19.5,0.02,32768,zg,298.0,29.8\n",
            json!(["686103400067717", 58204.5, "zg", 17.5, 0.02]),
        ),
        (
            "irsa.tbl",
            "\\fixlen = T\n|  oid|     mjd|   mag| magerr|\n| long|  double| float|  float|\n    7   58204.5   17.5    0.02\n",
            json!(["7", 58204.5, "", 17.5, 0.02]),
        ),
        (
            "asassn.csv",
            "HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter\n\
             2457000.75,2014-12-09.25,bd,1.5,17.1,13.5,0.02,15.2,0.2,V\n\
             2457001.75,2014-12-10.25,bd,1.5,17.1,>17.1,99.990,0.1,0.2,V\n",
            json!(["asassn", 57000.25, "V", 13.5, 0.02]),
        ),
        (
            "atlas.txt",
            "###MJD          m      dm   uJy   duJy F err chi/N     RA       Dec\n\
             58000.5  -17.5  0.05   -363   18 o  0  1.1 10.0 20.0\n\
             58001.5  17.5  0.05   363   18 o  1  1.1 10.0 20.0\n",
            json!(["atlas", 58000.5, "o", -363000.0, 18000.0]),
        ),
        (
            "aavso.txt",
            "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comments,Validation Flag,Star Name\n\
             2459000.5,9.5,,,Vis.,ABC,\"moon, haze\",V,R LEO\n\
             2459001.5,<11.2,,,Vis.,ABC,,V,R LEO\n2459002.5,3.0,,,Vis.,ABC,,T,R LEO\n",
            json!(["R LEO", 59000.0, "Vis.", 9.5, null]),
        ),
        (
            "OGLE-LMC-CEP-0001.dat",
            " 5260.75  16.25  0.007\n",
            json!(["OGLE-LMC-CEP-0001", 55260.25, "", 16.25, 0.007]),
        ),
        (
            "run.ecsv",
            "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: time, unit: s, datatype: float64}\n\
             # - {name: flux, datatype: float64}\n# schema: astropy-2.0\ntime flux\n43200.0 2.5\n86400.0 \"\"\n",
            json!(["run", 0.5, "", 2.5, null]),
        ),
        (
            "tess.csv",
            "Time (BJD - 2457000),PDCSAP_FLUX,PDCSAP_FLUX_ERR\n1325.75,7,1\n",
            json!(["tess", 58325.25, "", 7.0, 1.0]),
        ),
    ] {
        assert_eq!(gist("decode", name, text), json!([expected]), "{name}");
    }
    assert_eq!(
        run("decode", "a.csv", "jd,Vmag\n2459000.5,9.5\n")[0]["magnitude"],
        9.5
    );
}

#[test]
fn flags_name_the_columns_that_have_no_usual_title() {
    let text = "Wert;Zeit;Stern\n2,5;43200;x\n";
    let finished = Folder::new()
        .write("a.csv", text)
        .command("decode a.csv")
        .finish();
    finished.failure(1, &["a.csv", "\"Zeit\"", "--time-column"]);
    let flags =
        "decode --time-column zeit --value-column 1 --id-column Stern --time-format seconds";
    assert_eq!(
        gist(flags, "a.csv", text),
        json!([["x", 0.5, "", 2.5, null]])
    );
    assert_eq!(gist("decode --object-id one", "a.csv", CLEAN)[1][0], "one");
}

#[test]
fn what_is_ambiguous_or_mostly_wrong_is_refused_with_its_cause() {
    for (text, phrases) in [
        (
            "time;value\n1;15,440\n",
            &["line 2", "15,440", "--decimal-mark"][..],
        ),
        (
            "date,value\n01/02/2024,1\n",
            &["line 2", "--time-format day_first"],
        ),
        (
            "time,value\n60000,5,15,4\n60001,5,15,2\n",
            &["line 2", "4 cells"],
        ),
        ("time,value\nsoon,1\nlater,2\n", &["line 2", "\"soon\""]),
        ("date,value\n44982.75,1\n", &["line 2", "spreadsheet"]),
        ("", &["empty"]),
        ("PK\x03\x04", &["damaged", "workbook"]),
        ("<?xml version=\"1.0\"?><html/>", &["not a VOTable"]),
    ] {
        Folder::new()
            .write("a.csv", text)
            .command("decode a.csv")
            .finish()
            .failure(1, phrases);
    }
}

#[test]
fn skipped_rows_are_counted_and_shown() {
    let text = "time,mag,magerr\n1,15,0\n2,NaN,1\n3,inf,1\n4,99.99,1\n1e30,15,1\n#6,15,1\n7,bright,1\n8,15,-1\n";
    let finished = Folder::new()
        .write("a.csv", text)
        .command("decode a.csv")
        .finish();
    assert!(
        finished
            .records()
            .iter()
            .map(|row| json!([row["time"], row["error"]]))
            .eq([json!([1.0, null]), json!([8.0, null])])
    );
    let counts = "1 upper_limit, 2 no_value, 1 implausible_time, 1 commented_out, 1 unreadable";
    finished.failure(0, &[counts, "a.csv: line 8: \"bright\""]);
}
