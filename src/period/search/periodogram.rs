//! The floating-mean periodogram (Zechmeister and Kürster 2009): at each frequency, the share of
//! the weighted variance that a sinusoid plus a constant explains. It needs four points.

use super::nufft::{BLOCK, Nufft, Stencils, Sums};
use crate::period::simd::vectorised;

/// The frequencies `step`, 2 `step`, ..., `count` `step`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub step: f64,
    pub count: usize,
}

impl Grid {
    pub fn frequency(&self, index: usize) -> f64 {
        (index + 1) as f64 * self.step
    }
}

/// How sums become powers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normalisation {
    pub ridge: f32,
    /// Beyond so many frequencies the phases are taken to be evenly covered, as in Schuster's
    /// periodogram. That saves two of three FFTs, and errs by about 1/√n of a power for n nights.
    pub exact_count: usize,
}

/// The plan and buffers of a periodogram.
#[derive(Default)]
pub struct Periodogram {
    nufft: Nufft,
    single: Stencils,
    double: Stencils,
    weights: Vec<f32>,
    coefficients: Vec<f32>,
    sums: Box<[Sums; 3]>,
}

impl Periodogram {
    /// Fills each of `powers` from the same entry of `series`, all of which share `times` and
    /// `weights`. A constant series has no power.
    ///
    /// `ridge` is added to the variance of the sinusoids, which is 1/2 where the phases are evenly
    /// covered. It holds down huge amplitudes fitted to a sliver of phase; zero gives least squares.
    pub fn compute(
        &mut self,
        times: &[f64],
        weights: &[f32],
        series: &[&[f32]],
        grid: Grid,
        ridge: f32,
        powers: &mut [Vec<f32>],
    ) {
        self.compute_with(
            times,
            weights,
            series,
            grid,
            Normalisation {
                ridge,
                exact_count: grid.count,
            },
            powers,
        );
    }

    /// As [`Self::compute`], but exact only for the lowest frequencies.
    pub(crate) fn compute_with(
        &mut self,
        times: &[f64],
        weights: &[f32],
        series: &[&[f32]],
        grid: Grid,
        Normalisation { ridge, exact_count }: Normalisation,
        powers: &mut [Vec<f32>],
    ) {
        let origin = times.first().copied().unwrap_or_default();
        self.single
            .place(times.iter().map(|time| (time - origin) * grid.step));
        self.double
            .place(times.iter().map(|time| (time - origin) * grid.step * 2.0));
        self.normalise(weights, series);
        for power in powers.iter_mut() {
            power.resize(grid.count, 0.0);
        }
        let [window, double_window, data] = &mut *self.sums;
        for start in (0..grid.count).step_by(BLOCK) {
            self.single.shift_to(start + 1);
            let is_exact = start < exact_count;
            if is_exact {
                self.double.shift_to(start + 1);
                self.nufft.transform(&self.single, &self.weights, window);
                self.nufft
                    .transform(&self.double, &self.weights, double_window);
            }
            let each = self.coefficients.chunks(times.len().max(1));
            for (coefficients, power) in each.zip(powers.iter_mut()) {
                self.nufft.transform(&self.single, coefficients, data);
                if is_exact {
                    fill_powers(window, double_window, data, ridge, &mut power[start..]);
                } else {
                    fill_classical_powers(data, ridge, &mut power[start..]);
                }
            }
        }
    }

    /// Weights that sum to one, and weighted values of zero mean and unit variance.
    fn normalise(&mut self, weights: &[f32], series: &[&[f32]]) {
        let total: f64 = weights.iter().copied().map(f64::from).sum();
        self.weights.clear();
        self.weights.extend(
            weights
                .iter()
                .map(|&weight| (f64::from(weight) / total) as f32),
        );
        self.coefficients.clear();
        for values in series {
            let pairs = || {
                weights
                    .iter()
                    .zip(*values)
                    .map(|(&w, &y)| (f64::from(w) / total, f64::from(y)))
            };
            let mean: f64 = pairs().map(|(weight, value)| weight * value).sum();
            let variance: f64 = pairs()
                .map(|(weight, value)| weight * (value - mean).powi(2))
                .sum();
            let scale = if variance > 1e-20 * mean * mean {
                variance.sqrt().recip()
            } else {
                0.0
            };
            self.coefficients
                .extend(pairs().map(|(weight, value)| (weight * (value - mean) * scale) as f32));
        }
    }
}

vectorised! {
    fn fill_powers(window: &Sums, double_window: &Sums, data: &Sums, ridge: f32, powers: &mut [f32]) {
        // Below this, the determinant is the error of the sums.
        const SINGULAR: f32 = 1e-4;
        let count = powers.len().min(BLOCK);
        for (k, power) in powers[..count].iter_mut().enumerate() {
            let (cos, sin) = (window.cos[k], window.sin[k]);
            let cos_cos = 0.5 + ridge + 0.5 * double_window.cos[k] - cos * cos;
            let sin_sin = 0.5 + ridge - 0.5 * double_window.cos[k] - sin * sin;
            let cos_sin = 0.5 * double_window.sin[k] - cos * sin;
            let (a, b) = (data.cos[k], data.sin[k]);
            let explained = sin_sin * a * a + cos_cos * b * b - 2.0 * cos_sin * a * b;
            let determinant = cos_cos * sin_sin - cos_sin * cos_sin;
            *power = explained / if determinant > SINGULAR { determinant } else { SINGULAR };
        }
    }
}

vectorised! {
    fn fill_classical_powers(data: &Sums, ridge: f32, powers: &mut [f32]) {
        let scale = (0.5 + ridge).recip();
        for ((power, cos), sin) in powers.iter_mut().zip(&data.cos).zip(&data.sin) {
            *power = (cos * cos + sin * sin) * scale;
        }
    }
}

/// The power at one frequency by the direct sum in double precision: the slow, obvious version.
pub fn direct_power(times: &[f64], weights: &[f32], values: &[f32], frequency: f64) -> f64 {
    let total: f64 = weights.iter().copied().map(f64::from).sum();
    let mean = |term: &dyn Fn(usize) -> f64| {
        (0..times.len())
            .map(|i| f64::from(weights[i]) * term(i))
            .sum::<f64>()
            / total
    };
    let covariance = |a: &dyn Fn(usize) -> f64, b: &dyn Fn(usize) -> f64| {
        mean(&|i| a(i) * b(i)) - mean(a) * mean(b)
    };
    let angle = |i: usize| std::f64::consts::TAU * frequency * (times[i] - times[0]);
    let (cos, sin, value) = (
        |i| angle(i).cos(),
        |i| angle(i).sin(),
        |i: usize| f64::from(values[i]),
    );
    let (cos_cos, sin_sin, cos_sin) = (
        covariance(&cos, &cos),
        covariance(&sin, &sin),
        covariance(&cos, &sin),
    );
    let (a, b) = (covariance(&value, &cos), covariance(&value, &sin));
    (sin_sin * a * a + cos_cos * b * b - 2.0 * cos_sin * a * b)
        / ((cos_cos * sin_sin - cos_sin * cos_sin) * covariance(&value, &value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn powers(times: &[f64], weights: &[f32], values: &[f32], grid: Grid) -> Vec<f32> {
        let mut powers = [Vec::new()];
        Periodogram::default().compute(times, weights, &[values], grid, 0.0, &mut powers);
        let [powers] = powers;
        powers
    }

    #[test]
    fn equals_the_direct_sum() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [9, 16, 150] {
            let mut times: Vec<f64> = (0..count)
                .map(|_| 58_000.0 + 300.0 * random.f64())
                .collect();
            times.sort_by(f64::total_cmp);
            let weights: Vec<f32> = times.iter().map(|_| 0.2 + random.f32()).collect();
            let values: Vec<f32> = times
                .iter()
                .map(|t| (t * 9.0).sin() as f32 + random.f32())
                .collect();
            let grid = Grid {
                step: 1.0 / 1200.0,
                count: 2 * BLOCK + 77,
            };
            for (index, power) in powers(&times, &weights, &values, grid)
                .into_iter()
                .enumerate()
                .skip(3)
            {
                let exact = direct_power(&times, &weights, &values, grid.frequency(index));
                assert!(
                    (f64::from(power) - exact).abs() < 5e-4,
                    "{count} points, {index}: {power}, {exact}"
                );
            }
        }
    }

    #[test]
    fn a_constant_series_has_no_power() {
        let times: Vec<f64> = (0..180)
            .map(|day| f64::from(day) + 0.1 * f64::from(day).sin())
            .collect();
        let grid = Grid {
            step: 0.001,
            count: 3000,
        };
        assert!(
            powers(&times, &[1.0; 180], &[17.3; 180], grid)
                .iter()
                .all(|&power| power == 0.0)
        );
    }
}
