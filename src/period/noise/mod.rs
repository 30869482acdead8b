//! What a light curve looks like when it is not periodic: white noise plus a red process.
//!
//! The red process is Ornstein-Uhlenbeck (rough, like an AGN) or Matérn 3/2 (smooth, like a
//! supernova). Both are Markov in two states, so a Kalman filter whitens any column in O(n).
//! Sixteen models are filtered at once, one a lane.

use crate::period::curve::Curve;
use crate::period::simd::{F32x16, LANES, vectorised};

#[derive(Clone, Copy)]
pub(crate) struct NoiseModel {
    /// Places the timescale, geometrically, from the short gaps (0) to half the span (1).
    timescale: f32,
    /// The red variance over the white.
    ratio: f32,
    smooth: bool,
    /// The share of the white variance that does not follow the quoted errors.
    floor: f32,
}

const fn white(floor: f32) -> NoiseModel {
    NoiseModel {
        timescale: 0.0,
        ratio: 0.0,
        smooth: false,
        floor,
    }
}

const fn rough(timescale: f32, ratio: f32) -> NoiseModel {
    NoiseModel {
        timescale,
        ratio,
        smooth: false,
        floor: 0.4,
    }
}

const fn smooth(timescale: f32, ratio: f32) -> NoiseModel {
    NoiseModel {
        smooth: true,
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

/// Further nuisances to a period: mostly smooth curves, which a sinusoid fits better than rough
/// noise does.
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

/// What the filter does at one point.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct KalmanStep {
    decay: F32x16,
    drift: F32x16,
    level_gain: F32x16,
    slope_gain: F32x16,
    /// One over the standard deviation of the innovation.
    weight: F32x16,
}

impl KalmanStep {
    /// The whitened `value`. The filter's `state` is the level and its scaled slope.
    #[inline(always)]
    pub fn whiten(&self, state: &mut [F32x16; 2], value: F32x16) -> F32x16 {
        let shear = self.drift * (state[0] + state[1]);
        let level = self.decay * state[0] + shear;
        let innovation = value - level;
        state[1] = self.decay * state[1] - shear + self.slope_gain * innovation;
        state[0] = level + self.level_gain * innovation;
        innovation * self.weight
    }

    /// One model's step, in every lane.
    #[inline(always)]
    pub fn only(&self, lane: usize) -> Self {
        Self {
            decay: F32x16::splat(self.decay.0[lane]),
            drift: F32x16::splat(self.drift.0[lane]),
            level_gain: F32x16::splat(self.level_gain.0[lane]),
            slope_gain: F32x16::splat(self.slope_gain.0[lane]),
            weight: F32x16::splat(self.weight.0[lane]),
        }
    }
}

/// Sixteen models' filters at one curve's times.
#[derive(Default)]
pub(crate) struct KalmanFilter {
    pub steps: Vec<KalmanStep>,
    /// ln of the determinant of the covariance.
    pub log_determinant: F32x16,
    /// The mean squared weight: how much one point says about a quick signal.
    pub precision: F32x16,
}

impl KalmanFilter {
    /// Where `times` steps back, the red process starts afresh.
    pub fn prepare(
        &mut self,
        models: &[NoiseModel; LANES],
        timescales: Timescales,
        times: &[f64],
        variances: &[f32],
    ) {
        fill_steps(self, models, timescales, times, variances);
    }

    /// The inverse of one model's covariance times `values`: the values with their red part gone.
    pub fn solve_covariance(&self, lane: usize, values: &[f32], result: &mut Vec<f32>) {
        let parts = |step: &KalmanStep| {
            [
                &step.decay,
                &step.drift,
                &step.level_gain,
                &step.slope_gain,
                &step.weight,
            ]
            .map(|part| part.0[lane])
        };
        result.clear();
        let (mut level, mut slope) = (0.0, 0.0);
        for (step, value) in self.steps.iter().zip(values) {
            let [decay, drift, level_gain, slope_gain, weight] = parts(step);
            let shear = drift * (level + slope);
            let innovation = value - (decay * level + shear);
            level = decay * level + shear + level_gain * innovation;
            slope = decay * slope - shear + slope_gain * innovation;
            result.push(innovation * weight * weight);
        }
        // The same recursion transposed, from the end.
        (level, slope) = (0.0, 0.0);
        for (step, value) in self.steps.iter().zip(result.iter_mut()).rev() {
            let [decay, drift, level_gain, slope_gain, _] = parts(step);
            *value += level_gain * level + slope_gain * slope;
            level -= *value;
            let shear = drift * (level - slope);
            (level, slope) = (decay * level + shear, decay * slope + shear);
        }
    }
}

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
}

vectorised! {
    fn fill_steps(filter: &mut KalmanFilter, models: &[NoiseModel; LANES], timescales: Timescales, times: &[f64], variances: &[f32]) {
        let log_range = F32x16::splat((timescales.shortest / timescales.longest) as f32).ln();
        let smooth = F32x16::from_fn(|lane| f32::from(u8::from(models[lane].smooth)));
        let rate = (F32x16::from_fn(|lane| models[lane].timescale) * log_range).exp() * (smooth * (3.0_f32.sqrt() - 1.0) + 1.0);
        let ratio = F32x16::from_fn(|lane| models[lane].ratio);
        let floor = F32x16::from_fn(|lane| models[lane].floor);

        // The state's covariance, less the stationary one, which is `ratio` times the identity.
        let [mut level, mut cross, mut slope] = [F32x16::ZERO; 3];
        let (mut log_determinant, mut precision) = (F32x16::ZERO, F32x16::ZERO);
        let mut previous = f64::INFINITY;
        filter.steps.clear();
        for (&time, &variance) in times.iter().zip(variances) {
            let gap = if time >= previous { (time - previous) / timescales.shortest } else { 1e15 };
            previous = time;
            let elapsed = rate * gap as f32;
            let decay = (-elapsed).exp();
            let drift = smooth * elapsed * decay;
            let (ahead, behind) = (decay + drift, decay - drift);
            let top = [ahead * level + drift * cross, ahead * cross + drift * slope];
            let bottom = [behind * cross - drift * level, behind * slope - drift * cross];
            level = top[0] * ahead + top[1] * drift;
            cross = top[1] * behind - top[0] * drift;
            slope = bottom[1] * behind - bottom[0] * drift;

            let red = (level + ratio).at_least(F32x16::ZERO);
            let total = red + floor + (F32x16::ONE - floor) * variance;
            let inverse = F32x16::ONE / total;
            let (level_gain, slope_gain) = (red * inverse, cross * inverse);
            level -= level_gain * red;
            slope -= slope_gain * cross;
            cross -= level_gain * cross;
            log_determinant += total.ln();
            precision += inverse;
            filter.steps.push(KalmanStep { decay, drift, level_gain, slope_gain, weight: inverse.map(f32::sqrt) });
        }
        filter.log_determinant = log_determinant;
        filter.precision = precision / times.len() as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The covariance as its formula gives it, times the prewhitened values, gives the values back.
    #[test]
    fn the_filter_inverts_the_covariance() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut times: Vec<f64> = (0..40).map(|_| 200.0 * random.f64()).collect();
        times.sort_by(f64::total_cmp);
        let variances: Vec<f32> = times.iter().map(|_| 0.5 + random.f32()).collect();
        let values: Vec<f32> = times.iter().map(|_| random.f32() - 0.5).collect();
        let timescales = Timescales {
            shortest: 0.5,
            longest: 100.0,
        };
        let (mut filter, mut solved) = (KalmanFilter::default(), Vec::new());
        filter.prepare(&RESIDUAL, timescales, &times, &variances);
        for (lane, model) in RESIDUAL.iter().enumerate() {
            filter.solve_covariance(lane, &values, &mut solved);
            let timescale = 0.5 * 200.0_f64.powf(f64::from(model.timescale));
            let correlation = |gap: f64| match (gap / timescale, model.smooth) {
                (lag, true) => (1.0 + 3.0_f64.sqrt() * lag) * (-(3.0_f64.sqrt()) * lag).exp(),
                (lag, false) => (-lag).exp(),
            };
            for (i, time) in times.iter().enumerate() {
                let red: f64 = times
                    .iter()
                    .zip(&solved)
                    .map(|(other, &x)| correlation((time - other).abs()) * f64::from(x))
                    .sum();
                let white = (model.floor + (1.0 - model.floor) * variances[i]) * solved[i];
                let back = f64::from(model.ratio) * red + f64::from(white);
                assert!(
                    (back - f64::from(values[i])).abs() < 2e-3,
                    "model {lane}, point {i}: {back}"
                );
            }
        }
    }
}
