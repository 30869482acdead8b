//! Subsequences, their spacing, and their vectors.

use std::collections::BTreeSet;

use loopwatch::sse::{SseError, SseSettings, TimeSeries, analyse, embed, normalise, subsequences};
use loopwatch::topology::Cloud;
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;

use crate::signals::{periodic, points, uniform, unnormalised, with_gaps};
use crate::strategies::seeded;

fn cut(times: &[f64], spacings: &[f64], tolerance: f64, min_length: usize) -> Vec<Vec<f64>> {
    let series = TimeSeries::new(times.iter().map(|&time| (time, 0.0))).unwrap();
    let mut settings = SseSettings::with_dimension(1);
    settings.spacings = spacings.to_vec();
    settings.tolerance = tolerance;
    settings.min_length = min_length;
    let times_of = |members: &[usize]| members.iter().map(|&index| series.times()[index]).collect();
    subsequences(&series, &settings)
        .unwrap()
        .iter()
        .map(times_of)
        .collect()
}

/// The paper's text: take the longest progression that is left, again and again.
fn longest_first(
    mut times: BTreeSet<u32>,
    spacings: &BTreeSet<u32>,
    min_length: usize,
) -> Vec<Vec<f64>> {
    let mut found = Vec::new();
    for &spacing in spacings {
        loop {
            let from = |&start: &u32| {
                (start..)
                    .step_by(spacing as usize)
                    .take_while(|t| times.contains(t))
                    .collect()
            };
            let longest = times.iter().rev().map(from).max_by_key(Vec::len);
            let Some(longest) = longest.filter(|longest: &Vec<u32>| longest.len() >= min_length)
            else {
                break;
            };
            times.retain(|time| !longest.contains(time));
            found.push(longest.into_iter().map(f64::from).collect());
        }
    }
    found
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn subsequences_are_the_longest_progressions(
        times in btree_set(0..90u32, 2..60),
        spacings in btree_set(1..25u32, 1..4),
        min_length in 2..6usize,
    ) {
        let floats = |set: &BTreeSet<u32>| set.iter().rev().map(|&x| f64::from(x)).collect::<Vec<_>>();
        let found = cut(&floats(&times), &floats(&spacings), 0.0, min_length);
        prop_assert_eq!(found, longest_first(times, &spacings, min_length));
    }

    #[test]
    fn with_a_tolerance_chains_are_disjoint_regular_and_cannot_be_joined(
        times in vec(0.0..30.0f64, 2..80),
        tolerance in 0.01..0.5f64,
    ) {
        let chains = cut(&times, &[1.0], tolerance, 1);
        let fits = |from: f64, to: f64| (to - from - 1.0).abs() <= tolerance;
        let mut times = times;
        let mut used = chains.concat();
        times.sort_by(f64::total_cmp);
        used.sort_by(f64::total_cmp);
        prop_assert_eq!(used, times);
        for chain in &chains {
            prop_assert!(chain.windows(2).all(|pair| fits(pair[0], pair[1])));
            prop_assert!(!chains.iter().any(|other| fits(chain[chain.len() - 1], other[0])));
        }
    }
}

#[test]
fn the_longer_chain_wins_a_contested_point() {
    let chains = cut(&[0.0, 0.95, 1.875, 2.0, 3.0], &[1.0], 0.15, 2);
    assert_eq!(chains, [[0.0, 0.95, 2.0, 3.0]]);
    let chains = cut(&[0.0, 0.9, 1.85, 2.0, 3.0], &[1.0], 0.16, 2);
    assert_eq!(chains, [[0.0, 0.9, 1.85, 3.0]]);
}

#[test]
fn the_step_survives_the_ways_in_which_times_are_written() {
    let series = with_gaps(&periodic(1000, 0.1), 0.2, 1);
    let count = |write: &dyn Fn(f64) -> String| {
        let rewritten = points(&series).map(|(time, value)| (write(time).parse().unwrap(), value));
        embed(
            &TimeSeries::new(rewritten).unwrap(),
            &SseSettings::default(),
        )
        .unwrap()
        .len()
    };
    let expected = count(&|time| {
        (time / (12.0 * std::f64::consts::PI / 999.0))
            .round()
            .to_string()
    });
    assert!(expected > 300);
    assert_eq!(count(&|time| time.to_string()), expected);
    assert_eq!(count(&|time| format!("{time:.3}")), expected);
    assert_eq!(count(&|time| format!("{time:.4e}")), expected);
    assert_eq!(count(&|time| (time as f32).to_string()), expected);
    assert_eq!(
        count(&|time| format!("{:.5}", time + 2_459_000.5)),
        expected
    );
    assert_eq!(count(&|time| (time * 1e-200).to_string()), expected);
}

#[test]
fn the_step_is_found_among_many_gaps_and_a_stray_point() {
    for seed in 0..20 {
        let sparse = with_gaps(&uniform([0.0; 500]), 0.8, seed);
        let series = TimeSeries::new(points(&sparse).chain([(250.5, 0.0)])).unwrap();
        assert_eq!(
            analyse(&series, &SseSettings::default()).unwrap().spacings,
            [1.0]
        );
    }
}

#[test]
fn jitter_needs_a_tolerance() {
    let mut random = fastrand::Rng::with_seed(1);
    let times = (0..200).map(|step| f64::from(step) + 0.1 * random.f64());
    let series = TimeSeries::new(times.map(|time| (time, time.sin()))).unwrap();
    let mut settings = SseSettings::default();
    assert_eq!(embed(&series, &settings).unwrap().len(), 0);
    settings.tolerance = 0.12;
    assert_eq!(embed(&series, &settings).unwrap().len(), 197);
}

#[test]
fn normalising_drops_constant_vectors_and_works_at_any_scale() {
    let shape = |scale: f64| [-scale, scale, -scale, scale];
    let vectors = [
        shape(1.0),
        [0.1; 4],
        shape(f64::MAX),
        [0.0; 4],
        shape(1e-310),
        [1e300; 4],
    ];
    let unit = normalise(&Cloud::from_points(vectors).unwrap());
    assert_eq!(unit.len(), 3);
    for vector in unit.points() {
        assert!(
            vector
                .iter()
                .zip(shape(0.5))
                .all(|(x, y)| (x - y).abs() < 1e-12),
            "{vector:?}"
        );
    }
}

#[test]
fn short_and_constant_series_score_zero() {
    let mut settings = SseSettings::default();
    for threshold in [None, Some(1.0)] {
        settings.denoise = threshold;
        for series in [
            uniform([]),
            uniform([1.0]),
            uniform([1.0, 2.0]),
            uniform([0.1; 50]),
        ] {
            let score = analyse(&series, &settings).unwrap().score;
            assert_eq!((score.vectors, score.score, score.bar), (0, 0.0, None));
        }
    }
    settings.dimension = usize::MAX;
    settings.delay = usize::MAX;
    assert_eq!(
        analyse(&periodic(50, 0.1), &settings)
            .unwrap()
            .score
            .vectors,
        0
    );
}

#[test]
fn bad_input_is_named() {
    assert_eq!(
        TimeSeries::new([(0.0, 1.0), (1.0, f64::NAN)]),
        Err(SseError::NotFinite { point: 1 })
    );
    let mut settings = unnormalised(4);
    settings.spacings = vec![1.0];
    settings.tolerance = 1.0;
    let error = embed(&uniform([1.0]), &settings).unwrap_err();
    assert_eq!(error.to_string(), "tolerance must be less than the spacing");
    let too_large = embed(&uniform((0..20_000).map(f64::from)), &unnormalised(10_000));
    assert!(matches!(too_large, Err(SseError::EmbeddingTooLarge { .. })));
}
