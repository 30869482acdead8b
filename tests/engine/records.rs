//! Records say how new a period is, and never contradict themselves.

use std::f64::consts::TAU;

use loopwatch::engine::{Alert, Event, Novelty, Object, Status};
use loopwatch::series::{DetectionHistory, Observation, Update};

use crate::curves::{Story, engine, observe, sawtooth};

/// The first alert of a star whose packets say that it was first detected `days` before its
/// `quiet`-th point, after so many images without a detection.
fn first_alert(quiet: usize, days: f64, earlier_non_detections: u32) -> (Alert, f64) {
    let points = observe(1, quiet + 80, |index, time| {
        if index < quiet {
            0.0
        } else {
            sawtooth(time / 0.57)
        }
    });
    let first_detection = points[quiet].time - days;
    let (mut engine, mut object) = (engine(), Object::default());
    let alert = points.into_iter().enumerate().find_map(|(index, point)| {
        let mut update = Update::new("star", vec![point]);
        // Only the first packets reach back to the images before the detection.
        let earlier_non_detections = if index < quiet + 5 {
            earlier_non_detections
        } else {
            0
        };
        update.history = Some(DetectionHistory {
            first_detection,
            earlier_non_detections,
        });
        object = Object::from_bytes(&object.to_bytes()).unwrap();
        engine.update(&mut object, &update).alert
    });
    (alert.unwrap(), first_detection)
}

#[test]
fn novelty_tells_an_onset_and_a_new_variable_from_an_old_one() {
    let cases = [
        (100, 0.0, 100, Novelty::Onset),
        (0, 3.0, 400, Novelty::NewVariable),
        (0, 2000.0, 400, Novelty::Unknown),
        (0, 3.0, 2, Novelty::Unknown),
    ];
    for (quiet, days, non_detections, novelty) in cases {
        let (alert, first_detection) = first_alert(quiet, days, non_detections);
        assert_eq!(
            (alert.novelty, alert.variable_since),
            (Some(novelty), Some(first_detection))
        );
    }
}

#[test]
fn an_end_names_only_the_old_period_and_a_start_has_a_small_probability() {
    for seed in 0..8 {
        let star = |index, time: f64| {
            if (60..160).contains(&index) {
                sawtooth(time / 0.57)
            } else {
                0.0
            }
        };
        let story = Story::of(&observe(seed, 240, star));
        let [start, end] = &story.alerts[..] else {
            panic!("{:?}", story.alerts)
        };
        assert!(start.false_alarm_probability.unwrap() < 1e-3 && start.variable_since.is_none());
        assert_eq!(
            (end.event, end.novelty, end.ephemeris.period_days),
            (Event::NoLongerPeriodic, None, None)
        );
        assert!((end.previous_period_days.unwrap() - 0.57).abs() < 1e-3);
    }
}

#[test]
fn a_wave_seen_for_too_few_cycles_says_so() {
    let span = |points: &[Observation]| points[119].time - points[0].time;
    for cycles in [1.7, 2.2, 2.6] {
        let period = span(&observe(1, 120, |_, _| 0.0)) / cycles;
        let last = Story::of(&observe(1, 120, |_, time| {
            0.4 * (TAU * time / period).sin()
        }))
        .last;
        assert_eq!(last.status, Status::NotPeriodic);
        assert!(
            last.reason
                .as_ref()
                .is_some_and(|reason| reason.contains("cycles")),
            "{last:?}"
        );
    }
    assert_eq!(Story::of(&observe(1, 120, |_, _| 0.0)).last.reason, None);
}

#[test]
fn timestamps_years_ahead_do_not_become_the_time_of_later_records() {
    let sound = observe(1, 100, |_, time| sawtooth(time / 0.57));
    for years in [&[2.0][..], &[10.0], &[3.0, 8.0]] {
        let mut points = sound.clone();
        for years in years {
            points.insert(
                50,
                Observation::new(sound[99].time + 365.25 * years, "g", 16.0, Some(0.03)),
            );
        }
        let last = Story::of(&points).last;
        assert_eq!(last.time, sound[99].time);
        assert!(last.ephemeris.epoch_of_maximum.unwrap() <= last.time);
    }
}

#[test]
fn an_object_that_does_come_back_after_years_is_followed_from_its_second_visit() {
    let mut points = observe(1, 100, |_, time| sawtooth(time / 0.57));
    let back = points[99].time + 1000.0;
    points.extend([back, back + 2.0].map(|time| Observation::new(time, "g", 16.0, Some(0.03))));
    assert_eq!(Story::of(&points).last.time, back + 2.0);
}

#[test]
fn the_drawn_diagram_has_the_loop_that_the_score_reports() {
    let points = observe(1, 130, |_, time| sawtooth(time / 0.57));
    let (mut engine, mut object) = (engine(), Object::default());
    for (index, point) in points.into_iter().enumerate() {
        engine.update(&mut object, &Update::new("star", vec![point]));
        if index >= 110 {
            let explanation = engine.explain("star", &object);
            let lives = explanation.h1.iter().map(|[birth, death]| death - birth);
            let drawn = lives.fold(0.0, f64::max) / 3_f64.sqrt();
            let reported = explanation.score.score.unwrap();
            assert!((drawn - reported).abs() < 1e-3, "{drawn} and {reported}");
        }
    }
}
