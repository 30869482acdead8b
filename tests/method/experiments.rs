//! The quick ones of the experiments in `docs/paper.md`.

use std::f64::consts::TAU;

use loopwatch::sse::{SseSettings, TimeSeries, analyse, choose_dimension, embed, shuffled_scores};
use loopwatch::topology::correlation_dimension;

use crate::signals::{henon, periodic, score, uniform, unnormalised, white_noise, with_gaps};

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len();
    values.sum::<f64>() / count as f64
}

#[test]
fn table_1_with_no_gaps() {
    for (count, m, expected) in [(100, 6, 0.53), (500, 8, 0.94), (1000, 26, 0.86)] {
        let found = score(&periodic(count, 0.1), m + 1);
        assert!((found - expected).abs() < 0.02, "n = {count}: {found}");
    }
}

#[test]
fn table_2_with_no_gaps() {
    for (count, m, published) in [(50, 3, 0.30), (100, 3, 0.26), (500, 11, 0.14)] {
        let found = mean((0..8u32).map(|seed| score(&white_noise(count, seed.into()), m + 1)));
        assert!((found - published).abs() < 0.06, "n = {count}: {found}");
    }
}

#[test]
fn m_of_2_scores_noise_as_periodic() {
    assert!(score(&white_noise(500, 1), 3) > 0.9);
    assert!(score(&white_noise(500, 1), 4) < 0.25);
}

#[test]
fn the_henon_map_keeps_its_dimension_through_gaps() {
    for share in [0.0, 0.25, 0.5] {
        let found = mean((0..60u32).map(|seed| {
            let vectors = embed(
                &with_gaps(&henon(500, seed.into()), share, seed.into()),
                &unnormalised(2),
            );
            correlation_dimension(&vectors.unwrap()).unwrap().unwrap()
        }));
        assert!((found - 1.22).abs() <= 0.04, "{share} missing: {found}");
    }
}

#[test]
fn false_neighbours_find_the_henon_maps_two_dimensions_and_none_for_noise() {
    let up_to_six = SseSettings::with_dimension(6);
    assert_eq!(
        choose_dimension(&with_gaps(&henon(1000, 1), 0.2, 1), &up_to_six),
        Ok(Some(2))
    );
    assert_eq!(choose_dimension(&white_noise(500, 1), &up_to_six), Ok(None));
}

#[test]
fn four_waves_make_loops_when_a_vector_spans_their_period() {
    let waves: [fn(f64) -> f64; 4] = [
        |phase| phase,
        |phase| (TAU * phase).sin(),
        |phase| (phase - 0.5).signum(),
        |phase| (phase - 0.5).abs(),
    ];
    let phases = || (0..200).map(|step| (f64::from(step % 20) + 0.5) / 20.0);
    let scores = waves.map(|wave| score(&uniform(phases().map(wave)), 20));
    assert!(
        scores
            .iter()
            .all(|&score| score > 0.45 && score <= scores[1]),
        "{scores:?}"
    );
}

#[test]
fn shuffles_tell_a_signal_from_denoised_noise() {
    let shuffles_as_high = |series: &TimeSeries, settings: &SseSettings| {
        let score = analyse(series, settings).unwrap().score.score;
        let shuffled = shuffled_scores(series, settings, 1).unwrap().take(39);
        (
            score,
            shuffled
                .map(Result::unwrap)
                .filter(|&other| other >= score)
                .count(),
        )
    };
    let mut settings = SseSettings::with_dimension(7);
    assert_eq!(shuffles_as_high(&periodic(100, 0.1), &settings).1, 0);
    settings.denoise = Some(4.0);
    let noise = (0..20).map(|seed| shuffles_as_high(&white_noise(100, seed), &settings));
    let (scores, counts): (Vec<f64>, Vec<usize>) = noise.unzip();
    assert!(
        scores.iter().filter(|&&score| score > 0.7).count() >= 4,
        "{scores:?}"
    );
    assert!(
        counts.iter().filter(|&&count| count == 0).count() <= 2,
        "{counts:?}"
    );
}
