//! The barycentric correction: applied once, inside the analysis alone.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::engine::{AnalysisSettings, Engine, Object, Score, Status};
use loopwatch::series::{Observation, Position, TimeFrame, Update, WindowSettings};

use crate::curves::normal;

const PERIOD: f64 = 9.0 / 1440.0 + 1e-6;

/// The light time to the Sun for a star at ecliptic longitude and latitude zero, from the solar
/// coordinates of the Astronomical Almanac, at J2000. The barycentre is within 5 s of the Sun.
fn light_time(mjd: f64) -> f64 {
    let anomaly = (357.529 + 0.985_600_28 * (mjd - 51_544.5)).to_radians();
    let longitude =
        anomaly + (282.94 + 1.915 * anomaly.sin() + 0.02 * (2.0 * anomaly).sin()).to_radians();
    -(1.000_14 - 0.016_71 * anomaly.cos()) * longitude.cos() * 499.005 / 86_400.0
}

/// The last score of a 9-minute star over three years, whose times are `actual` but said to be `stated`.
fn last_score(actual: TimeFrame, stated: TimeFrame) -> Score {
    let (mut settings, mut random) = (AnalysisSettings::default(), Rng::with_seed(1));
    settings.min_period_days = 0.005;
    let point = |night: u32| {
        let time = 60_000.0 + f64::from(5 * night) + 0.3 * random.f64();
        let corrected = time + light_time(time);
        let value = 0.1 * (TAU * corrected / PERIOD).cos() + 0.03 * normal(&mut random);
        Observation::new(
            if actual == TimeFrame::Corrected {
                corrected
            } else {
                time
            },
            "g",
            value,
            Some(0.03),
        )
    };
    let points: Vec<_> = (0..220).map(point).collect();
    let (mut engine, mut object) = (
        Engine::new(WindowSettings::default(), settings).unwrap(),
        Object::default(),
    );
    for some in points.chunks(44) {
        let mut update = Update::new("star", some.to_vec());
        (update.position, update.time_frame) = (Some(Position { ra: 0.0, dec: 0.0 }), stated);
        engine.update(&mut object, &update);
        object = Object::from_bytes(&object.to_bytes()).unwrap();
    }
    let score = engine.last_score("star", &object);
    assert_eq!(score.time, points[219].time);
    score
}

fn is_found(score: &Score) -> bool {
    score.status == Status::Periodic
        && (score.ephemeris.period_days.unwrap() - PERIOD).abs() < 3e-9
        && score.score.unwrap() > 0.7
}

#[test]
fn a_nine_minute_star_comes_out_over_three_years_with_epochs_in_the_inputs_time() {
    let score = last_score(TimeFrame::Topocentric, TimeFrame::Topocentric);
    assert!(is_found(&score), "{score:?}");
    let epoch = score.ephemeris.epoch_of_maximum.unwrap();
    assert!((TAU * (epoch + light_time(epoch)) / PERIOD).cos() > 0.9 && epoch <= score.time);
    assert!(!is_found(&last_score(
        TimeFrame::Topocentric,
        TimeFrame::Unknown
    )));
}

#[test]
fn corrected_times_are_left_alone() {
    for stated in [TimeFrame::Corrected, TimeFrame::Unknown] {
        assert!(
            is_found(&last_score(TimeFrame::Corrected, stated)),
            "{stated:?}"
        );
    }
}
