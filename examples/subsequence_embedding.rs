//! The paper's method, step by step, on a noisy signal with gaps.
//!
//! ```sh
//! cargo run --example subsequence_embedding
//! ```

use std::f64::consts::TAU;

use loopwatch::sse::{self, SseError, SseSettings, TimeSeries};

fn main() -> Result<(), SseError> {
    // A sine of period 8.3 in noise as strong as itself, with a tenth of the points missing.
    let mut random = fastrand::Rng::with_seed(1);
    let series = TimeSeries::new((0..300).map(f64::from).filter_map(|time| {
        let value = (TAU * time / 8.3).sin() + 2.0 * (random.f64() - 0.5);
        (random.f64() > 0.1).then_some((time, value))
    }))?;

    // The loop is roundest when a vector spans about one period.
    let mut settings = SseSettings::with_dimension(8);
    let subsequences = sse::subsequences(&series, &settings)?;
    let vectors = sse::embed(&series, &settings)?;
    println!(
        "{} points give {} subsequences and {} vectors",
        series.times().len(),
        subsequences.len(),
        vectors.len()
    );

    let score = sse::analyse(&series, &settings)?.score.score;
    println!("score: {score:.2}");

    // A score means little until it is set beside those of the same values in random orders.
    let shuffled = sse::shuffled_scores(&series, &settings, 0)?.take(99);
    let shuffled = shuffled.collect::<Result<Vec<_>, _>>()?;
    let as_high = shuffled.iter().filter(|&&other| other >= score).count();
    println!("{as_high} of {} shuffles score as high", shuffled.len());

    settings.denoise = Some(8.0);
    let denoised = sse::analyse(&series, &settings)?.score.score;
    println!("score after denoising: {denoised:.2}");
    Ok(())
}
