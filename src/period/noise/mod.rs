//! What a light curve looks like when it is not periodic: white noise plus a red process.
//!
//! Over a lag t and with a timescale τ, the red process has one of two correlations:
//!
//! - rough, like an AGN: exp(-t/τ), the Ornstein-Uhlenbeck process (Kelly et al. 2009);
//! - smooth, like a supernova: (1 + √3 t/τ) exp(-√3 t/τ), the Matérn 3/2 process.
//!
//! A rough model can have a second, fast Ornstein-Uhlenbeck term, for the error that the points of
//! one night share. The tables below sample these models, and the evidence is summed over them.
//! Their entries are spread about evenly in the logarithms of timescale and variance.

pub(crate) mod kalman;

use crate::period::curve::Curve;
use crate::period::simd::LANES;

/// The timescale of a night's shared error, in days. Its correlation is 0.9 after 45 minutes, and
/// 0.04 on the next night.
const NIGHT_TIMESCALE: f64 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct NoiseModel {
    /// Places the timescale, geometrically, from the short gaps (0) to half the span (1).
    timescale: f32,
    /// The red variance over the white.
    pub ratio: f32,
    pub smooth: bool,
    /// The share of the white variance that does not follow the quoted errors.
    pub floor: f32,
    /// The variance of a night's shared error over the white.
    pub nightly: f32,
}

impl NoiseModel {
    /// Whether it has a red part, with one of the shortest timescales.
    pub fn is_fast_and_red(&self) -> bool {
        self.ratio > 0.0 && self.timescale <= 0.25
    }
}

const fn rough(timescale: f32, ratio: f32) -> NoiseModel {
    NoiseModel {
        timescale,
        ratio,
        smooth: false,
        floor: 0.4,
        nightly: 0.0,
    }
}

const fn white(floor: f32) -> NoiseModel {
    NoiseModel {
        floor,
        ..rough(0.0, 0.0)
    }
}

const fn smooth(timescale: f32, ratio: f32) -> NoiseModel {
    NoiseModel {
        smooth: true,
        ..rough(timescale, ratio)
    }
}

const fn nightly(timescale: f32, ratio: f32, nightly: f32) -> NoiseModel {
    NoiseModel {
        nightly,
        ..rough(timescale, ratio)
    }
}

/// The first lanes of [`RESIDUAL`] are white.
pub(crate) const WHITE_LANES: usize = 3;
/// The white model that stands for the three.
pub(crate) const WHITE: usize = 1;

/// What may be left when a periodic signal is taken away; without one, it is the whole curve.
pub(crate) const RESIDUAL: [NoiseModel; LANES] = [
    white(0.1),
    white(0.6),
    white(1.0),
    rough(0.0, 2.0),
    rough(0.0, 30.0),
    rough(0.25, 1.0),
    rough(0.25, 15.0),
    rough(0.5, 0.4),
    rough(0.5, 4.0),
    rough(0.5, 60.0),
    rough(0.8, 0.7),
    rough(0.8, 6.0),
    rough(0.8, 50.0),
    rough(1.0, 1500.0),
    smooth(0.2, 500.0),
    smooth(0.7, 100.0),
];

/// Further models of a curve with no period. Most are smooth, since a sinusoid fits a smooth curve
/// better than rough noise does.
pub(crate) const TRANSIENT: [NoiseModel; LANES] = [
    rough(0.12, 5.0),
    rough(0.37, 2.0),
    rough(0.37, 30.0),
    rough(0.65, 1.5),
    rough(0.65, 15.0),
    rough(1.0, 30.0),
    smooth(0.1, 30.0),
    smooth(0.35, 30.0),
    smooth(0.35, 3000.0),
    smooth(0.55, 10.0),
    smooth(0.55, 300.0),
    smooth(0.7, 3000.0),
    smooth(0.85, 15.0),
    smooth(0.85, 500.0),
    smooth(1.0, 100.0),
    smooth(1.0, 5000.0),
];

/// Slow noise together with errors that a night's points share: seeing, host light, calibration.
pub(crate) const NIGHTLY: [NoiseModel; LANES] = [
    nightly(0.0, 0.0, 0.15),
    nightly(0.0, 0.0, 0.6),
    nightly(0.0, 0.0, 3.0),
    nightly(0.45, 0.3, 0.2),
    nightly(0.45, 1.5, 0.6),
    nightly(0.45, 10.0, 2.0),
    nightly(0.7, 0.3, 0.3),
    nightly(0.7, 1.0, 1.5),
    nightly(0.7, 2.0, 0.2),
    nightly(0.7, 6.0, 0.7),
    nightly(0.7, 40.0, 1.0),
    nightly(0.95, 1.5, 0.4),
    nightly(0.95, 8.0, 0.2),
    nightly(0.95, 15.0, 3.0),
    nightly(0.95, 40.0, 0.5),
    nightly(0.95, 400.0, 1.5),
];

/// The shortest and longest timescale of the red noise.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Timescales {
    shortest: f64,
    longest: f64,
}

impl Timescales {
    /// Taking it from the cadence makes one set of models serve milliseconds and decades.
    pub fn of(curve: &Curve) -> Self {
        let longest = curve.span() / 2.0;
        let shortest = (2.0 * curve.short_gap.max(curve.visit_length))
            .max(longest * 1e-6)
            .min(longest);
        Self { shortest, longest }
    }

    /// The rate in a model's exponential, per day: 1/τ, or √3/τ if it is smooth.
    pub fn decay_rate(self, model: &NoiseModel) -> f64 {
        let days = self.shortest * libm::pow(self.longest / self.shortest, model.timescale.into());
        (if model.smooth { 3.0_f64.sqrt() } else { 1.0 }) / days
    }

    /// A model's covariance at a lag, by its formula and without the white noise.
    #[cfg(test)]
    pub fn covariance(self, model: &NoiseModel, lag: f64) -> f64 {
        let elapsed = lag.abs() * self.decay_rate(model);
        let polynomial = if model.smooth { 1.0 + elapsed } else { 1.0 };
        f64::from(model.ratio) * polynomial * (-elapsed).exp()
            + f64::from(model.nightly) * (-lag.abs() / NIGHT_TIMESCALE).exp()
    }
}
