//! A series binned to one spacing, and cut into the subsequences that have no empty bin.

use std::ops::Range;

use super::Series;
use super::spacings::Spacing;
use crate::sse::Subsequences;

/// Steps stay exact as floating-point numbers. Points further out share the last bin.
const MAX_STEP: i64 = 1 << 50;

/// A series ready for sums: no value is above one in size, and no weight is zero or above one.
#[derive(Debug, Default)]
pub(super) struct Weighted {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    /// What the values were divided by.
    pub scale: f64,
}

impl Weighted {
    /// The mean error is added in quadrature, so that no point outweighs the rest.
    pub fn fill(&mut self, series: Series<'_>) {
        let largest = |size: f64, value: &f64| {
            if value.abs() > size {
                value.abs()
            } else {
                size
            }
        };
        let scale = series.values.iter().fold(f64::MIN_POSITIVE, largest);
        self.scale = scale;
        self.values.clear();
        self.values
            .extend(series.values.iter().map(|value| value / scale));

        let total: f64 = series.errors.iter().map(|error| error.abs()).sum();
        let mean_error = (total / series.errors.len() as f64).max(f64::MIN_POSITIVE);
        let weight = |error: &f64| 1.0 / (1.0 + (error / mean_error).powi(2));
        self.weights.clear();
        self.weights.extend(series.errors.iter().map(weight));
    }
}

/// Which points each bin holds. It depends on the times alone, so surrogates share it.
#[derive(Debug, Default)]
pub(super) struct Binning {
    /// The points of each bin that is not empty, in time order.
    bins: Vec<Range<usize>>,
    /// Where each of those starts, in steps of `spacing / delay`.
    steps: Vec<f64>,
    /// The step in which each point falls.
    point_steps: Vec<i64>,
    subsequences: Subsequences,
}

impl Binning {
    /// Makes bins as wide as the spacing, `delay` of them overlapping at any time, and keeps the
    /// subsequences of at least `min_length` bins that follow one another edge to edge.
    pub fn bin(&mut self, times: &[f64], spacing: Spacing, delay: usize, min_length: usize) {
        let first = times.first().copied().unwrap_or_default();
        let steps_a_day = delay as f64 / spacing.days();
        let step = |time: &f64| (time - first + spacing.margin_days()) * steps_a_day;
        self.point_steps.clear();
        self.point_steps
            .extend(times.iter().map(|time| (step(time) as i64).min(MAX_STEP)));
        self.gather(delay as i64);
        self.subsequences
            .cut(&self.steps, &[delay as f64], 0.0, min_length);
    }

    fn gather(&mut self, width: i64) {
        self.bins.clear();
        self.steps.clear();
        let points = &self.point_steps;
        let (mut start, mut end, mut step) = (0, 0, 0);
        while start < points.len() {
            step = step.max(points[start] + 1 - width);
            while end < points.len() && points[end] < step + width {
                end += 1;
            }
            self.bins.push(start..end);
            self.steps.push(step as f64);
            step += 1;
            while start < end && points[start] < step {
                start += 1;
            }
        }
    }

    /// The points of each bin.
    pub fn bins(&self) -> &[Range<usize>] {
        &self.bins
    }

    pub fn subsequences(&self) -> &Subsequences {
        &self.subsequences
    }

    /// Replaces `means` with the weighted mean of the values in each bin.
    pub fn average(&self, values: &[f64], weights: &[f64], means: &mut Vec<f64>) {
        means.clear();
        means.extend(self.bins.iter().map(|bin| {
            let points = values[bin.clone()].iter().zip(&weights[bin.clone()]);
            let (sum, total) = points.fold((0.0, 0.0), |(sum, total), (value, weight)| {
                (sum + value * weight, total + weight)
            });
            sum / total
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lay(times: &[f64], spacing: f64, delay: usize) -> (Binning, Vec<Vec<usize>>) {
        let mut lattice = Binning::default();
        lattice.bin(times, Spacing::new(spacing, 1.0), delay, 2);
        let chains = lattice.subsequences.iter().map(<[_]>::to_vec).collect();
        (lattice, chains)
    }

    #[test]
    fn visits_early_or_late_share_their_night_and_an_empty_night_cuts() {
        let (lattice, chains) = lay(&[0.0, 0.1, 0.7, 2.3, 4.0, 4.9], 1.0, 1);
        assert_eq!(lattice.bins, [0..2, 2..3, 3..4, 4..5, 5..6]);
        assert_eq!(chains, [vec![0, 1, 2], vec![3, 4]]);

        let mut means = Vec::new();
        let weights = [3.0, 1.0, 1.0, 1.0, 1.0, 1.0];
        lattice.average(&[0.0, 4.0, 5.0, 6.0, 7.0, 8.0], &weights, &mut means);
        assert_eq!(means, [1.0, 5.0, 6.0, 7.0, 8.0]);
    }

    #[test]
    fn a_delay_interleaves_overlapping_bins() {
        let (lattice, chains) = lay(&[0.0, 1.0, 2.0, 3.0, 4.0], 2.0, 2);
        assert_eq!(lattice.bins, [0..2, 1..3, 2..4, 3..5, 4..5]);
        assert_eq!(chains, [vec![0, 2, 4], vec![1, 3]]);
    }
}
