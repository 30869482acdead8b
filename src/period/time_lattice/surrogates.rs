//! Noise like the series, at its own times, with no oscillation in it.
//!
//! The model is a sum of independent Haar wavelets, each with the size that it has in the series
//! and a random sign. So it has the series' variance at every time scale and in every place: white,
//! red and steeper spectra, trends, transients, jumps, flares and uneven errors need no model of
//! their own. What it loses is the order of the signs, which is what makes a signal go round.

use std::ops::Range;

use fastrand::Rng;

use super::binning::Weighted;

/// A stretch of points cut in two, and how the mean of each half differs from that of the whole.
#[derive(Debug, Clone, Copy)]
struct Wavelet {
    start: usize,
    middle: usize,
    before: f64,
    after: f64,
}

/// The fitted model.
#[derive(Debug, Default)]
pub(super) struct Surrogates {
    /// Every stretch comes after its parts.
    wavelets: Vec<Wavelet>,
    values: Vec<f64>,
}

impl Surrogates {
    /// Fits the model to at least one point.
    pub fn fit(&mut self, times: &[f64], series: &Weighted) {
        self.wavelets.clear();
        self.decompose(times, series, 0..times.len());
        self.values.resize(times.len(), 0.0);
    }

    /// Adds the wavelets of a stretch, and returns its mean and its weight.
    fn decompose(&mut self, times: &[f64], series: &Weighted, points: Range<usize>) -> (f64, f64) {
        let start = points.start;
        if points.len() == 1 {
            return (series.values[start], series.weights[start]);
        }
        let middle = start + cut(&times[points.clone()]);
        let (early, early_weight) = self.decompose(times, series, start..middle);
        let (late, late_weight) = self.decompose(times, series, middle..points.end);
        let weight = early_weight + late_weight;
        let mean = (early * early_weight + late * late_weight) / weight;
        self.wavelets.push(Wavelet {
            start,
            middle,
            before: early - mean,
            after: late - mean,
        });
        (mean, weight)
    }

    /// A new series, whose mean is zero.
    pub fn draw(&mut self, random: &mut Rng) -> &[f64] {
        self.synthesise(|| f64::from(random.u8(..) & 2) - 1.0)
    }

    /// From the whole down to single points, keeping each stretch's mean at its first point.
    fn synthesise(&mut self, mut sign: impl FnMut() -> f64) -> &[f64] {
        self.values[0] = 0.0;
        for wavelet in self.wavelets.iter().rev() {
            let (mean, sign) = (self.values[wavelet.start], sign());
            self.values[wavelet.start] = mean + sign * wavelet.before;
            self.values[wavelet.middle] = mean + sign * wavelet.after;
        }
        &self.values
    }
}

/// Cuts at the longest gap of the middle half, so that nights and seasons stay whole.
fn cut(times: &[f64]) -> usize {
    let margin = times.len().div_ceil(4);
    let gap = |index: usize| times[index] - times[index - 1];
    (margin..=times.len() - margin).fold(times.len() / 2, |best, index| {
        if gap(index) > gap(best) { index } else { best }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted() -> (Surrogates, Weighted) {
        let mut random = Rng::with_seed(1);
        let times: Vec<f64> = (0..37).map(|day| f64::from(day) + random.f64()).collect();
        let series = Weighted {
            values: times.iter().map(|time| time.sin()).collect(),
            weights: times.iter().map(|_| 0.1 + random.f64()).collect(),
            scale: 1.0,
        };
        let mut surrogates = Surrogates::default();
        surrogates.fit(&times, &series);
        (surrogates, series)
    }

    #[test]
    fn with_no_sign_changed_the_series_comes_back() {
        let (mut surrogates, series) = fitted();
        let same = surrogates.synthesise(|| 1.0);
        for (value, original) in same.iter().zip(&series.values) {
            assert!((value - same[0] - original + series.values[0]).abs() < 1e-12);
        }
    }

    #[test]
    fn a_surrogate_is_another_series_with_the_same_variance() {
        let (mut surrogates, series) = fitted();
        let squares = |values: &[f64]| -> f64 {
            let points = values.iter().zip(&series.weights);
            points.map(|(value, weight)| weight * value * value).sum()
        };
        let original = surrogates.synthesise(|| 1.0).to_vec();
        let drawn = surrogates.draw(&mut Rng::with_seed(2));
        assert!((squares(drawn) / squares(&original) - 1.0).abs() < 1e-12);
        assert_ne!(drawn, original);
    }
}
