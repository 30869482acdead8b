//! From packets to alerts: a star that is newly periodic, against one that is only newly noticed.

use std::f64::consts::{LN_10, TAU};

use apache_avro::Schema;
use serde_json::{Value, json};

use crate::build::*;
use crate::support::folder::Folder;
use crate::support::{Finish, survey_data};

const PERIOD: f64 = 0.6137;
/// The MJD at which the packets begin, and at which a star that was constant starts to pulsate.
const START: f64 = 60_500.0;
const JD_OF_MJD_ZERO: f64 = 2_400_000.5;
/// In nanojansky, as is the next.
const AMPLITUDE: f64 = 400_000.0;
const ERROR: f64 = 10_000.0;

#[derive(Clone, Copy, PartialEq)]
enum Star {
    /// It was constant, and the packets have only upper limits of that time.
    New,
    /// The same, with forced photometry in place of the limits.
    Forced,
    /// It was first detected years ago.
    Old,
}

struct Image {
    time: f64,
    /// ZTF's number for the filter.
    band: usize,
    flux: f64,
}

impl Image {
    fn is_detection(&self) -> bool {
        self.flux.abs() > 5.0 * ERROR
    }
}

/// Two images a night, from 40 nights before the start to 40 after.
fn images(star: Star) -> Vec<Image> {
    let mut random = fastrand::Rng::with_seed(3);
    let image = |number: usize| {
        let time =
            START - 40.0 + (number / 2) as f64 + 0.15 + 0.18 * ((number % 2) as f64 + random.f64());
        let varies = star == Star::Old || time > START;
        let signal = if varies {
            AMPLITUDE * (TAU * time / PERIOD).sin()
        } else {
            0.0
        };
        let noise = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        Image {
            time,
            band: 1 + number % 2,
            flux: signal + ERROR * noise,
        }
    };
    (0..160).map(image).collect()
}

fn first_detection(star: Star) -> f64 {
    match star {
        Star::Old => START - 2000.0,
        _ => {
            images(star)
                .into_iter()
                .find(Image::is_detection)
                .unwrap()
                .time
        }
    }
}

/// A packet for each detection after the start, made of it and the images before it.
fn packets(star: Star, packet: impl Fn(&Image, &[Image]) -> Value) -> Vec<Value> {
    let images = images(star);
    let is_sent = |number: &usize| images[*number].time > START && images[*number].is_detection();
    let sent = (0..images.len()).filter(is_sent);
    sent.map(|number| packet(&images[number], &images[..number]))
        .collect()
}

fn ztf_packets(star: Star) -> Vec<Value> {
    let epoch = |image: &Image| json!({"jd": image.time + JD_OF_MJD_ZERO, "fid": image.band, "field": 700, "diffmaglim": 19.6});
    let row = |image: &Image| match image.is_detection() {
        true => with(
            detection(epoch(image)),
            json!({
                "magpsf": 31.4 - 2.5 * image.flux.abs().log10(),
                "sigmapsf": 2.5 / LN_10 * ERROR / image.flux.abs(),
                "isdiffpos": if image.flux > 0.0 { "t" } else { "f" },
            }),
        ),
        false => epoch(image),
    };
    // At this zero point, a count is 100 nanojansky.
    let point = |image: &Image| {
        let counts = json!({"magzpsci": 26.4, "forcediffimflux": image.flux / 100.0, "forcediffimfluxunc": ERROR / 100.0});
        with(forced(epoch(image)), counts)
    };
    let history = json!({"jdstarthist": first_detection(star) + JD_OF_MJD_ZERO, "ndethist": 1, "ncovhist": 900});
    packets(star, |trigger, before| {
        let month = || {
            before
                .iter()
                .filter(|image| trigger.time - image.time < 30.0)
        };
        let points: Vec<_> = month().filter(|_| star != Star::New).map(point).collect();
        ztf_alert(
            with(row(trigger), history.clone()),
            &month().map(row).collect::<Vec<_>>(),
            &points,
        )
    })
}

fn rubin_packets(star: Star) -> Vec<Value> {
    let row = |image: &Image| {
        dia_source(json!({
            "midpointMjdTai": image.time, "band": (["g", "r"][image.band - 1]),
            "psfFlux": image.flux, "psfFluxErr": ERROR, "scienceFlux": 3e6 + image.flux,
        }))
    };
    packets(star, |trigger, before| {
        let rows = |keep: &dyn Fn(&Image) -> bool| -> Vec<_> {
            before.iter().filter(|image| keep(image)).map(row).collect()
        };
        json!({
            "diaSource": row(trigger),
            "diaObject": {"firstDiaSourceMjdTai": (star == Star::Old).then(|| first_detection(star)), "ra": 10.0, "dec": -20.0},
            "prvDiaSources": rows(&Image::is_detection),
            "prvDiaForcedSources": rows(&|_| star != Star::New),
            "prvDiaNondetectionLimits": rows(&|image| star == Star::New && !image.is_detection()),
        })
    })
}

/// Replays each star's packets, in the layout that `layout` gives for it and its last packet.
fn assert_novelties(packets: fn(Star) -> Vec<Value>, layout: impl Fn(Star, &Value) -> Layout) {
    for (star, novelty) in [
        (Star::New, "new_variable"),
        (Star::Forced, "onset"),
        (Star::Old, "unknown"),
    ] {
        let (packets, folder) = (packets(star), Folder::new());
        let layout = layout(star, packets.last().unwrap());
        for (number, packet) in packets.iter().enumerate() {
            folder.write(&format!("packets/{number}.avro"), layout.packet(packet));
        }
        let alerts = folder.command("replay packets").finish().records();
        let [alert] = &alerts[..] else {
            panic!("{novelty}: {alerts:#?}");
        };
        assert_eq!(
            (&alert["event"], &alert["novelty"]),
            (&json!("became_periodic"), &json!(novelty)),
            "{alert}"
        );
        assert_near(alert["period_days"].as_f64(), PERIOD, 0.01);
        assert_near(
            alert["variable_since"].as_f64(),
            first_detection(star),
            1e-3,
        );
        match star {
            Star::Forced => assert_near(alert["onset_time"].as_f64(), START, 2.0),
            _ => assert!(alert["onset_time"].is_null(), "{alert}"),
        }
    }
}

#[test]
fn ztfs_packets_tell_a_new_variable_and_an_onset_from_an_old_variable() {
    assert_novelties(ztf_packets, |_, packet| {
        let row = [packet["candidate"].clone()];
        Layout::like(&ztf_alert(row[0].clone(), &row, &[forced(json!({}))]), true)
    });
}

#[test]
fn so_do_rubins() {
    assert_novelties(rubin_packets, |_, packet| {
        let row = &packet["diaSource"];
        let example = json!({
            "diaSource": row, "prvDiaSources": [row], "prvDiaForcedSources": [row], "prvDiaNondetectionLimits": [row],
            "diaObject": {"firstDiaSourceMjdTai": START, "ra": 10.0, "dec": -20.0},
        });
        Layout::like(&example, true)
    });
}

#[test]
#[ignore = "needs LOOPWATCH_SURVEY_DATA"]
fn survey_data_so_do_packets_in_the_surveys_own_schemas() {
    let read = |path: &str| std::fs::read(survey_data(&format!("packets/{path}"))).unwrap();
    let real = read("ztf/boom/2695378462115010012.avro");
    let ztf = apache_avro::Reader::new(&real[..])
        .unwrap()
        .writer_schema()
        .clone();
    assert_novelties(ztf_packets, |_, _| Layout::of(ztf.clone()));
    assert_novelties(rubin_packets, |star, _| {
        // Upper limits left Rubin's schema with version 8.
        let id = if star == Star::New { 704 } else { 1101 };
        let text = read(&format!("rubin/schemas/{id}.avsc"));
        Layout::of(Schema::parse_str(str::from_utf8(&text).unwrap()).unwrap())
    });
}
