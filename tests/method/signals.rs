//! The paper's test signals.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use loopwatch::sse::{SseSettings, TimeSeries, analyse};

/// The periodic signal of Table 1: `count` points on 0 ≤ t ≤ 12π, at the phase λ.
pub fn periodic(count: usize, phase: f64) -> TimeSeries {
    let times = (0..count).map(|step| 12.0 * PI * step as f64 / (count - 1) as f64);
    let signal = |t: f64| 50.0 * (PI * t / 4.0 - phase * PI).cos() * (PI * t / 2.0).sin() + 50.0;
    TimeSeries::new(times.map(|t| (t, signal(t)))).unwrap()
}

/// Values at the times 0, 1, 2 and so on.
pub fn uniform(values: impl IntoIterator<Item = f64>) -> TimeSeries {
    TimeSeries::new((0..).map(f64::from).zip(values)).unwrap()
}

pub fn gaussian(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

pub fn white_noise(count: usize, seed: u64) -> TimeSeries {
    let mut random = Rng::with_seed(seed);
    uniform((0..count).map(|_| gaussian(&mut random)))
}

/// The first coordinate of a random orbit on the Hénon map's attractor.
pub fn henon(count: usize, seed: u64) -> TimeSeries {
    let start = (0.1 * Rng::with_seed(seed).f64(), 0.0);
    let next = |&(h, g): &(f64, f64)| Some((1.0 - 1.4 * h * h + g, 0.3 * h));
    uniform(
        std::iter::successors(Some(start), next)
            .skip(100)
            .take(count)
            .map(|(h, _)| h),
    )
}

pub fn points(series: &TimeSeries) -> impl Iterator<Item = (f64, f64)> {
    series
        .times()
        .iter()
        .copied()
        .zip(series.values().iter().copied())
}

/// Drops each point but the first and last with probability `share`. With one seed, a smaller share
/// keeps a superset.
pub fn with_gaps(series: &TimeSeries, share: f64, seed: u64) -> TimeSeries {
    let mut random = Rng::with_seed(seed);
    let ends = [series.times().first(), series.times().last()];
    let kept =
        points(series).filter(|(time, _)| random.f64() >= share || ends.contains(&Some(time)));
    TimeSeries::new(kept).unwrap()
}

pub fn score(series: &TimeSeries, dimension: usize) -> f64 {
    analyse(series, &SseSettings::with_dimension(dimension))
        .unwrap()
        .score
        .score
}

/// Settings that leave the vectors as they are.
pub fn unnormalised(dimension: usize) -> SseSettings {
    let mut settings = SseSettings::with_dimension(dimension);
    settings.normalise = false;
    settings
}

/// Phases, values and slots such as the engine scores, from noise to clean triangle waves. They use
/// only arithmetic, which every processor rounds alike.
pub fn folded_curves() -> Vec<(Vec<f64>, Vec<f64>, usize)> {
    let mut random = Rng::with_seed(1);
    let curve = |index: usize| {
        let phases: Vec<f64> = (0..20 + 5 * index).map(|_| random.f64()).collect();
        let amplitude = (index % 5).pow(2) as f64;
        let value = |phase: &f64| amplitude * (phase - 0.5).abs() + random.f64();
        let values = phases.iter().map(value).collect();
        (phases, values, 5 + index % 4)
    };
    (0..100).map(curve).collect()
}
