//! No multiple, alias or double is announced in place of the period.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::engine::Event::{BecamePeriodic, PeriodChanged};
use loopwatch::series::Observation;

use crate::curves::{Story, normal, observe, sawtooth};

fn evenly(seed: u64, count: u32, step: f64, period: f64) -> Vec<Observation> {
    let mut random = Rng::with_seed(seed);
    let point = |index| {
        let time = 60_000.0 + f64::from(index) * step;
        let value = 15.0 + 0.3 * (TAU * time / period).sin() + 0.02 * normal(&mut random);
        Observation::new(time, "", value, Some(0.02))
    };
    (0..count).map(point).collect()
}

#[track_caller]
fn assert_names_only(story: &Story, period: f64) {
    for days in story
        .alerts
        .iter()
        .filter_map(|alert| alert.ephemeris.period_days)
    {
        assert!((days / period - 1.0).abs() < 0.02, "{days} is not {period}");
    }
}

#[test]
fn a_period_below_the_range_is_found_or_not_claimed() {
    for (seed, period) in (0..).zip([0.0201, 0.0252, 0.0304, 0.0387]) {
        let story = Story::of(&observe(seed, 400, |_, time| {
            0.3 * (TAU * time / period).sin()
        }));
        assert_names_only(&story, period);
        assert_names_only(
            &Story::of(&evenly(seed, 1500, 2.0 / 1440.0, period)),
            period,
        );
    }
}

#[test]
fn on_an_even_cadence_the_period_below_the_nyquist_frequency_is_announced() {
    for (seed, (step, period)) in (0..).zip([
        (0.1, 1.6537),
        (0.1, 0.43),
        (0.25, 5.3),
        (0.5, 3.7),
        (1.0, 7.7),
    ]) {
        let story = Story::of(&evenly(seed, 200, step, period));
        story.assert_found(period, 0.01);
        assert_names_only(&story, period);
    }
}

/// The second mode is a day's alias away from one and a half times the first, where a binary's is.
#[test]
fn a_double_mode_star_gets_its_strongest_mode() {
    for seed in 0..6 {
        let star =
            |_, time: f64| 0.25 * (TAU * time * 4.477).sin() + 0.13 * (TAU * time * 5.713).sin();
        Story::of(&observe(seed, 300, star)).assert_found(1.0 / 4.477, 1e-3);
    }
}

#[test]
fn a_change_to_about_half_the_period_is_told_and_one_to_exactly_half_is_not() {
    for seed in 0..6 {
        let story = |new: f64| {
            let star = |index, time: f64| sawtooth(time / if index < 150 { 0.578 } else { new });
            Story::of(&observe(seed, 300, star))
        };
        let near = story(0.288);
        assert_eq!(near.events(), [BecamePeriodic, PeriodChanged], "{seed}");
        assert!((near.alerts[1].ephemeris.period_days.unwrap() - 0.288).abs() < 5e-4);
        assert_eq!(story(0.289).events(), [BecamePeriodic], "{seed}");
    }
}
