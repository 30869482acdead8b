//! The marginal likelihood of "group means + harmonics + noise", for sixteen frequencies or
//! sixteen noise models at once.
//!
//! The means have flat priors, the noise's scale has Jeffreys's, and the harmonics have Gaussian
//! ones, so all three integrate out in closed form:
//!
//! ln L = -½ ln|C| - ½ ln|M'M| - ½ ln|1 + Λ X'X| - ½ (n - groups) ln(y'y - b'(X'X + 1/Λ)⁻¹ b)
//!
//! where C is the noise's covariance, M the whitened means, X and y the whitened harmonics and
//! values with M projected out, b = X'y, and Λ the prior variances of the harmonics (Bretthorst
//! 1988, with correlated noise). It needs more points than groups.

use crate::period::noise::kalman::{KalmanFilter, KalmanStep};
use crate::period::simd::{F32x16, LANES, vectorised};

pub(crate) const HARMONICS: usize = 4;
const WAVES: usize = 2 * HARMONICS;
/// Further groups keep the mean that they were centred on.
pub(crate) const MAX_MEANS: usize = 8;
const MAX_COLUMNS: usize = MAX_MEANS + WAVES + 1;
/// The precision of a vague prior on each mean, for when red noise all but absorbs it.
pub(crate) const MEAN_PRECISION: f32 = 1e-5;
/// The points whose products are summed in registers.
const CHUNK: usize = 8;
/// Single precision cannot tell a smaller share of the sum of squares from zero.
const MIN_RESIDUAL: f32 = 1e-5;

/// A Gaussian prior on the harmonics of a signal.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SignalPrior {
    /// The variance in each harmonic, over the noise's.
    pub variances: [f32; HARMONICS],
    pub log_weight: f32,
}

#[derive(Clone, Copy)]
pub(crate) struct FitData<'a> {
    pub times: &'a [f64],
    pub values: &'a [f32],
    pub group_of: &'a [u8],
    pub groups: usize,
    /// The time of phase zero.
    pub epoch: f64,
}

/// The harmonics of each lane's frequency.
#[derive(Clone, Copy)]
pub(crate) enum Basis<'a> {
    None,
    /// 1, 2, 3 and 4.
    All(&'a [f64; LANES]),
    /// 1, 3, 5 and 7.
    Odd(&'a [f64; LANES]),
}

/// Either each lane has its own noise model, or all have the same.
#[derive(Clone, Copy)]
pub(crate) enum NoiseLanes {
    Each,
    Only(usize),
}

/// The whitened columns' products, with the means eliminated.
pub(crate) struct Fit {
    /// The upper triangle. The columns are the means, then the waves, then the values.
    products: Box<[[F32x16; MAX_COLUMNS]; MAX_COLUMNS]>,
    chunk: Box<[[F32x16; CHUNK]; MAX_COLUMNS]>,
    means: usize,
    waves: usize,
    /// -½ (ln|C| + ln|M'M|).
    constant: F32x16,
    precision: F32x16,
    pub freedom: f32,
}

impl Default for Fit {
    fn default() -> Self {
        Self {
            products: Box::new([[F32x16::ZERO; MAX_COLUMNS]; MAX_COLUMNS]),
            chunk: Box::new([[F32x16::ZERO; CHUNK]; MAX_COLUMNS]),
            means: 0,
            waves: 0,
            constant: F32x16::ZERO,
            precision: F32x16::ZERO,
            freedom: 0.0,
        }
    }
}

/// The posterior means of one lane under one prior.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Coefficients {
    pub means: [f32; MAX_MEANS],
    /// Cosine and sine of each harmonic.
    pub waves: [f32; WAVES],
}

impl Fit {
    pub fn run(&mut self, data: FitData, filter: &KalmanFilter, waves: Basis, noise: NoiseLanes) {
        self.means = data.groups.min(MAX_MEANS);
        self.waves = if matches!(waves, Basis::None) {
            0
        } else {
            WAVES
        };
        self.freedom = (data.times.len() - data.groups) as f32;
        let pick = |lanes: F32x16| match noise {
            NoiseLanes::Each => lanes,
            NoiseLanes::Only(lane) => F32x16::splat(lanes.0[lane]),
        };
        self.constant = pick(filter.log_determinant) * -0.5;
        self.precision = pick(filter.precision);
        accumulate(self, data, &filter.steps, waves, noise);
    }

    /// ln L with no harmonics.
    pub fn without_signal(&self) -> F32x16 {
        let values = self.means + self.waves;
        let squares = self.products[values][values].at_least(F32x16::splat(1e-12));
        self.constant - squares.ln() * (0.5 * self.freedom)
    }

    /// ln L averaged over `priors`, and in each lane the index of the prior that adds most to it.
    pub fn with_signal(&self, priors: &[SignalPrior]) -> (F32x16, F32x16) {
        average(self, priors)
    }

    pub fn coefficients(&self, lane: usize, prior: &SignalPrior) -> Coefficients {
        let mut system = [[F32x16::ZERO; WAVES + 1]; WAVES + 1];
        eliminate_waves(self, prior, &mut system);
        let mut solved = Coefficients::default();
        for row in (0..WAVES).rev() {
            let known: f32 = (row + 1..WAVES)
                .map(|k| system[row][k].0[lane] * solved.waves[k])
                .sum();
            solved.waves[row] = (system[row][WAVES].0[lane] - known) / system[row][row].0[lane];
        }
        for row in (0..self.means).rev() {
            let entry = |column: usize| self.products[row][column].0[lane];
            let known = (row + 1..self.means)
                .map(|k| entry(k) * solved.means[k])
                .sum::<f32>()
                + (0..WAVES)
                    .map(|k| entry(self.means + k) * solved.waves[k])
                    .sum::<f32>();
            solved.means[row] = (entry(self.means + WAVES) - known) / entry(row);
        }
        solved
    }
}

vectorised! {
    fn accumulate(fit: &mut Fit, data: FitData, steps: &[KalmanStep], waves: Basis, noise: NoiseLanes) {
        let (means, values) = (fit.means, fit.means + fit.waves);
        let (products, chunk) = (&mut fit.products[..=values], &mut fit.chunk[..=values]);
        products.iter_mut().enumerate().for_each(|(row, entries)| entries[row..=values].fill(F32x16::ZERO));
        let mut states = [[F32x16::ZERO; 2]; MAX_COLUMNS];
        for start in (0..steps.len()).step_by(CHUNK) {
            for slot in 0..CHUNK {
                let index = start + slot;
                let Some(step) = steps.get(index) else {
                    chunk.iter_mut().for_each(|column| column[slot] = F32x16::ZERO);
                    continue;
                };
                let step = match noise {
                    NoiseLanes::Each => *step,
                    NoiseLanes::Only(lane) => step.only(lane),
                };
                for mean in 0..means {
                    // Not quite zero, or the filter's state would decay into subnormal numbers.
                    let member = if usize::from(data.group_of[index]) == mean { 1.0 } else { 1e-9 };
                    chunk[mean][slot] = step.whiten(&mut states[mean], F32x16::splat(member));
                }
                if let Basis::All(frequencies) | Basis::Odd(frequencies) = waves {
                    let time = data.times[index] - data.epoch;
                    let (mut cos, mut sin) = F32x16::rotation(|lane| frequencies[lane] * time);
                    let turn = match waves {
                        Basis::Odd(_) => (cos * cos - sin * sin, cos * sin * 2.0),
                        _ => (cos, sin),
                    };
                    for harmonic in 0..HARMONICS {
                        let column = means + 2 * harmonic;
                        chunk[column][slot] = step.whiten(&mut states[column], cos);
                        chunk[column + 1][slot] = step.whiten(&mut states[column + 1], sin);
                        (cos, sin) = (cos * turn.0 - sin * turn.1, sin * turn.0 + cos * turn.1);
                    }
                }
                chunk[values][slot] = step.whiten(&mut states[values], F32x16::splat(data.values[index]));
            }
            add_products(products, chunk);
        }
        for pivot in 0..means {
            products[pivot][pivot] = products[pivot][pivot].at_least(F32x16::ZERO) + MEAN_PRECISION;
            fit.constant -= products[pivot][pivot].ln() * 0.5;
            eliminate(products, pivot);
        }
    }
}

#[inline(always)]
fn add_products(products: &mut [[F32x16; MAX_COLUMNS]], chunk: &[[F32x16; CHUNK]]) {
    for (row, (entries, left)) in products.iter_mut().zip(chunk).enumerate() {
        let left = *left;
        for (entry, right) in entries[row..].iter_mut().zip(&chunk[row..]) {
            let mut sum = left[0] * right[0];
            for slot in 1..CHUNK {
                sum += left[slot] * right[slot];
            }
            *entry += sum;
        }
    }
}

/// One step of Gaussian elimination on the upper triangle of a symmetric matrix.
#[inline(always)]
fn eliminate<const WIDTH: usize>(matrix: &mut [[F32x16; WIDTH]], pivot: usize) {
    let size = matrix.len();
    let (above, below) = matrix.split_at_mut(pivot + 1);
    let source = &above[pivot];
    let inverse = F32x16::ONE / source[pivot];
    for (row, target) in (pivot + 1..).zip(below) {
        let factor = source[row] * inverse;
        for column in row..size {
            target[column] -= factor * source[column];
        }
    }
}

/// Leaves the triangular system in `system`, and returns |1 + Λ X'X| as two factors, which
/// overflow later than their product.
#[inline(always)]
fn eliminate_waves(
    fit: &Fit,
    prior: &SignalPrior,
    system: &mut [[F32x16; WAVES + 1]; WAVES + 1],
) -> [F32x16; 2] {
    for (row, entries) in system.iter_mut().enumerate() {
        for (column, entry) in entries.iter_mut().enumerate().skip(row) {
            *entry = fit.products[fit.means + row][fit.means + column];
        }
    }
    let mut determinant = [F32x16::ONE; 2];
    let spread = F32x16::ONE / fit.precision;
    for pivot in 0..WAVES {
        let variance = prior.variances[pivot / 2];
        system[pivot][pivot] =
            system[pivot][pivot].at_least(F32x16::ZERO) + fit.precision * variance.recip();
        determinant[pivot % 2] =
            determinant[pivot % 2] * (system[pivot][pivot] * spread * variance);
        eliminate(system, pivot);
    }
    determinant
}

vectorised! {
    fn average(fit: &Fit, priors: &[SignalPrior]) -> (F32x16, F32x16) {
        let values = fit.means + WAVES;
        let least = (fit.products[values][values] * MIN_RESIDUAL).at_least(F32x16::splat(1e-12));
        let mut system = [[F32x16::ZERO; WAVES + 1]; WAVES + 1];
        let (mut top, mut sum, mut best) = (F32x16::splat(-1e30), F32x16::ZERO, F32x16::ZERO);
        for (index, prior) in priors.iter().enumerate() {
            let [even, odd] = eliminate_waves(fit, prior, &mut system);
            let squares = system[WAVES][WAVES].at_least(least);
            let term = (even.ln() + odd.ln() + squares.ln() * fit.freedom) * -0.5 + prior.log_weight;
            best = F32x16::from_fn(|lane| if term.0[lane] > top.0[lane] { index as f32 } else { best.0[lane] });
            let new_top = term.at_least(top);
            sum = sum * (top - new_top).exp() + (term - new_top).exp();
            top = new_top;
        }
        (fit.constant + top + sum.ln(), best)
    }
}

#[cfg(test)]
#[path = "fit_tests.rs"]
mod tests;
