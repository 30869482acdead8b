//! Archives' tables, and the tables that must be refused because they could be misread.

use std::process::Command;

use loopwatch::formats::{FormatSettings, raw_messages};
use loopwatch::series::TimeFrame;
use serde_json::{Value, json};

use crate::build::{decode, run};
use crate::support::folder::Folder;
use crate::support::{Finish, survey_data};

/// Some fields of each observation, with numbers rounded to four decimals.
#[track_caller]
pub fn fields(names: &str, file: &str, content: impl AsRef<[u8]>) -> Value {
    let rounded = |value: &Value| match value.as_f64().filter(|_| value.is_f64()) {
        Some(number) => json!((number * 1e4).round() / 1e4),
        None => value.clone(),
    };
    let row = |row: Value| -> Value { names.split(' ').map(|name| rounded(&row[name])).collect() };
    run("decode", file, content).into_iter().map(row).collect()
}

#[track_caller]
pub fn assert_refused(file: &str, content: impl AsRef<[u8]>, phrases: &[&str]) {
    let folder = Folder::new();
    let finished = folder
        .write(file, content)
        .command("decode")
        .arg(file)
        .finish();
    finished.failure(1, phrases);
}

fn rows(count: u32, row: impl Fn(f64) -> String) -> String {
    (0..count).map(|step| row(step.into()) + "\n").collect()
}

#[test]
fn a_row_can_hold_several_bands() {
    let both = |first: &str, second: &str| json!([[first, 11.5, 0.02], [second, 11.25, 0.03]]);
    for (text, expected) in [
        (
            "ra,mjd,w1mpro,w1sigmpro,w2mpro,w2sigmpro,w3mpro,w3sigmpro,source_id\n1,58000.5,11.5,0.02,11.25,0.03,9,null,x\n",
            both("W1", "W2"),
        ),
        (
            "mjd,W1_mag,W1_mag_error,W2_mag,W2_mag_error\n58000.5,11.5,0.02,11.25,0.03\n",
            both("W1", "W2"),
        ),
        (
            "# date MagR ErMagR MagB ErMagB\n300.5 11.5 0.02 11.25 0.03\n301.5 99.999 9.999 99.999 9.999\n",
            both("R", "B"),
        ),
        (
            "jd,Rmag,e_Rmag,rmag,e_rmag\n2458000.5,11.5,0.02,11.25,0.03\n",
            both("R", "r"),
        ),
        (
            "mjd,mag_g,mag_r,magerr_g,magerr_r\n58000.5,11.5,11.25,0.02,0.03\n",
            both("g", "r"),
        ),
        (
            "hjd,V,V_err,B,B_err\n2458000.5,11.5,0.02,11.25,0.03\n",
            both("V", "B"),
        ),
        (
            "MJD_UTC_NRS1 whitelight_flux_NRS1 whitelight_flux_err_NRS1 MJD_UTC_NRS2 whitelight_flux_NRS2 whitelight_flux_err_NRS2\n60000.5 11.5 0.02 60000.6 11.25 0.03\n",
            both("NRS1", "NRS2"),
        ),
    ] {
        assert_eq!(
            fields("band value error", "a.txt", text),
            expected,
            "{text}"
        );
    }
}

#[test]
fn gaias_three_forms_give_the_same_observations() {
    let long = "source_id,transit_id,band,time,mag,flux,flux_over_error,rejected_by_variability\n\
        7,1,G,1700.25,14.5,9,100,false\n7,2,G,1701.25,19,9,100,true\n7,1,BP,1700.5,15.5,9,10,false\n";
    let titles = "source_id,g_transit_time,g_transit_mag,g_transit_flux_over_error,variability_flag_g_reject,bp_obs_time,bp_mag,bp_flux_over_error";
    let wide =
        format!("{titles}\n7,1700.25,14.5,100,false,1700.5,15.5,10\n7,1701.25,19,100,true,,,\n");
    let lists = format!(
        "{titles}\n7,\"[1700.25,1701.25]\",\"[14.5,19]\",\"[100,100]\",\"[false,true]\",\"[1700.5,NaN]\",\"[15.5,NaN]\",\"[10,NaN]\"\n"
    );
    for text in [long, &wide, &lists] {
        assert_eq!(
            fields(
                "object_id time band magnitude error time_frame",
                "a.csv",
                text
            ),
            json!([
                ["7", 56897.25, "G", 14.5, 0.0109, "corrected"],
                ["7", 56897.5, "BP", 15.5, 0.1086, "corrected"]
            ]),
            "{text}"
        );
    }
}

/// A magnitude of 21.4 is 10,000 nJy, and 18.9 is 100,000.
#[test]
fn a_difference_flux_has_its_sign_its_zero_point_and_its_reference() {
    let dimmer = json!([[58000.5002, "g", -10000.0, 19.0144]]);
    let no_reference = json!([[58000.5002, "g", -10000.0, null]]);
    for (text, expected) in [
        (
            "mjd,fid,magpsf,sigmapsf,isdiffpos,magpsf_corr\n58000.5,1,21.4,0.1,-1,19.014394\n58001.5,1,100,100,-1,100\n",
            &dimmer,
        ),
        (
            r#"[{"i:jd": 2458001.0, "i:fid": 1, "i:magpsf": 21.4, "i:isdiffpos": "f", "i:magnr": 18.9, "i:distnr": 0.2, "d:tag": "valid"},
             {"i:jd": 2458002.0, "i:fid": 1, "i:magpsf": 21.4, "i:isdiffpos": "f", "i:magnr": 18.9, "i:distnr": 0.2, "d:tag": "badquality"}]"#,
            &dimmer,
        ),
        (
            "# Order of columns below:\n index, filter, zpdiff, jd, forcediffimflux, forcediffimfluxunc, dnearestrefsrc, nearestrefmag, procstatus\n#\n \
          0 ZTF_g 26.4 2458001.0 -100 5 0.2 18.9 56,57\n 1 ZTF_g 26.4 2458002.0 null null 0.2 18.9 0\n 2 ZTF_g 26.4 2458003.0 7 5 0.2 18.9 61\n",
            &dimmer,
        ),
        (
            "MJD,Filter,unforced mag,unforced mag status\n58000.5,g,21.4 ± 0.1,-ve\n58001.5,g,20,limit\n",
            &no_reference,
        ),
        (
            r#"{"objectId": "a", "candidates": [{"candid": 1, "mjd": 58000.5, "fid": 1, "magpsf": 21.4, "sigmapsf": 0.1, "isdiffpos": "f"},
             {"mjd": 58001.5, "fid": 1, "diffmaglim": 20, "magpsf": 20}]}"#,
            &no_reference,
        ),
        (
            "mjd,band,flux,fluxerr,zp\n58000.5002,g,-100,5,26.4\n",
            &no_reference,
        ),
        (
            "midpointMjdTai,band,psfFlux,psfFluxErr,scienceFlux\n58000.500628,g,-10000,5,90000\n",
            &dimmer,
        ),
    ] {
        assert_eq!(
            fields("time band value magnitude", "a.txt", text),
            *expected,
            "{text}"
        );
    }
}

#[test]
fn snana_text_has_its_object_above_the_rows_and_other_lines_among_them() {
    let text = "SURVEY: DES\nSNID: 1234 # a note\nRA: 53.5 deg\nDECL: -27.5 deg\nREDSHIFT_HELIO: 0.5 +- 0.1\nNOBS: 2\n\
        VARLIST:  MJD  FLT FIELD FLUXCAL FLUXCALERR MAG\nOBS: 56267.5 i NULL -1.0e+02 10 99\nDETECTION: 1 2 3\nOBS: 56268.5 r C3 1 1 27.5\nEND:\n";
    assert_eq!(
        fields("object_id time band value field dec", "a.dat", text),
        json!([
            ["1234", 56267.5, "i", -3630.7805, 0, -27.5],
            ["1234", 56268.5, "r", 36.3078, 0, -27.5]
        ])
    );
    assert_refused(
        "PHOT.csv",
        "MJD,FLT,FLUXCAL\n56267.5,i,1\n-777,-,-777\n56267.5,i,2\n",
        &["line 3", "separates the objects"],
    );
}

#[test]
fn asas_3_keeps_one_aperture_through_all_its_fields() {
    let text = "# The All Sky Automated Survey Data\n#dataset= 1 ; 1 F1\n#ra=   17.000018  17:00:00.1\n\
        #     HJD      MAG_1  MAG_0  MER_1 MER_0 GRADE FRAME\n 2140.5 12.25 12.5 0.02 0.04 A 1\n 2141.5 12.25 12.5 0.02 0.04 D 2\n 2142.5 29.999 12.5 0.02 0.04 B 3\n\
        #dataset= 2 ; 1 F2\n#     HJD      MAG_0  MAG_1  MER_0 MER_1 GRADE FRAME\n 2143.5 12.5 12.125 0.04 0.03 B 4\n";
    assert_eq!(
        fields("time magnitude error field ra", "a.txt", text),
        json!([
            [52140.0, 12.25, 0.02, 1, null],
            [52143.0, 12.125, 0.03, 2, null]
        ])
    );
}

#[test]
fn aavso_is_read_without_titles_and_with_an_empty_hjd() {
    let untitled = "2454001.5,3.75,.01,,V,ABC,,LAM AUR,,,,No,1.5,G,5.46,,,EPS AUR\n2454002.5,<4,,,V,ABC,,,,,,No,,G\n2454003.5,2,,,Vis.,ABC,,,,,,No,,D\n";
    let titled = "JD,Magnitude,Uncertainty,Band,Observer Code,HJD\n2454001.5,3.75,.01,V,ABC,\n";
    for text in [untitled, titled] {
        assert_eq!(
            fields("time band magnitude error", "a.csv", text),
            json!([[54001.0, "V", 3.75, 0.01]])
        );
    }
}

#[test]
fn a_times_origin_unit_and_frame_come_from_the_title_or_the_metadata() {
    for (file, text, time, frame) in [
        ("a.csv", "mjd,mag\n58000.5,9\n", 58000.5, "topocentric"),
        ("a.csv", "time,mag\n2458001,9\n", 58000.5, "topocentric"),
        (
            "a.csv",
            "date,mag\n2017-09-04T12:00:00,9\n",
            58000.5,
            "topocentric",
        ),
        (
            "a.csv",
            "date,time,mag\n2017-09-04,12:00:00,9\n",
            58000.5,
            "topocentric",
        ),
        ("a.csv", "MJD-50000,mag\n8000.5,9\n", 58000.5, "topocentric"),
        ("a.csv", "HJD_UTC,mag\n2458001,9\n", 58000.5, "corrected"),
        ("a.csv", "hmjd,mag\n58000.5,9\n", 58000.5, "corrected"),
        (
            "a.csv",
            "time,pdcsap_flux\n58000.5,9\n",
            58000.5,
            "corrected",
        ),
        ("OGLE-1.dat", "8001 9 0.1 1.5 300\n", 58000.5, "corrected"),
        (
            "a.rdb",
            "rjd\tvrad\tsvrad\n---\t----\t-----\n58001\t9\t1\n",
            58000.5,
            "corrected",
        ),
        (
            "a.rdb",
            "bjd\trv\tname\nN\tN\tS\n58001\t9\tx\n",
            58000.5,
            "corrected",
        ),
        (
            "a.csv",
            "# Times are BJD - 2457000.\ntime,flux\n1001,9\n",
            58000.5,
            "unknown",
        ),
        (
            "a.csv",
            "# The dates are heliocentric.\njd,mag\n2458001,9\n",
            58000.5,
            "unknown",
        ),
        ("a.csv", "jd,mag\n8001,9\n", 8001.0, "unknown"),
        (
            "a.tsv",
            "time\tflux\ns\tmJy\n----\t----\n43200\t9\n",
            0.5,
            "unknown",
        ),
        (
            "a.ecsv",
            "# %ECSV 1.0\n# ---\n# datatype:\n# - name: time\n#   unit: h\n# - {name: net_aperture_sum, unit: Jy}\ntime net_aperture_sum\n12 9\n",
            0.5,
            "unknown",
        ),
        // What an earlier release printed does not say.
        (
            "a.json",
            r#"{"time": 58000.5, "value": 9, "time_format": "days"}"#,
            58000.5,
            "unknown",
        ),
    ] {
        assert_eq!(
            fields("time value time_frame", file, text),
            json!([[time, 9.0, frame]]),
            "{text}"
        );
    }
}

#[test]
fn the_time_frame_survives_decode_and_publish_and_a_corrected_time_stays_so() {
    for (title, flag, frame) in [
        ("mjd", None, TimeFrame::Topocentric),
        ("hmjd", None, TimeFrame::Corrected),
        ("mjd", Some(TimeFrame::Corrected), TimeFrame::Corrected),
        ("hmjd", Some(TimeFrame::Topocentric), TimeFrame::Corrected),
    ] {
        let table = format!("id,{title},mag\na,58000.5,9\n");
        let lines = format!(r#"{{"id": "a", "{title}": 58000.5, "mag": 9}}"#);
        for text in [table, lines] {
            let option =
                flag.map(|flag| format!(" --time-frame {}", json!(flag).as_str().unwrap()));
            let printed = run(&format!("decode{}", option.unwrap_or_default()), "a", &text);
            assert_eq!(printed[0]["time_frame"], json!(frame));
            assert_eq!(run("decode", "b", printed[0].to_string()), printed);

            let (folder, mut sent) = (Folder::new(), Vec::new());
            let settings = FormatSettings {
                time_frame: flag,
                ..FormatSettings::default()
            };
            let summary = raw_messages(
                &[folder.write("a", &text).path("a")],
                &settings,
                drop,
                |message| {
                    sent.push(decode(message.payload).updates[0].time_frame);
                    Ok(())
                },
            );
            summary.unwrap().finish().unwrap();
            assert_eq!(sent, [frame]);
        }
    }
}

#[test]
fn a_guess_is_refused_when_another_column_could_be_meant() {
    for (text, phrases) in [
        (
            "mjd,x,y,sum\n58000.5,1,2,3\n".to_owned(),
            &["\"y\"", "\"sum\"", "--value-column"][..],
        ),
        (
            "t,phase,flux\n20.5,0.1,3\n".to_owned(),
            &["\"t\"", "\"phase\"", "--time-column"],
        ),
        (
            r#"{"time": 1, "x": 1, "y": 2}"#.to_owned(),
            &["\"y\"", "--value-column"],
        ),
        (
            "123.5 -38.5 11.5 0.02 58000.5\n".to_owned(),
            &["no titles", "123.5", "--time-column"],
        ),
        (
            "# ra dec w err when\n123.5 -38.5 11.5 0.02 58000.5\n".to_owned(),
            &["\"when\"", "--time-column"],
        ),
        (
            rows(9, |step| format!("{step} {} 0.1", 58000.5 + step)),
            &["look like dates"],
        ),
        (
            rows(9, |step| format!("{step} {} 14.5", 15.0 + step / 50.0)),
            &["its error"],
        ),
        ("mjd,mag\n58000.5,12345\n".to_owned(), &["no magnitudes"]),
        (
            "mjd,band,gmag,rmag\n58000.5,g,1,2\n".to_owned(),
            &["--value-column"],
        ),
        (
            "mjd,mag\n58000.5,9\nflux,hjd\n7,8\n".to_owned(),
            &["line 3", "another table"],
        ),
    ] {
        assert_refused("a.txt", text, phrases);
    }
    assert_eq!(
        fields("time value error", "a.csv", ",t,y,dy\n0,1.5,2,3\n"),
        json!([[1.5, 2.0, 3.0]])
    );
    let named = run(
        "decode --time-column 5 --value-column 3",
        "a.txt",
        "123.5 -38.5 11.5 0.02 58000.5\n",
    );
    assert_eq!(
        (&named[0]["time"], &named[0]["value"]),
        (&json!(58000.5), &json!(11.5))
    );
    // A stream's messages have no column to compare, and are read as they always were.
    assert_eq!(
        decode(br#"{"id": "a", "t": 1, "y": 2, "z": 3}"#).updates[0].observations[0].value,
        2.0
    );
}

#[test]
fn a_column_has_one_time_format_from_its_first_row_to_its_last() {
    let seconds = rows(3000, |step| format!("{},1", 1000.0 * step));
    assert_refused(
        "a.csv",
        format!("time,value\n{seconds}"),
        &["--time-format"],
    );
    assert_refused(
        "a.csv",
        "time,value\n2299999,1\n2300001,1\n",
        &["--time-format"],
    );
    assert_refused(
        "a.json",
        "{\"time\": 2299999, \"value\": 1}\n{\"time\": 2300001, \"value\": 1}\n",
        &["line 2", "--time-format"],
    );
    let dates = rows(40, |step| format!("{},1", 2_458_000.5 + step));
    assert_eq!(
        run("decode", "a.csv", format!("jd,value\n0,1\n{dates}")).len(),
        40
    );
}

#[test]
fn sentinels_flags_and_constant_catalogue_values_are_not_taken_for_measurements() {
    let good = rows(9, |step| format!("{step},{},false", 15.0 + step / 10.0));
    let text = format!("time,value,rejected\n{good}10,99.999,false\n11,-999,false\n12,15,true\n");
    assert_eq!(run("decode", "a.csv", text).len(), 9);
    let counts = rows(9, |step| format!("{step},{}", 95.0 + step));
    assert_eq!(
        run("decode", "a.csv", format!("time,counts\n{counts}")).len(),
        9
    );
    assert_eq!(
        fields("value", "a.csv", "time,mag,flux\n1,9,70\n2,9,80\n"),
        json!([[70.0], [80.0]])
    );
}

#[test]
fn each_file_has_a_line_that_says_how_it_was_read() {
    let text = "HJD-2450000,mag,magerr,filter,flag\n8001,9,0.1,V,0\n8002,99.99,0.1,V,4\n";
    let line = r#"a.csv: time "HJD-2450000" (JD - 2450000, heliocentric or barycentric), value "mag" (magnitude), error "magerr", band "filter"; 1 observations; left out: 1 upper_limit"#;
    let finished = Folder::new()
        .write("a.csv", text)
        .command("decode a.csv")
        .finish();
    finished.failure(0, &[line, "the meaning of \"flag\" is not known"]);
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn real_downloads_give_their_right_values_survey_data() {
    let mut checker = Command::new("python3");
    let checked = checker
        .arg(survey_data("files.py"))
        .arg(env!("CARGO_BIN_EXE_loopwatch"))
        .output()
        .unwrap();
    let report =
        String::from_utf8_lossy(&checked.stdout) + String::from_utf8_lossy(&checked.stderr);
    assert!(checked.status.success(), "{report}");
}

#[test]
fn a_spreadsheets_ways_with_signs_fields_and_errors_change_nothing() {
    let text = "MJD;field;unforced mag;unforced mag status\n58000,5;416.0;21.400 ± 0.100;−1\n";
    assert_eq!(
        fields("value field", "a.csv", text),
        json!([[-10000.0, 416]])
    );
    let text = "mjd,mag,ra,dec\n58000.5,9,10:00:00,5\n";
    let finished = Folder::new()
        .write("a.csv", text)
        .command("decode a.csv")
        .finish();
    finished.failure(0, &["is not a number of degrees"]);
}
