//! The running sums against sums made from nothing, on streams with late points, repeats and
//! evictions. `period::evidence::fit` compares the sequential likelihood with a dense one.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::*;
use crate::engine::{AnalysisSettings, Engine, Object};
use crate::period::phase_lattice::PhaseEmbedder;
use crate::series::{Observation, Update, WindowSettings};

/// A star or noise in two bands, with pairs of close exposures, some sent late and some twice.
fn stream(random: &mut Rng) -> Vec<Observation> {
    let (amplitude, mut time) = (f64::from(random.u8(..3)) * 0.1, 60_000.0);
    let mut points = Vec::new();
    for _ in 0..400 {
        time += if random.u8(..4) == 0 {
            0.002
        } else {
            0.1 + 2.0 * random.f64()
        };
        let value = 16.0 + amplitude * (TAU * time / 0.57).sin() + 0.1 * random.f64();
        points.push(Observation::new(
            time,
            ["g", "r"][random.usize(..2)],
            value,
            Some(0.02 + 0.02 * random.f64()),
        ));
        match (random.u8(..40), points.len()) {
            (0, count @ 5..) => points.swap(count - 1, count - 4),
            (1, count) => points.push(points[random.usize(..count)].clone()),
            _ => {}
        }
    }
    points
}

/// The sums of one visit after another, from those that a rebuild left.
fn from_nothing(rebuilt: &IncrementalFit, object: &ObjectView, visit_length: f64) -> RunningSums {
    let points: Vec<_> = object
        .window
        .plausible_points(Some(rebuilt.open_from))
        .collect();
    let (mut sums, mut rest) = (rebuilt.closed, &points[..]);
    while let Some(first) = rest.first() {
        let (visit, later) =
            rest.split_at(rest.partition_point(|point| point.time - first.time < visit_length));
        rebuilt
            .add_visit(&mut sums, object, visit.iter().copied())
            .unwrap();
        rest = later;
    }
    sums
}

#[test]
fn extended_sums_equal_those_made_from_nothing_and_the_loop_keeps_up() {
    let (mut extended, mut after_late, mut with_eviction) = (0, 0, 0);
    for seed in 0..9 {
        let window = WindowSettings {
            max_observations: [150, 20_000][seed as usize % 2],
            ..WindowSettings::default()
        };
        let mut engine = Engine::new(window, AnalysisSettings::default()).unwrap();
        let (mut object, mut rebuilt, mut embedder) =
            (Object::default(), None, PhaseEmbedder::default());
        for point in stream(&mut Rng::with_seed(seed)) {
            let is_late = rebuilt
                .as_ref()
                .is_some_and(|fit: &IncrementalFit| point.time < fit.open_from);
            let intake = engine
                .update(&mut object, &Update::new("star", vec![point]))
                .intake;
            let Some(tracker) = object.tracker.as_deref().filter(|_| intake.added > 0) else {
                continue;
            };
            let Some(fit) = tracker.fit.as_deref() else {
                continue;
            };
            if fit.added == 0 {
                after_late += usize::from(is_late);
                rebuilt = Some(fit.clone());
                continue;
            }
            assert!(!is_late, "a late point must rebuild");
            let (view, visit_length) = (
                object.view("star"),
                engine.detector.segment.curve.visit_length,
            );
            let sums = fit.clone().extend(&view, 0, visit_length).unwrap();
            assert_eq!(
                sums,
                from_nothing(rebuilt.as_ref().unwrap(), &view, visit_length)
            );
            let (kept, exact) = (
                tracker.phase_loop.unwrap(),
                embedder.find_loop(&sums.profiles),
            );
            assert!(
                (kept.score() - exact.score()).abs() < 0.04,
                "{kept:?}, {exact:?}"
            );
            extended += 1;
            with_eviction += intake.evicted;
        }
    }
    assert!(
        extended > 2000 && after_late > 10 && with_eviction > 500,
        "{extended}, {after_late}, {with_eviction}"
    );
}

/// The frozen frequency and noise models are all that the two differ by.
#[test]
fn extended_evidence_is_near_that_of_a_refit() {
    let mut random = Rng::with_seed(1);
    let mut engine = Engine::new(WindowSettings::default(), AnalysisSettings::default()).unwrap();
    let (mut object, mut compared) = (Object::default(), 0);
    for night in 0..300 {
        let time = 60_000.0 + f64::from(night) + 0.3 * random.f64();
        let value = 0.06 * (TAU * time / 0.57).sin() + 0.1 * random.f64();
        let update = Update::new("star", vec![Observation::new(time, "g", value, Some(0.03))]);
        let mut refitted = object.clone();
        refitted
            .tracker
            .iter_mut()
            .for_each(|tracker| tracker.fit = None);
        let [extended, exact] = [&mut object, &mut refitted].map(|object| {
            engine.update(object, &update);
            object
                .tracker
                .as_ref()
                .and_then(|tracker| Some(tracker.state.period()?.evidence))
        });
        if let (Some(extended), Some(exact), 60..) = (extended, exact, night) {
            assert!(
                (extended - exact).abs() < 3.0 + 0.05 * exact,
                "{extended}, {exact} on night {night}"
            );
            compared += usize::from(extended != exact);
        }
    }
    assert!(compared > 150);
}
