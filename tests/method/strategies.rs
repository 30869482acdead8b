//! Seeded inputs for the property tests.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use loopwatch::topology::Cloud;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Clouds in general position, on grids (full of ties and repeats), and on noisy circles.
pub fn clouds(points: RangeInclusive<usize>) -> impl Strategy<Value = Cloud> {
    let dimensions = prop_oneof![1..=4usize, 5..=30usize];
    (dimensions, points, 0..4).prop_flat_map(|(dimension, points, kind)| {
        vec(-1.0..1.0f64, dimension * points).prop_map(move |mut coordinates| {
            match kind {
                0 => {}
                1 => coordinates.iter_mut().for_each(|x| *x = x.signum()),
                2 => coordinates.iter_mut().for_each(|x| *x = (2.0 * *x).round()),
                _ => coordinates.chunks_mut(dimension).for_each(move_near_circle),
            }
            Cloud::new(dimension, coordinates).unwrap()
        })
    })
}

fn move_near_circle(point: &mut [f64]) {
    let angle = point[0] * TAU;
    let circle = [angle.cos(), angle.sin()]
        .into_iter()
        .chain(std::iter::repeat(0.0));
    for (x, on_circle) in point.iter_mut().zip(circle) {
        *x = on_circle + 0.1 * *x;
    }
}
