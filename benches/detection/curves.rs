//! Simulated light curves: cadences, noise with no period in it, and signals whose phase drifts.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::period::time_lattice::{PeriodRange, Series};

/// The service's defaults.
pub const LIMITS: PeriodRange = PeriodRange {
    min_period_days: 1.0 / 24.0,
    max_period_days: 1500.0,
    ground_based: true,
};

/// A light curve that owns its numbers.
#[derive(Debug, Clone, Default)]
pub struct Curve {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Curve {
    /// `shape` at each time, plus white noise of size `error`.
    pub fn observe(times: &[f64], shape: Vec<f64>, error: f64, random: &mut Rng) -> Self {
        Self {
            times: times.to_vec(),
            values: shape
                .into_iter()
                .map(|y| y + error * normal(random))
                .collect(),
            errors: vec![error; times.len()],
        }
    }

    pub fn series(&self) -> Series<'_> {
        self.first(self.times.len())
    }

    pub fn first(&self, count: usize) -> Series<'_> {
        Series {
            times: &self.times[..count],
            values: &self.values[..count],
            errors: &self.errors[..count],
        }
    }
}

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

pub fn log_uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// Every half hour, as from space.
pub fn regular(count: usize) -> Vec<f64> {
    (0..count)
        .map(|step| 60_000.0 + step as f64 / 48.0)
        .collect()
}

/// On four nights in five, up to 2.4 hours early or late.
pub fn nightly(count: usize, random: &mut Rng) -> Vec<f64> {
    let visit = |night| (random.f64() < 0.8).then(|| f64::from(night) + 0.2 * random.f64());
    (60_000..).filter_map(visit).take(count).collect()
}

/// A unit sinusoid whose phase is a random walk of `drift` radians a cycle.
pub fn drifting(times: &[f64], period: f64, drift: f64, random: &mut Rng) -> Vec<f64> {
    let mut phase = TAU * random.f64();
    let next = |gap: f64| {
        phase += TAU * gap / period + drift * (gap / period).sqrt() * normal(random);
        phase.sin()
    };
    gaps(times).map(next).collect()
}

/// An oscillator of about unit size that noise drives, so that its amplitude wanders too.
pub fn oscillator(times: &[f64], period: f64, quality: f64, random: &mut Rng) -> Vec<f64> {
    let lifetime = quality * period / (TAU / 2.0);
    let [a, b] = [(); 2].map(|()| ornstein_uhlenbeck(times, lifetime, random));
    let at = |((time, a), b): ((&f64, f64), f64)| {
        let (sine, cosine) = (TAU * time / period).sin_cos();
        (a * sine + b * cosine) / 2f64.sqrt()
    };
    times.iter().zip(a).zip(b).map(at).collect()
}

/// The kinds of light curve that must not alert.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Noise {
    White,
    OrnsteinUhlenbeck,
    /// The spectrum falls as the fourth power of frequency beyond its knee.
    Steep,
    /// A Gaussian process with a squared-exponential kernel, smoother than any power law.
    Smooth,
    Trend,
    Transient,
    Jumps,
    Flares,
    /// Student's t with two degrees of freedom.
    Outliers,
    /// Errors that differ tenfold from point to point.
    UnevenErrors,
    /// A wave with the period of the day, the lunar month or the year.
    Systematic,
}

impl Noise {
    pub const ALL: [Self; 11] = [
        Self::White,
        Self::OrnsteinUhlenbeck,
        Self::Steep,
        Self::Smooth,
        Self::Trend,
        Self::Transient,
        Self::Jumps,
        Self::Flares,
        Self::Outliers,
        Self::UnevenErrors,
        Self::Systematic,
    ];

    /// A curve whose time scale is from half a mean gap to the span, at 1 to 100 times its errors.
    pub fn curve(self, times: &[f64], random: &mut Rng) -> Curve {
        let span = times[times.len() - 1] - times[0];
        let scale = log_uniform(random, 0.5 * span / times.len() as f64, span);
        let error = log_uniform(random, 0.01, 1.0);
        let shape = self.shape(times, scale, random);
        let mut curve = Curve::observe(times, shape, error, random);
        if self == Self::UnevenErrors {
            for (value, error) in curve.values.iter_mut().zip(&mut curve.errors) {
                let factor = log_uniform(random, 1.0, 10.0);
                (*value, *error) = (*value * factor, *error * factor);
            }
        }
        curve
    }

    fn shape(self, times: &[f64], scale: f64, random: &mut Rng) -> Vec<f64> {
        let (first, last) = (times[0], times[times.len() - 1]);
        let moment = first + (last - first) * random.f64();
        let of_time = |shape: &dyn Fn(f64) -> f64| times.iter().map(|&t| shape(t)).collect();
        match self {
            Self::White | Self::UnevenErrors => of_time(&|_| 0.0),
            Self::OrnsteinUhlenbeck => ornstein_uhlenbeck(times, scale, random),
            Self::Steep => low_pass(times, ornstein_uhlenbeck(times, scale, random), scale),
            Self::Smooth => squared_exponential(times, scale, random),
            Self::Trend => of_time(&|time| 10.0 * ((time - moment) / (last - first)).powi(2)),
            Self::Transient => of_time(&|time| {
                let age = (time - moment) / scale;
                10.0 / (age.exp() + (-4.0 * age).exp())
            }),
            Self::Jumps => shots(times, f64::INFINITY, random),
            Self::Flares => shots(times, scale / 10.0, random),
            Self::Outliers => {
                let student = |_| normal(random) / (-(1.0 - random.f64()).ln()).sqrt();
                times.iter().map(student).collect()
            }
            Self::Systematic => {
                let period = [0.997_27, 1.0, 29.531, 365.25][random.usize(..4)];
                of_time(&|time| (TAU * (time - moment) / period).sin())
            }
        }
    }
}

/// The time since the point before, which for the first point is long.
fn gaps(times: &[f64]) -> impl Iterator<Item = f64> {
    std::iter::once(1e6).chain(times.windows(2).map(|pair| pair[1] - pair[0]))
}

fn ornstein_uhlenbeck(times: &[f64], scale: f64, random: &mut Rng) -> Vec<f64> {
    let mut value = 0.0;
    let next = |gap: f64| {
        let kept = (-gap / scale).exp();
        value = kept * value + (1.0 - kept * kept).sqrt() * normal(random);
        value
    };
    gaps(times).map(next).collect()
}

fn low_pass(times: &[f64], input: Vec<f64>, scale: f64) -> Vec<f64> {
    let mut value = 0.0;
    let next = |(gap, input): (f64, f64)| {
        value = input + (value - input) * (-gap / scale).exp();
        value
    };
    gaps(times).zip(input).map(next).collect()
}

/// White noise on a grid of half the scale, under a Gaussian kernel.
fn squared_exponential(times: &[f64], scale: f64, random: &mut Rng) -> Vec<f64> {
    let place = |time: f64| 2.0 * (time - times[0]) / scale + 8.0;
    let knots = place(times[times.len() - 1]) as usize + 9;
    let knots: Vec<f64> = (0..knots).map(|_| normal(random)).collect();
    let at = |place: f64| -> f64 {
        let near = place as usize - 7..place as usize + 9;
        near.map(|knot| 0.63 * knots[knot] * (-(place - knot as f64).powi(2) / 4.0).exp())
            .sum()
    };
    times.iter().map(|&time| at(place(time))).collect()
}

/// Up to about thirty sudden rises at random points, each of which fades on the given scale.
fn shots(times: &[f64], fading: f64, random: &mut Rng) -> Vec<f64> {
    let chance = log_uniform(random, 2.0, 30.0) / times.len() as f64;
    let mut value = 0.0;
    let next = |gap: f64| {
        value *= (-gap / fading).exp();
        if random.f64() < chance {
            let size = 3.0 * normal(random);
            value += if fading.is_finite() { size.abs() } else { size };
        }
        value
    };
    gaps(times).map(next).collect()
}
