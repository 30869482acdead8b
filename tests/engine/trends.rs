//! A period on top of a trend or a transient, where each band has a trend of its own.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::series::Observation;

use crate::curves::{Story, normal};

/// A supernova that fades by three magnitudes in r, and less and more steeply at first in g.
fn supernova(seed: u64, amplitude: f64, period: f64) -> Vec<Observation> {
    let mut random = Rng::with_seed(seed);
    let mut points = Vec::new();
    for night in 0..240 {
        if random.f64() > 0.45 {
            continue;
        }
        let evening = f64::from(night) + 0.15 * random.f64();
        for (band, days) in [("g", evening), ("r", evening + 0.03 + 0.05 * random.f64())] {
            let trend = if band == "g" {
                2.0 - 2.0 * (-days / 90.0).exp()
            } else {
                days / 80.0
            };
            let value =
                15.0 + trend + amplitude * (TAU * days / period).sin() + 0.03 * normal(&mut random);
            points.push(Observation::new(60_000.3 + days, band, value, Some(0.03)));
        }
    }
    points
}

#[test]
fn an_undulating_supernova_alerts_once_with_its_period() {
    for (seed, period) in (0..).zip([12.4, 12.4, 7.3, 3.1, 0.57, 17.0]) {
        let story = Story::of(&supernova(seed, 0.06, period));
        story.assert_found(period, 0.02);
        let announced = story.alerts[0].ephemeris.period_days.unwrap();
        assert!(
            (announced / period - 1.0).abs() < 0.04,
            "{announced} is not {period}"
        );
    }
}

#[test]
fn a_smooth_supernova_does_not() {
    for seed in 0..30 {
        assert_eq!(Story::of(&supernova(seed, 0.0, 1.0)).events(), [], "{seed}");
    }
}
