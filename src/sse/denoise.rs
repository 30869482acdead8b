//! The Fourier denoiser.
//!
//! The paper inverts a transform on the observed times alone, which gaps make ill-conditioned. Here
//! the transform is over the whole lattice with zeros in the gaps, and the frequencies that pass
//! the threshold are then fitted to the observations by least squares. With no gaps the two agree.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::step::Steps;
use super::{SseError, SseSettings, TimeSeries};

const MAX_CELLS: usize = 1 << 21;

/// The fit takes a few dozen iterations, unless nearly as many frequencies are kept as there are
/// observations. What it then has left to fit is noise.
const MAX_ITERATIONS: usize = 200;

/// The series rebuilt from its mean and the frequencies whose power reaches `settings.denoise`.
///
/// Power is the squared modulus of the transform, over the number of observations n. White noise
/// has a mean power equal to its variance, and a sinusoid of amplitude A has about n A² / 4. With no
/// threshold, the series comes back as it is.
///
/// The lattice has the series' own step. Times that lie on no lattice go to the nearest multiple of
/// the smallest spacing, if one is set.
///
/// Denoised noise is a sum of a few sinusoids, and makes fine loops: compare a score only with
/// those of noise that was denoised too, such as [`shuffled_scores`](super::shuffled_scores).
///
/// # Errors
/// If a setting is out of range, or the lattice would have more than 2²¹ cells.
pub fn denoise(series: &TimeSeries, settings: &SseSettings) -> Result<TimeSeries, SseError> {
    settings.validate()?;
    let Some(threshold) = settings.denoise else {
        return Ok(series.clone());
    };
    let Some(step) = lattice_step(series.times(), settings) else {
        return Ok(series.clone());
    };
    let (deviations, mean, unit) = series.deviations();
    let mut lattice = GridTransform::new(series.times(), step)?;
    let least_modulus = (threshold * deviations.len() as f64).sqrt() / unit;
    let spectrum = lattice.transform(&deviations).into_iter().enumerate();
    lattice.kept = spectrum
        .map(|(index, term)| index == 0 || term.norm() >= least_modulus)
        .collect();
    let fitted = lattice.fit(&deviations);
    series.with_values(fitted.iter().map(|fit| mean + fit * unit).collect())
}

fn lattice_step(times: &[f64], settings: &SseSettings) -> Option<f64> {
    let own = Steps::of(times).dominant_step(settings.tolerance)?;
    let multiples = || times.windows(2).map(|pair| (pair[1] - pair[0]) / own);
    if multiples().all(|multiple| (multiple - multiple.round()).abs() < 0.25) {
        // Taken over the whole span, the step does not drift off the lattice.
        let cells: f64 = multiples().map(f64::round).sum();
        return Some((times[times.len() - 1] - times[0]) / cells);
    }
    Some(
        settings
            .spacings
            .iter()
            .copied()
            .reduce(f64::min)
            .unwrap_or(own),
    )
}

/// Moves between values at the observations and the kept frequencies of their lattice.
struct GridTransform {
    /// The cell of each observation.
    cells: Vec<usize>,
    kept: Vec<bool>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl GridTransform {
    fn new(times: &[f64], step: f64) -> Result<Self, SseError> {
        let cell = |time: &f64| ((time - times[0]) / step).round() as usize;
        let cells: Vec<usize> = times.iter().map(cell).collect();
        let length = cells.iter().max().map_or(1, |last| last.saturating_add(1));
        if length > MAX_CELLS {
            return Err(SseError::LatticeTooLong {
                step,
                limit: MAX_CELLS,
            });
        }
        let mut planner = FftPlanner::new();
        Ok(Self {
            cells,
            kept: vec![true; length],
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        })
    }

    /// The kept terms of the transform of values at the observations, with zeros in the gaps.
    fn transform(&self, values: &[f64]) -> Vec<Complex64> {
        let mut spectrum = vec![Complex64::ZERO; self.kept.len()];
        for (&cell, value) in self.cells.iter().zip(values) {
            spectrum[cell].re += value;
        }
        self.forward.process(&mut spectrum);
        for (term, _) in spectrum
            .iter_mut()
            .zip(&self.kept)
            .filter(|(_, kept)| !**kept)
        {
            *term = Complex64::ZERO;
        }
        spectrum
    }

    /// The sum of the terms at each observation: the adjoint of `transform`.
    fn evaluate(&self, spectrum: &[Complex64]) -> Vec<f64> {
        let mut curve = spectrum.to_vec();
        self.inverse.process(&mut curve);
        self.cells.iter().map(|&cell| curve[cell].re).collect()
    }

    /// The least-squares fit at the observations, by conjugate gradients on the normal equations
    /// (CGLS; Hestenes and Stiefel, 1952). The matrix exists only as an FFT and can have 2²¹ columns,
    /// so a library's dense solver cannot be used.
    ///
    /// Only the fitted values are kept: they are well determined even where the coefficients are not.
    fn fit(&self, values: &[f64]) -> Vec<f64> {
        let power = |terms: &[Complex64]| terms.iter().map(Complex64::norm_sqr).sum::<f64>();
        let mut residuals = values.to_vec();
        let mut direction = self.transform(&residuals);
        let mut gradient_power = power(&direction);
        let tolerance_power =
            1e-24 * self.kept.len() as f64 * values.iter().map(|x| x * x).sum::<f64>();
        for _ in 0..MAX_ITERATIONS {
            if gradient_power <= tolerance_power {
                break;
            }
            let change = self.evaluate(&direction);
            let step_length = gradient_power / change.iter().map(|x| x * x).sum::<f64>();
            for (residual, change) in residuals.iter_mut().zip(&change) {
                *residual -= step_length * change;
            }
            let gradient = self.transform(&residuals);
            let previous_power = std::mem::replace(&mut gradient_power, power(&gradient));
            for (direction, gradient) in direction.iter_mut().zip(gradient) {
                *direction = gradient + *direction * (gradient_power / previous_power);
            }
        }
        values
            .iter()
            .zip(residuals)
            .map(|(value, residual)| value - residual)
            .collect()
    }
}
