//! How near the vectors keep to a circle, on a scale that all spacings and dimensions share.
//!
//! For white noise in `d` dimensions, the share `s` of a centred vector that is in a given plane is
//! Beta(1, (d - 3) / 2), so `-(d - 3) / 2 · ln(1 - s)` is a unit exponential. Each vector counts by
//! its shape alone, so a flare or a jump weighs no more than any other stretch. Overlapping vectors
//! are weighted down until their sum has the tail of a gamma variable with unit scale.

use std::array::from_fn;
use std::ops::Range;

use super::binning::Binning;
use super::circles::{self, CIRCLES, Circles, DIMENSIONS, PerCircle};
use super::spacings::Spacing;

/// Fewer vectors than this say nothing about a loop.
pub(super) const MIN_VECTORS: usize = 8;

/// A dimension is too high if its subsequences hold less than this share of the lowest one's bins.
const MIN_COVERAGE: f64 = 0.6;

/// The newest 32, 64, 128... vectors are tried beside all of them, so that a long quiet past does
/// not hide a signal that has just begun.
const SHORTEST_STRETCH: usize = 32;

/// Vectors share a logarithm in groups of up to this many, whose product fits single precision.
const GROUP: usize = 16;

/// Caps what one vector can add, since rounded values can lie exactly on a circle.
const MAX_SHARE: f32 = 0.99;

/// Allows for noise with a knee near the period, or with uneven errors, which comes somewhat nearer
/// to a circle than white noise does.
const DISCOUNT: f64 = 0.85;

/// The log likelihood ratio at which the newest vectors count as noise again.
const MIN_DEPARTURE: f64 = 8.0;

/// Consecutive vectors of one subsequence.
#[derive(Debug)]
struct VectorBlock {
    bins: Range<usize>,
    /// The number of independent vectors that each is worth.
    weight: f64,
    /// The number of vectors in this group and all newer ones.
    vectors_so_far: usize,
}

/// One spacing, with all that its data and its surrogates share.
#[derive(Debug, Default)]
pub(super) struct TrialSpacing {
    pub spacing: Spacing,
    pub dimension: usize,
    pub lattice: Binning,
    /// The bins of each subsequence that has a vector, newest first.
    runs: Vec<Range<usize>>,
    /// Newest first.
    groups: Vec<VectorBlock>,
}

/// The circle and the stretch of vectors that stand out most at one spacing.
#[derive(Debug, Clone, Copy)]
pub(super) struct CircleFit {
    /// Where positive, noise does as well in one trial with a chance below `exp(-surprisal)`.
    pub surprisal: f64,
    pub circle: usize,
    /// The stretch: so many of the newest vectors.
    pub vectors: usize,
}

impl TrialSpacing {
    /// Bins the series and chooses the dimension. Says whether there are enough vectors.
    pub fn bin(&mut self, times: &[f64], spacing: Spacing) -> bool {
        self.spacing = spacing;
        self.lattice.bin(times, spacing, 1, DIMENSIONS[0]);
        let subsequences = self.lattice.subsequences().iter();
        self.runs.clear();
        self.runs
            .extend(subsequences.map(|bins| bins[0]..bins[0] + bins.len()));
        let Some(dimension) = choose_dimension(&self.runs) else {
            return false;
        };
        self.dimension = dimension;
        self.runs.retain(|run| run.len() >= dimension);
        self.runs
            .sort_unstable_by_key(|run| std::cmp::Reverse(run.start));
        self.form_groups();
        true
    }

    fn form_groups(&mut self) {
        self.groups.clear();
        let mut vectors_so_far = 0;
        for run in &self.runs {
            let mut left = run.len() + 1 - self.dimension;
            let weight = independent_vectors(left, self.dimension) / left as f64;
            while left > 0 {
                let count = left.min(GROUP - vectors_so_far % GROUP);
                left -= count;
                vectors_so_far += count;
                let start = run.start + left;
                self.groups.push(VectorBlock {
                    bins: start..start + count + self.dimension - 1,
                    weight,
                    vectors_so_far,
                });
            }
        }
    }

    pub fn vectors(&self) -> usize {
        self.groups.last().map_or(0, |group| group.vectors_so_far)
    }

    /// The number of circles and stretches among which [`TrialSpacing::fit_circles`] chooses.
    pub fn trials(&self) -> usize {
        let ends = self.groups.iter().filter(|group| self.ends_stretch(group));
        CIRCLES * ends.count()
    }

    /// The bins of each subsequence, as far as they are in the newest `vectors` vectors.
    pub fn newest_runs(&self, mut vectors: usize) -> impl Iterator<Item = Range<usize>> {
        self.runs.iter().map_while(move |run| {
            let count = vectors.min(run.len() + 1 - self.dimension);
            vectors -= count;
            (count > 0).then(|| run.end + 1 - self.dimension - count..run.end)
        })
    }

    /// The evidence in the means of this spacing's bins.
    pub fn fit_circles(&self, means: &[f64]) -> CircleFit {
        let mut best = CircleFit {
            surprisal: f64::NEG_INFINITY,
            circle: 0,
            vectors: 0,
        };
        for (group, sums, expected) in self.running_sums(means) {
            if self.ends_stretch(group) {
                let circle = circles::best(&sums);
                let surprisal = surprisal(DISCOUNT * f64::from(sums[circle]), expected);
                if surprisal > best.surprisal {
                    best = CircleFit {
                        surprisal,
                        circle,
                        vectors: group.vectors_so_far,
                    };
                }
            }
        }
        best
    }

    /// The first bin of the newest vectors, if they have clearly left the circle that the rest of
    /// the stretch keeps to. This is Page's test, between gamma variables of two scales.
    pub fn departure(&self, means: &[f64], evidence: CircleFit) -> Option<usize> {
        let stretch = || {
            let all = self
                .running_sums(means)
                .take_while(|(group, ..)| group.vectors_so_far <= evidence.vectors);
            all.map(|(group, sums, expected)| {
                (group.bins.start, f64::from(sums[evidence.circle]), expected)
            })
        };
        let (_, total, total_expected) = stretch().last()?;
        let against = stretch().map(|(bin, sum, expected)| {
            let scale = ((total - sum) / (total_expected - expected).max(1.0)).max(1.0);
            (bin, expected * scale.ln() - sum * (1.0 - scale.recip()))
        });
        against
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|(_, ratio)| *ratio > MIN_DEPARTURE)
            .map(|(bin, _)| bin)
    }

    /// For each group, newest first, the sums up to it and what noise would give.
    fn running_sums(&self, means: &[f64]) -> impl Iterator<Item = (&VectorBlock, PerCircle, f64)> {
        let circles = Circles::of(self.dimension);
        let half_freedom = (self.dimension - 3) as f64 / 2.0;
        let (mut sums, mut expected): (PerCircle, _) = ([0.0; CIRCLES], 0.0);
        self.groups.iter().map(move |group| {
            let mut remainders: PerCircle = [1.0; CIRCLES];
            for vector in means[group.bins.clone()].windows(self.dimension) {
                let shares = circles.shares(vector);
                remainders = from_fn(|c| remainders[c] * (1.0 - MAX_SHARE * shares[c]));
                expected += group.weight;
            }
            let factor = (group.weight * half_freedom) as f32;
            sums = from_fn(|circle| sums[circle] - factor * remainders[circle].ln());
            (group, sums, expected)
        })
    }

    fn ends_stretch(&self, group: &VectorBlock) -> bool {
        let count = group.vectors_so_far;
        count == self.vectors() || (count >= SHORTEST_STRETCH && count.is_power_of_two())
    }
}

/// The highest dimension that the gaps leave enough of the series for.
fn choose_dimension(runs: &[Range<usize>]) -> Option<usize> {
    let all_bins: usize = runs.iter().map(Range::len).sum();
    DIMENSIONS.into_iter().rfind(|&dimension| {
        let lengths = runs.iter().map(Range::len).filter(|&n| n >= dimension);
        let vectors: usize = lengths.clone().map(|length| length + 1 - dimension).sum();
        vectors >= MIN_VECTORS && lengths.sum::<usize>() as f64 >= MIN_COVERAGE * all_bins as f64
    })
}

/// To stay near a circle, the first vector of a subsequence must give up `dimension - 3` degrees of
/// freedom, and each further one a single more. One more in the divisor is a margin.
fn independent_vectors(vectors: usize, dimension: usize) -> f64 {
    1.0 + (vectors - 1) as f64 / (dimension - 2) as f64
}

/// The exponent of Chernoff's bound for a gamma variable; negative below its mean, so that it
/// always rises with the sum.
fn surprisal(sum: f64, expected: f64) -> f64 {
    let ratio = (sum / expected).max(f64::MIN_POSITIVE);
    (expected * (ratio - 1.0 - ratio.ln())).copysign(ratio - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs of `length` nights, each followed by a night of cloud.
    fn trial(length: u32, runs: u32) -> Option<TrialSpacing> {
        let nights = (0..runs * (length + 1)).filter(|night| night % (length + 1) < length);
        let times: Vec<f64> = nights.map(f64::from).collect();
        let mut trial = TrialSpacing::default();
        trial.bin(&times, Spacing::new(1.0, 1.0)).then_some(trial)
    }

    #[test]
    fn gaps_lower_the_dimension() {
        let dimension = |length| trial(length, 10).map(|trial| trial.dimension);
        assert_eq!(
            [3, 5, 7, 30].map(dimension),
            [None, Some(4), Some(6), Some(8)]
        );
    }

    #[test]
    fn stretches_count_back_from_the_newest_vector() {
        let trial = trial(30, 3).unwrap();
        assert_eq!((trial.vectors(), trial.trials()), (69, 3 * CIRCLES));
        assert_eq!(trial.newest_runs(32).collect::<Vec<_>>(), [60..90, 44..60]);
    }

    #[test]
    fn the_surprise_is_the_exponent_of_the_bound() {
        assert!((surprisal(20.0, 1.0) - (19.0 - 20f64.ln())).abs() < 1e-12);
        assert!(surprisal(0.0, 5.0) < surprisal(4.0, 5.0) && surprisal(4.0, 5.0) < 0.0);
    }
}
