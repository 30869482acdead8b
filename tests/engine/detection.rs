//! What is found, at which period, and what is not.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::engine::{AnalysisSettings, Engine, Event, Lattice, Relation, Status};
use loopwatch::series::{Observation, WindowSettings};

use crate::curves::{Story, dip, engine, normal, observe, sawtooth};

#[test]
fn a_pulsator_is_found_early_with_all_that_an_observer_needs() {
    for seed in 0..8 {
        let story = Story::of(&observe(seed, 120, |_, time| {
            0.3 * (TAU * time / 0.6145).cos()
        }));
        story.assert_found(0.6145, 1e-4);
        assert!(story.alerts[0].observations <= 45 && story.alerts[0].onset_time.is_none());
        let ephemeris = story.last.ephemeris;
        assert!(
            (ephemeris.period_days.unwrap() - 0.6145).abs()
                < 4.0 * ephemeris.period_error_days.unwrap()
        );
        assert!(
            (ephemeris.amplitude.unwrap() - 0.6).abs() < 0.06,
            "{ephemeris:?}"
        );
        assert!((TAU * ephemeris.epoch_of_maximum.unwrap() / 0.6145).cos() > 0.9);
        assert!((TAU * ephemeris.epoch_of_minimum.unwrap() / 0.6145).cos() < -0.9);
    }
}

#[test]
fn a_binary_gets_its_orbital_period_if_its_minima_differ_and_is_offered_it_if_not() {
    for seed in 0..4 {
        let binary = |second: f64| {
            Story::of(&observe(seed, 150, |_, time| {
                0.6 * dip(time / 0.83, 0.08) + second * dip(time / 0.83 + 0.5, 0.08)
            }))
        };
        binary(0.35).assert_found(0.83, 1e-3);
        for twins in [binary(0.6), binary(0.56)] {
            twins.assert_found(0.415, 1e-3);
            assert_eq!(
                twins.last.ephemeris.alternative.unwrap().relation,
                Relation::Double
            );
        }
    }
}

#[test]
fn narrow_eclipses_and_long_periods_are_found() {
    for seed in 0..4 {
        Story::of(&observe(seed, 300, |_, time| dip(time / 2.867, 0.02))).assert_found(2.867, 1e-3);
        Story::of(&observe(seed, 600, |_, time| {
            2.0 * (TAU * time / 270.0).sin()
        }))
        .assert_found(270.0, 0.02);
    }
}

#[test]
fn offsets_between_fields_and_outliers_do_not_hide_a_star() {
    let mut points = observe(1, 120, |index, time| {
        sawtooth(time / 0.57) + if index % 23 == 9 { 4.0 } else { 0.0 }
    });
    for point in points.iter_mut().step_by(3) {
        (point.field, point.value) = (1, point.value + 2.0);
    }
    Story::of(&points).assert_found(0.57, 1e-4);
}

#[test]
fn red_noise_transients_and_the_observatorys_rhythms_raise_no_alert() {
    for seed in 0..12 {
        let (mut random, mut walk) = (Rng::with_seed(seed + 100), (0.0, 0.0));
        let mut agn = |_, time: f64| {
            let kept = ((walk.0 - time) / 100.0_f64).exp();
            walk = (
                time,
                kept * walk.1 + 0.3 * (1.0 - kept * kept).sqrt() * normal(&mut random),
            );
            walk.1
        };
        let kinds: [&mut dyn FnMut(usize, f64) -> f64; 4] = [
            &mut agn,
            &mut |_, time| {
                -2.0 / (((time - 60_040.0) / 50.0).exp() + ((60_040.0 - time) / 8.0).exp())
            },
            &mut |_, time| {
                0.05 * (TAU * time * 1.002_738).sin() + 0.04 * (TAU * time / 29.53).sin()
            },
            &mut |index, _| if index * index % 31 == 2 { 1.5 } else { 0.0 },
        ];
        for (number, kind) in kinds.into_iter().enumerate() {
            assert_eq!(
                Story::of(&observe(seed, 200, kind)).events(),
                [],
                "kind {number}, seed {seed}"
            );
        }
    }
}

#[test]
fn one_step_is_no_period() {
    for seed in 0..40 {
        let points = observe(seed, 30, |index, _| {
            if index < 10 + seed as usize % 16 {
                0.0
            } else {
                3.0
            }
        });
        assert_eq!(Story::of(&points).events(), [], "{seed}");
    }
}

#[test]
fn exposures_within_minutes_count_as_one() {
    for seed in 0..8 {
        let repeat = |point: Observation| {
            (0..6).map(move |shot| {
                let mut again = point.clone();
                again.time += f64::from(shot) * 40.0 / 86_400.0;
                again
            })
        };
        let points: Vec<_> = observe(seed, 40, |_, _| 0.0)
            .into_iter()
            .flat_map(repeat)
            .collect();
        assert_eq!(Story::of(&points).events(), []);
        assert_eq!(
            Story::of(&points[..60]).last.status,
            Status::InsufficientData
        );
    }
}

/// A sinusoid whose phase is a random walk of `drift` radians a cycle.
fn drifting(count: u32, step: f64, period: f64, drift: f64) -> Vec<Observation> {
    let (mut random, mut phase) = (Rng::with_seed(3), 0.0_f64);
    let point = |index| {
        phase += TAU * step / period + drift * (step / period).sqrt() * normal(&mut random);
        Observation::new(
            f64::from(index) * step,
            "",
            phase.sin() + 0.1 * normal(&mut random),
            None,
        )
    };
    (0..count).map(point).collect()
}

#[test]
fn the_time_lattice_alerts_alone_for_a_phase_that_drifts() {
    let mut settings = AnalysisSettings::default();
    settings.phase_lattice_alerts = false;
    let points = drifting(1000, 1.0 / 48.0, 0.4, 0.7);
    let story = Story::told_by(
        Engine::new(WindowSettings::default(), settings).unwrap(),
        &points,
        1,
    );
    story.assert_found(0.4, 0.08);
    assert_eq!(story.alerts[0].lattice, Some(Lattice::Time));
    Story::of(&points).assert_found(0.4, 0.08);
}

#[test]
fn a_drifting_signal_that_stops_is_told_once() {
    let mut points = drifting(2000, 1.0 / 48.0, 0.2, 0.7);
    let mut random = Rng::with_seed(1);
    points[1000..]
        .iter_mut()
        .for_each(|point| point.value = 0.1 * normal(&mut random));
    let story = Story::told_by(engine(), &points, 5);
    assert_eq!(
        story.events(),
        [Event::BecamePeriodic, Event::NoLongerPeriodic],
        "{:?}",
        story.alerts
    );
    assert!(
        (story.alerts[1].onset_time.unwrap() - points[1000].time).abs() < 2.0,
        "{:?}",
        story.alerts
    );
}

#[test]
fn a_dense_series_keeps_its_whole_span() {
    let story = Story::told_by(engine(), &drifting(18_000, 1.0 / 720.0, 2.3, 0.1), 50);
    story.assert_found(2.3, 0.05);
    assert_eq!(story.last.observations, 18_000);
    assert!(story.last.time_lattice.spacing_days.unwrap() > 0.2);
}

#[test]
fn seconds_work_by_configuration() {
    let (second, mut settings) = (1.0 / 86_400.0, AnalysisSettings::default());
    (
        settings.min_period_days,
        settings.max_period_days,
        settings.ground_based,
    ) = (2.0 * second, 600.0 * second, false);
    let engine = Engine::new(WindowSettings::default(), settings).unwrap();
    Story::told_by(engine, &drifting(400, second, 17.0 * second, 0.0), 1)
        .assert_found(17.0 * second, 0.01);
}
