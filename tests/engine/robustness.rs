//! What the results do not depend on, and what cannot break the engine.

use loopwatch::engine::Object;
use loopwatch::series::{Observation, Update};

use crate::curves::{Story, engine, observe, sawtooth};

#[test]
fn neither_storing_nor_other_objects_change_a_result() {
    let points = observe(2, 260, |index, time| {
        if (60..180).contains(&index) {
            sawtooth(time / 0.57)
        } else {
            0.0
        }
    });
    let others = observe(3, 260, |_, time| sawtooth(time / 4.1));
    let (mut alone, mut shared) = (engine(), engine());
    let (mut kept, mut other, mut stored) = (
        Object::default(),
        Object::default(),
        Object::default().to_bytes(),
    );
    let mut alerts = 0;
    for (point, other_point) in points.into_iter().zip(others) {
        shared.update(&mut other, &Update::new("other", vec![other_point]));
        let (update, mut restored) = (
            Update::new("star", vec![point]),
            Object::from_bytes(&stored).unwrap(),
        );
        let (expected, found) = (
            alone.update(&mut kept, &update),
            shared.update(&mut restored, &update),
        );
        assert_eq!(
            (&found.score, &found.alert),
            (&expected.score, &expected.alert)
        );
        alerts += usize::from(found.alert.is_some());
        stored = restored.to_bytes();
    }
    assert_eq!(alerts, 2);
}

#[test]
fn a_message_that_adds_nothing_changes_nothing() {
    let (mut engine, mut object) = (engine(), Object::default());
    let update = Update::new("star", observe(1, 50, |_, time| sawtooth(time / 0.57)));
    engine.update(&mut object, &update);
    let before = object.clone();
    let outcome = engine.update(&mut object, &update);
    assert_eq!(
        (outcome.score, outcome.alert, outcome.timings),
        (None, None, Default::default())
    );
    assert_eq!(object, before);
}

#[test]
fn one_absurd_timestamp_neither_flushes_the_window_nor_spoils_the_search() {
    for (place, time) in [
        (0, 1e300),
        (30, 2_460_000.0),
        (30, 0.0),
        (0, -1e9),
        (30, 63_500.0),
    ] {
        let mut points = observe(1, 100, |_, time| sawtooth(time / 0.57));
        points.insert(place, Observation::new(time, "g", 16.0, Some(0.03)));
        let story = Story::of(&points);
        assert!(story.last.observations >= 100);
        story.assert_found(0.57, 1e-3);
    }
}

#[test]
fn no_numbers_make_it_panic_or_say_nonsense() {
    let odd = [
        0.0,
        -0.0,
        1.0,
        5e-324,
        1e-300,
        1e-30,
        1e30,
        1e300,
        f64::MAX,
        f64::MIN,
        f64::NAN,
        f64::INFINITY,
    ];
    let (mut engine, mut random) = (engine(), fastrand::Rng::with_seed(1));
    for seed in 0..150 {
        let mut object = Object::default();
        let (share, scale) = (random.f64().powi(3), odd[random.usize(2..8)]);
        for mut point in observe(seed, 50, |_, time| sawtooth(time / 0.57)) {
            let mut spoil = |usual: f64| {
                if random.f64() < share {
                    odd[random.usize(..odd.len())]
                } else {
                    usual
                }
            };
            (point.time, point.value, point.error) = (
                spoil(point.time),
                spoil(point.value * scale),
                Some(spoil(0.03 * scale)),
            );
            if let Some(score) = engine
                .update(&mut object, &Update::new("star", vec![point]))
                .score
            {
                let shares = [
                    score.score,
                    score.false_alarm_probability,
                    score.time_lattice.p_value,
                ];
                assert!(
                    shares
                        .iter()
                        .flatten()
                        .all(|share| (0.0..=1.0).contains(share)),
                    "{score:?}"
                );
                assert!(
                    score.ephemeris.period_days.is_none_or(|days| days > 0.0),
                    "{score:?}"
                );
            }
        }
        assert_eq!(
            Object::from_bytes(&object.to_bytes()).unwrap().to_bytes(),
            object.to_bytes()
        );
        loopwatch::web::plot::object_figure(&object, &engine.explain("star", &object));
    }
}

/// Each number of a periodic star's stored analysis in turn becomes huge, tiny or negative.
#[test]
fn damaged_state_is_refused_or_goes_on() {
    let mut points = observe(1, 61, |_, time| sawtooth(time / 0.57));
    let next = Update::new("star", points.split_off(40));
    let (mut engine, mut object) = (engine(), Object::default());
    assert!(
        engine
            .update(&mut object, &Update::new("star", points))
            .alert
            .is_some()
    );
    let (bytes, mut refused) = (object.to_bytes(), 0);
    for place in object.window().len() * 21..bytes.len() {
        for byte in [0x00, 0x46, 0x7f, 0xc6] {
            let mut damaged = bytes.clone();
            damaged[place] = byte;
            let Ok(mut opened) = Object::from_bytes(&damaged) else {
                refused += 1;
                continue;
            };
            engine.update(&mut opened, &next);
            assert_eq!(opened.window().len(), 61);
        }
    }
    assert!(refused > 0);
}
