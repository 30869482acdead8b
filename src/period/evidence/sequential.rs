//! The likelihood of `fit` for one frequency and one noise model, extended a point at a time.
//!
//! A Kalman filter's state and the normal equations take a new point in constant time. So between
//! two refits a candidate's evidence follows the data without a pass over the curve.

use std::f64::consts::TAU;

use super::fit::HARMONICS;
use super::{Candidate, Likelihoods};
use crate::period::curve::{Curve, CurvePoint};
use crate::period::noise::{RESIDUAL, Timescales};
use crate::period::simd::{ln, off_whole};

/// The columns of a fit with a signal: the mean, the harmonics' cosines and sines, and the values.
pub(crate) const SIGNAL_COLUMNS: usize = 2 * HARMONICS + 2;

/// The Kalman filter of one of the [`RESIDUAL`] models, with the products of its whitened columns.
/// The last column holds the values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SequentialFit<const COLUMNS: usize> {
    pub lane: u8,
    /// Per day.
    pub decay_rate: f32,
    /// The states' covariance less the stationary one: first, cross and second.
    pub covariance: [f32; 3],
    pub log_determinant: f32,
    pub states: [[f32; 2]; COLUMNS],
    /// Only the upper triangle is used.
    pub products: [[f32; COLUMNS]; COLUMNS],
}

impl<const COLUMNS: usize> SequentialFit<COLUMNS> {
    pub fn new(lane: u8, decay_rate: f32) -> Self {
        Self {
            lane,
            decay_rate,
            covariance: [0.0; 3],
            log_determinant: 0.0,
            states: [[0.0; 2]; COLUMNS],
            products: [[0.0; COLUMNS]; COLUMNS],
        }
    }

    /// Adds a row `gap` days after the last, and returns its whitened value.
    fn push(&mut self, gap: f64, variance: f32, row: [f32; COLUMNS]) -> f32 {
        let model = &RESIDUAL[usize::from(self.lane) % RESIDUAL.len()];
        let elapsed = self.decay_rate * gap as f32;
        // Beyond this the decay is below the precision, and would give subnormal numbers.
        let decay = if elapsed < 20.0 {
            libm::expf(-elapsed)
        } else {
            0.0
        };
        let drift = if model.smooth && decay > 0.0 {
            elapsed * decay
        } else {
            0.0
        };
        let (ahead, behind) = (decay + drift, decay - drift);
        let [first, cross, second] = self.covariance;
        let upper = [
            ahead * first + drift * cross,
            ahead * cross + drift * second,
        ];
        let lower = [
            behind * cross - drift * first,
            behind * second - drift * cross,
        ];
        let first = upper[0] * ahead + upper[1] * drift;
        let cross = upper[1] * behind - upper[0] * drift;
        let second = lower[1] * behind - lower[0] * drift;

        let red = (first + model.ratio).max(0.0);
        let total = red + model.floor + (1.0 - model.floor) * variance;
        let (gains, weight) = ([red / total, cross / total], total.sqrt().recip());
        self.covariance = [
            first - gains[0] * red,
            cross - gains[0] * cross,
            second - gains[1] * cross,
        ];
        self.log_determinant += ln(total);

        let mut whitened = row;
        for (state, value) in self.states.iter_mut().zip(&mut whitened) {
            let level = ahead * state[0] + drift * state[1];
            let innovation = *value - level;
            *state = [
                level + gains[0] * innovation,
                behind * state[1] - drift * state[0] + gains[1] * innovation,
            ];
            *value = innovation * weight;
        }
        for (index, entries) in self.products.iter_mut().enumerate() {
            for (entry, right) in entries.iter_mut().zip(whitened).skip(index) {
                *entry += whitened[index] * right;
            }
        }
        whitened[COLUMNS - 1]
    }

    /// ln L up to a constant, after `count` rows. `ridge` gives each column's prior precision.
    fn log_likelihood(&self, count: u32, ridge: impl Fn(usize) -> f32) -> f32 {
        let (mut matrix, last) = (self.products, COLUMNS - 1);
        let mut sum = self.log_determinant;
        for pivot in 0..last {
            let source = matrix[pivot];
            let diagonal = source[pivot].max(0.0) + ridge(pivot);
            sum += ln(diagonal);
            for row in pivot + 1..COLUMNS {
                let factor = source[row] / diagonal;
                for column in row..COLUMNS {
                    matrix[row][column] -= factor * source[column];
                }
            }
        }
        let squares = matrix[last][last]
            .max(self.products[last][last] * 1e-5)
            .max(1e-12);
        -0.5 * (sum + (count as f32 - 1.0) * ln(squares))
    }
}

/// A signal at one frequency beside no signal, each under the noise model that suited it best.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SequentialEvidence {
    pub count: u32,
    pub newest: f64,
    /// The prior precision of each harmonic.
    pub ridges: [f32; HARMONICS],
    pub signal: SequentialFit<SIGNAL_COLUMNS>,
    pub null: SequentialFit<2>,
}

impl SequentialEvidence {
    /// Adds a point whose group's mean is zero, `cycles` from the epoch. Returns the square of its
    /// innovation without a signal, over the mean of the earlier ones.
    pub fn push(&mut self, point: &CurvePoint, cycles: f64) -> f32 {
        let gap = if self.count == 0 {
            f64::MAX
        } else {
            (point.time - self.newest).max(0.0)
        };
        let turn = libm::sincosf((TAU * off_whole(cycles)) as f32);
        let (mut row, (mut sin, mut cos)) = ([1.0; SIGNAL_COLUMNS], turn);
        for pair in row[1..].chunks_exact_mut(2) {
            pair.copy_from_slice(&[cos, sin]);
            (sin, cos) = (sin * turn.1 + cos * turn.0, cos * turn.1 - sin * turn.0);
        }
        row[SIGNAL_COLUMNS - 1] = point.value;
        self.signal.push(gap, point.variance, row);
        let typical = self.null.products[1][1] / self.count.max(1) as f32;
        let innovation = self.null.push(gap, point.variance, [1.0, point.value]);
        (self.count, self.newest) = (self.count.saturating_add(1), point.time);
        innovation * innovation / typical.max(1e-12)
    }

    /// ln of the likelihood ratio of the signal to none, up to a constant.
    pub fn log_ratio(&self) -> f32 {
        let ridge = |column: usize| match column {
            0 => super::fit::MEAN_PRECISION,
            _ => self.ridges[(column - 1) / 2],
        };
        self.signal.log_likelihood(self.count, ridge) - self.null.log_likelihood(self.count, ridge)
    }
}

impl Likelihoods {
    /// The sequential form of a candidate in the loaded curve, with no points yet.
    pub fn sequential(&self, curve: &Curve, candidate: &Candidate) -> SequentialEvidence {
        let rate = |lane: u8| Timescales::of(curve).decay_rate(&RESIDUAL[usize::from(lane)]) as f32;
        let precision = self.filter.precision.0[usize::from(candidate.noise)];
        let prior = &self.priors.signals[usize::from(candidate.signal_prior)];
        let null_noise = self.null_noise as u8;
        SequentialEvidence {
            count: 0,
            newest: 0.0,
            ridges: prior.variances.map(|variance| precision / variance),
            signal: SequentialFit::new(candidate.noise, rate(candidate.noise)),
            null: SequentialFit::new(null_noise, rate(null_noise)),
        }
    }
}
