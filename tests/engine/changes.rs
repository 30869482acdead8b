//! Stars that start, change and stop.

use loopwatch::engine::Event::{BecamePeriodic, NoLongerPeriodic, PeriodChanged};
use loopwatch::engine::Status;

use crate::curves::{Story, observe, sawtooth};

#[test]
fn a_star_that_starts_after_200_quiet_points_alerts_within_45_with_its_onset() {
    for seed in 0..12 {
        let points = observe(seed, 300, |index, time| {
            if index < 200 {
                0.0
            } else {
                sawtooth(time / 0.57)
            }
        });
        let story = Story::of(&points);
        story.assert_found(0.57, 1e-3);
        let alert = &story.alerts[0];
        assert!((201..=245).contains(&alert.observations), "{alert:?}");
        assert!(
            (points[190].time..points[210].time).contains(&alert.onset_time.unwrap()),
            "{alert:?}"
        );
    }
}

#[test]
fn a_strong_start_that_is_clear_within_a_dozen_visits_is_told_once() {
    for seed in 0..40 {
        let quiet = 10 + seed as usize % 10;
        let star = |index, time: f64| {
            let amplitude = if index < quiet { 0.0 } else { 3.0 };
            amplitude * sawtooth(time / 3.4)
        };
        let story = Story::of(&observe(seed, 120, star));
        assert!(!story.events().contains(&NoLongerPeriodic), "{seed}");
        assert_eq!(story.last.status, Status::Periodic, "{seed}");
    }
}

#[test]
fn a_new_period_and_an_end_are_each_told_once() {
    for seed in 0..8 {
        let star = |index, time: f64| match index {
            0..120 => sawtooth(time / 0.57),
            120..240 => sawtooth(time / 3.4),
            _ => 0.0,
        };
        let story = Story::of(&observe(seed, 360, star));
        assert_eq!(
            story.events(),
            [BecamePeriodic, PeriodChanged, NoLongerPeriodic],
            "{seed}"
        );
        let [_, change, end] = &story.alerts[..] else {
            unreachable!()
        };
        assert!((change.previous_period_days.unwrap() - 0.57).abs() < 1e-3);
        // While an alias fits as well, the alert names both. Settling that is no further change.
        let alternative = change.ephemeris.alternative.map(|other| other.period_days);
        let mut named = change.ephemeris.period_days.into_iter().chain(alternative);
        assert!(named.any(|days| (days - 3.4).abs() < 0.1), "{change:?}");
        assert!(
            (end.previous_period_days.unwrap() - 3.4).abs() < 0.01,
            "{end:?}"
        );
        assert!(
            (121..200).contains(&change.observations) && (241..320).contains(&end.observations),
            "{seed}: {}, {}",
            change.observations,
            end.observations
        );
        assert_eq!(story.last.status, Status::NotPeriodic);
    }
}

#[test]
fn a_weak_or_modulated_star_does_not_flap() {
    for seed in 0..8 {
        Story::of(&observe(seed, 500, |_, time| 0.12 * sawtooth(time / 0.57)))
            .assert_found(0.57, 1e-3);
        let blazhko = |_, time: f64| {
            (1.0 + 0.3 * (time / 7.0).sin()) * sawtooth(time / 0.57 + 0.04 * (time / 7.0).cos())
        };
        Story::of(&observe(seed, 500, blazhko)).assert_found(0.57, 1e-3);
    }
}

/// As after a new reference image, while the star fades, and in an outburst.
#[test]
fn a_star_whose_level_moves_goes_on_being_periodic() {
    let levels: [fn(f64) -> f64; 5] = [
        |_| 0.3,
        |_| 3.0,
        |_| 6.0,
        |since| since / 40.0,
        |since| -3.0 * (-since / 20.0).exp(),
    ];
    for (kind, level) in levels.into_iter().enumerate() {
        for seed in 0..12 {
            let star = |index: usize, time: f64| {
                let since = index.checked_sub(120);
                0.4 * sawtooth(time / 0.57) + since.map_or(0.0, |since| level(since as f64))
            };
            let story = Story::of(&observe(seed, 250, star));
            assert_eq!(story.events(), [BecamePeriodic], "{kind}, {seed}");
            story.assert_found(0.57, 1e-3);
        }
    }
}

#[test]
fn a_star_that_stops_at_another_level_is_told_to_have_stopped() {
    for seed in 0..8 {
        let star = |index, time: f64| match index {
            0..120 => sawtooth(time / 0.57),
            _ => 2.0,
        };
        let story = Story::of(&observe(seed, 250, star));
        assert_eq!(story.events(), [BecamePeriodic, NoLongerPeriodic], "{seed}");
    }
}

#[test]
fn a_star_that_starts_at_another_level_alerts_once() {
    for seed in 0..12 {
        let star = |index, time: f64| match index {
            0..200 => 0.0,
            _ => sawtooth(time / 0.57) - 1.0,
        };
        let story = Story::of(&observe(seed, 300, star));
        assert_eq!(story.events(), [BecamePeriodic], "{seed}");
        assert!(
            (201..=245).contains(&story.alerts[0].observations),
            "{seed}"
        );
        story.assert_found(0.57, 1e-3);
    }
}
