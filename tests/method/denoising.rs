//! The Fourier denoiser.

use std::f64::consts::TAU;

use loopwatch::sse::{SseError, SseSettings, TimeSeries, analyse, denoise};
use loopwatch::topology::bottleneck_distance;

use crate::naive::distance;
use crate::signals::{points, uniform, unnormalised, white_noise, with_gaps};

fn tones(time: f64) -> f64 {
    100.0 + 2.0 * (TAU * time / 50.0).sin() + (TAU * time / 20.0).cos()
}

fn noisy_tones(noise: f64) -> TimeSeries {
    TimeSeries::new(points(&white_noise(500, 1)).map(|(t, e)| (t, tones(t) + noise * e))).unwrap()
}

fn denoised(series: &TimeSeries, threshold: f64) -> Result<TimeSeries, SseError> {
    let mut settings = SseSettings::default();
    settings.denoise = Some(threshold);
    denoise(series, &settings)
}

fn rms_error(series: &TimeSeries, truth: impl Fn(f64) -> f64) -> f64 {
    let squares = points(series).map(|(time, value)| (value - truth(time)).powi(2));
    (squares.sum::<f64>() / series.times().len() as f64).sqrt()
}

#[test]
fn the_threshold_is_on_the_squared_modulus_over_n() {
    // The weaker tone has a power of n A² / 4 = 125.
    let series = noisy_tones(0.0);
    assert!(rms_error(&denoised(&series, 124.0).unwrap(), tones) < 1e-9);
    let stronger_tone = |time: f64| 100.0 + 2.0 * (TAU * time / 50.0).sin();
    assert!(rms_error(&denoised(&series, 126.0).unwrap(), stronger_tone) < 1e-9);
    assert!(rms_error(&denoised(&series, 501.0).unwrap(), |_| 100.0) < 1e-9);
}

#[test]
fn gaps_do_not_spoil_it() {
    let series = with_gaps(&noisy_tones(0.5), 0.25, 2);
    assert!(rms_error(&denoised(&series, 15.0).unwrap(), tones) < 0.1);
    assert!(distance(denoised(&series, 0.0).unwrap().values(), series.values()) < 1e-9);
}

#[test]
fn the_diagram_moves_less_than_the_papers_bound() {
    let noisy = with_gaps(&noisy_tones(0.5), 0.25, 2);
    let clean = with_gaps(&noisy_tones(0.0), 0.25, 2);
    let mut settings = unnormalised(4);
    let [clean, raw] = [&clean, &noisy].map(|series| analyse(series, &settings).unwrap());
    settings.denoise = Some(15.0);
    let smooth = analyse(&noisy, &settings).unwrap();
    let rows = clean.vectors.points().zip(raw.vectors.points());
    let bound = 2.0 * rows.map(|(a, b)| distance(a, b)).fold(0.0, f64::max);
    let moved = bottleneck_distance(&clean.diagram.h1, &smooth.diagram.h1);
    assert!(moved < bound);
    assert!(moved < bottleneck_distance(&clean.diagram.h1, &raw.diagram.h1));
}

#[test]
fn an_endless_lattice_is_refused() {
    let series = TimeSeries::new(points(&uniform([1.0, 2.0, 0.0])).chain([(1e12, 1.0)])).unwrap();
    assert!(matches!(
        denoised(&series, 1.0),
        Err(SseError::LatticeTooLong { .. })
    ));
}
