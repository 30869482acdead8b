//! What the score of the phase lattice means, and its part in a decision.

use loopwatch::engine::{AnalysisSettings, Engine};
use loopwatch::series::WindowSettings;

use crate::curves::{Story, observe, sawtooth};

fn mean_score(count: usize, amplitude: f64) -> f64 {
    let score = |seed| {
        let points = observe(seed, count, |_, time| amplitude * sawtooth(time / 0.57));
        Story::of(&points).last.phase_lattice.score.unwrap()
    };
    (0..6).map(score).sum::<f64>() / 6.0
}

#[test]
fn a_faint_stars_loop_sharpens_as_data_come_and_outscores_noise_of_any_length() {
    let star = [100, 300, 900].map(|count| mean_score(count, 0.12));
    assert!(
        star.is_sorted() && star[0] > 0.3 && star[2] > 0.65,
        "{star:?}"
    );
    let noise = [20, 60, 300, 900].map(|count| mean_score(count, 0.0));
    assert!(noise.iter().all(|score| *score < 0.35), "{noise:?}");
}

/// A wave in one quarter of a long curve has evidence at its period, but closes no loop.
#[test]
fn a_wave_that_the_rest_of_the_curve_lacks_alerts_only_if_the_loop_is_ignored() {
    let alerts = |use_loop_score| {
        let mut settings = AnalysisSettings::default();
        settings.use_loop_score = use_loop_score;
        let count = |seed| {
            let wave = |index, time: f64| {
                if index < 150 {
                    0.15 * sawtooth(time / 0.57)
                } else {
                    0.0
                }
            };
            let engine = Engine::new(WindowSettings::default(), settings.clone()).unwrap();
            Story::told_by(engine, &observe(seed, 600, wave), 600)
                .alerts
                .len()
        };
        (0..12).map(count).sum::<usize>()
    };
    let (with, without) = (alerts(true), alerts(false));
    assert!(2 * with < without, "{with}, {without}");
}
