//! Kalman filters that whiten a column of numbers under sixteen noise models at once, in O(n).
//!
//! Each model is Markov in two states (Hartikainen and Särkkä 2010), of which the first, the level,
//! is observed. Over a gap, with a = exp(-rate × gap), the states are multiplied by
//!
//! - smooth: [[a + r, r], [-r, a - r]], where r = a × rate × gap. The second state is the slope.
//! - rough: [[a, b - a], [0, b]], where b is the decay of the night's error, the second state.

use super::{NIGHT_TIMESCALE, NoiseModel, Timescales};
use crate::period::simd::{F32x16, LANES, vectorised};

/// What the filter does at one point.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct KalmanStep {
    transition: [[F32x16; 2]; 2],
    gains: [F32x16; 2],
    /// One over the standard deviation of the innovation.
    weight: F32x16,
}

impl KalmanStep {
    /// The innovation of `value` over its standard deviation.
    #[inline(always)]
    pub fn whiten(&self, state: &mut [F32x16; 2], value: F32x16) -> F32x16 {
        let [top, bottom] = &self.transition;
        let level = top[0] * state[0] + top[1] * state[1];
        let innovation = value - level;
        state[1] = bottom[0] * state[0] + bottom[1] * state[1] + self.gains[1] * innovation;
        state[0] = level + self.gains[0] * innovation;
        innovation * self.weight
    }

    /// One model's step, in every lane.
    #[inline(always)]
    pub fn only(&self, lane: usize) -> Self {
        let [top, bottom] = &self.transition;
        Self {
            transition: [
                [top[0].broadcast(lane), top[1].broadcast(lane)],
                [bottom[0].broadcast(lane), bottom[1].broadcast(lane)],
            ],
            gains: [self.gains[0].broadcast(lane), self.gains[1].broadcast(lane)],
            weight: self.weight.broadcast(lane),
        }
    }

    fn lane(&self, lane: usize) -> ([[f32; 2]; 2], [f32; 2], f32) {
        let pick = |pair: &[F32x16; 2]| [pair[0].0[lane], pair[1].0[lane]];
        let [top, bottom] = &self.transition;
        (
            [pick(top), pick(bottom)],
            pick(&self.gains),
            self.weight.0[lane],
        )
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

    /// Fills `result` with the whitened `values` under one model.
    pub fn whiten(&self, lane: usize, values: &[f32], result: &mut Vec<f32>) {
        result.clear();
        let mut state = [0.0; 2];
        result.extend(self.steps.iter().zip(values).map(|(step, value)| {
            let (transition, gains, weight) = step.lane(lane);
            let predicted = transition.map(|row| row[0] * state[0] + row[1] * state[1]);
            let innovation = value - predicted[0];
            state = [0, 1].map(|row| predicted[row] + gains[row] * innovation);
            innovation * weight
        }));
    }

    /// The inverse of one model's covariance times `values`: the values with their red part gone.
    pub fn solve_covariance(&self, lane: usize, values: &[f32], result: &mut Vec<f32>) {
        self.whiten(lane, values, result);
        // The same recursion transposed, from the end.
        let mut state = [0.0; 2];
        for (step, value) in self.steps.iter().zip(result.iter_mut()).rev() {
            let ([top, bottom], gains, weight) = step.lane(lane);
            *value = *value * weight + gains[0] * state[0] + gains[1] * state[1];
            let level = state[0] - *value;
            state = [0, 1].map(|column| top[column] * level + bottom[column] * state[1]);
        }
    }
}

vectorised! {
    fn fill_steps(filter: &mut KalmanFilter, models: &[NoiseModel; LANES], timescales: Timescales, times: &[f64], variances: &[f32]) {
        let log_range = F32x16::splat((timescales.shortest / timescales.longest) as f32).ln();
        let smooth = F32x16::from_fn(|lane| f32::from(u8::from(models[lane].smooth)));
        let rate = (F32x16::from_fn(|lane| models[lane].timescale) * log_range).exp() * (smooth * (3.0_f32.sqrt() - 1.0) + 1.0);
        let nightly = F32x16::from_fn(|lane| models[lane].nightly);
        let has_nights = F32x16::from_fn(|lane| f32::from(u8::from(models[lane].nightly > 0.0)));
        let stationary = F32x16::from_fn(|lane| models[lane].ratio) + nightly;
        let floor = F32x16::from_fn(|lane| models[lane].floor);
        let night_rate = F32x16::splat((timescales.shortest / NIGHT_TIMESCALE) as f32);
        let any_nights = models[0].nightly > 0.0;

        // The states' covariance, less the stationary one.
        let [mut first, mut cross, mut second] = [F32x16::ZERO; 3];
        let (mut log_determinant, mut precision) = (F32x16::ZERO, F32x16::ZERO);
        let mut previous = f64::INFINITY;
        filter.steps.clear();
        for (&time, &variance) in times.iter().zip(variances) {
            let gap = if time >= previous { (time - previous) / timescales.shortest } else { 1e15 } as f32;
            previous = time;
            let elapsed = rate * gap;
            let decay = (-elapsed).exp();
            let drift = smooth * elapsed * decay;
            let night = if any_nights { has_nights * ((-night_rate * gap).exp() - decay) } else { F32x16::ZERO };
            let (top, bottom) = ([decay + drift, drift + night], [-drift, decay - drift + night]);
            let upper = [top[0] * first + top[1] * cross, top[0] * cross + top[1] * second];
            let lower = [bottom[0] * first + bottom[1] * cross, bottom[0] * cross + bottom[1] * second];
            first = upper[0] * top[0] + upper[1] * top[1];
            cross = upper[0] * bottom[0] + upper[1] * bottom[1];
            second = lower[0] * bottom[0] + lower[1] * bottom[1];

            let (red, shared) = ((first + stationary).at_least(F32x16::ZERO), cross + nightly);
            let total = red + floor + (F32x16::ONE - floor) * variance;
            let inverse = F32x16::ONE / total;
            let gains = [red * inverse, shared * inverse];
            first -= gains[0] * red;
            cross -= gains[0] * shared;
            second -= gains[1] * shared;
            log_determinant += total.ln();
            precision += inverse;
            filter.steps.push(KalmanStep { transition: [top, bottom], gains, weight: inverse.map(f32::sqrt) });
        }
        filter.log_determinant = log_determinant;
        filter.precision = precision / times.len() as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::period::noise::{NIGHTLY, RESIDUAL};

    /// The covariance as its formula gives it, times the solution, gives the values back.
    #[test]
    fn the_filter_inverts_the_covariance() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut times: Vec<f64> = (0..40)
            .map(|_| f64::from(random.u8(..20)) * 10.0 + random.f64())
            .collect();
        times.sort_by(f64::total_cmp);
        let variances: Vec<f32> = times.iter().map(|_| 0.5 + random.f32()).collect();
        let values: Vec<f32> = times.iter().map(|_| random.f32() - 0.5).collect();
        let timescales = Timescales {
            shortest: 0.5,
            longest: 100.0,
        };
        let (mut filter, mut solved) = (KalmanFilter::default(), Vec::new());
        for models in [&RESIDUAL, &NIGHTLY] {
            filter.prepare(models, timescales, &times, &variances);
            for (lane, model) in models.iter().enumerate() {
                filter.solve_covariance(lane, &values, &mut solved);
                for (i, time) in times.iter().enumerate() {
                    let term = |(other, &x): (&f64, &f32)| {
                        timescales.covariance(model, time - other) * f64::from(x)
                    };
                    let red: f64 = times.iter().zip(&solved).map(term).sum();
                    let white = (model.floor + (1.0 - model.floor) * variances[i]) * solved[i];
                    let back = red + f64::from(white);
                    assert!(
                        (back - f64::from(values[i])).abs() < 2e-3,
                        "model {lane}, point {i}: {back}"
                    );
                }
            }
        }
    }
}
