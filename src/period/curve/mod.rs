//! Visits of several bands put on one scale, with their outliers clipped.

pub(crate) mod barycentre;
mod scaling;
pub(crate) mod trend;
pub(crate) mod visits;

use crate::period::simd::off_whole;
use crate::series::Channel;
use visits::{Visit, run_length};

/// Bands differ in the shape of their curves by about this, however small their errors.
const BAND_MISMATCH: f32 = 0.15;
/// The fewest visits that are analysed. Four harmonics and two means fit any ten.
pub(crate) const MIN_VISITS: usize = 12;
/// A longer gap, in days, separates two nights.
pub(crate) const NIGHT_GAP: f64 = 0.4;

/// Why there is no curve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InsufficientData {
    /// Only so many visits are usable.
    TooFewVisits(u8),
    /// No band varies.
    Constant,
    /// The visits span fewer than three of the shortest period.
    SpanTooShort,
}

/// The visits of one channel, which get a mean of their own.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChannelScale {
    pub channel: u8,
    /// The first group in the same band and unit.
    pub band: u8,
    pub count: usize,
    /// An input value is `centre + scale * unclipped`.
    pub centre: f64,
    pub scale: f64,
}

impl ChannelScale {
    pub fn standardise(&self, value: f64) -> f32 {
        ((value - self.centre) / self.scale).clamp(-1e6, 1e6) as f32
    }
}

/// One point on a curve's scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CurvePoint {
    pub time: f64,
    pub value: f32,
    /// Its squared error over the median one.
    pub variance: f32,
}

/// A light curve of about zero mean and unit variance in every band, in time order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Curve {
    pub times: Vec<f64>,
    pub values: Vec<f32>,
    pub unclipped: Vec<f32>,
    /// On the scale of `values`; zero when unknown.
    pub errors: Vec<f32>,
    /// The squared errors over their median; one when unknown.
    pub variances: Vec<f32>,
    pub group_of: Vec<u8>,
    /// The largest first.
    pub groups: Vec<ChannelScale>,
    /// The median of the known `errors`; zero when none is known.
    pub typical_error: f32,
    /// A gap that a tenth of the gaps are shorter than.
    pub short_gap: f64,
    /// The time between points, if nearly every gap is a whole multiple of it.
    pub even_cadence: Option<f64>,
    /// The half-width of the trend that was taken from each band, if one was.
    pub trend_days: Option<f64>,
    /// The time within which visits of any bands were fused into one point.
    pub visit_length: f64,
    /// Most points were fused, so the bands have seen the same phases and need no mean each.
    shares_mean: bool,
    scratch: Vec<f64>,
}

impl Curve {
    pub fn new(visit_length: f64) -> Self {
        Self {
            visit_length,
            ..Self::default()
        }
    }

    /// The number of means that a fit needs.
    pub fn means(&self) -> usize {
        if self.shares_mean {
            1
        } else {
            self.groups.len()
        }
    }

    /// Which of them a group's points have.
    pub fn mean_of(&self, group: usize) -> u8 {
        if self.shares_mean { 0 } else { group as u8 }
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    pub fn newest(&self) -> f64 {
        self.times[self.len() - 1]
    }

    pub fn span(&self) -> f64 {
        self.newest() - self.times[0]
    }

    pub fn group(&self, index: usize) -> &ChannelScale {
        &self.groups[usize::from(self.group_of[index])]
    }

    /// The weight of a point with this relative variance. Real scatter follows quoted errors only in
    /// part, so 0.6 of the variance is taken to be the same for all.
    pub fn weight(variance: f32) -> f32 {
        (0.6 + 0.4 * variance).recip()
    }

    /// The size of the largest value after clipping.
    pub fn clip_limit(&self) -> f32 {
        self.values
            .iter()
            .fold(0.0, |most, value| most.max(value.abs()))
    }

    /// The number of nights with a point.
    pub fn nights(&self) -> usize {
        1 + self
            .times
            .windows(2)
            .filter(|pair| pair[1] - pair[0] > NIGHT_GAP)
            .count()
    }

    /// The number of pairs of a night and a band that have a point. More points in one such pair
    /// add little but precision.
    pub fn band_nights(&self) -> usize {
        let mut last = [f64::NEG_INFINITY; 256];
        let is_new = |index: &usize| {
            let (time, band) = (self.times[*index], usize::from(self.group(*index).band));
            time - std::mem::replace(&mut last[band], time) > NIGHT_GAP
        };
        (0..self.len()).filter(is_new).count()
    }

    /// Two or three, if the gaps between nights are multiples of that clearly more often than by chance.
    pub fn revisit_nights(&self) -> Option<f64> {
        let gaps = self
            .times
            .windows(2)
            .map(|pair| (pair[1] - pair[0] + 0.5) as u64);
        let gaps = gaps.filter(|days| (1..=12).contains(days));
        let count = gaps.clone().count() as f64;
        let is_pattern = |nights: &u64| {
            let multiples = gaps.clone().filter(|days| days % nights == 0).count() as f64;
            multiples > count / *nights as f64 + 0.75 * count.sqrt()
        };
        [2, 3]
            .into_iter()
            .find(is_pattern)
            .map(|nights| nights as f64)
    }

    /// How often the values rise or fall by `size`, each time the other way.
    pub fn count_reversals(&self, size: f32) -> usize {
        let (mut count, mut direction) = (0, 0.0_f32);
        let (mut low, mut high) = (f32::INFINITY, f32::NEG_INFINITY);
        for &value in &self.values {
            (low, high) = (low.min(value), high.max(value));
            let has_risen = direction <= 0.0 && value - low > size;
            if has_risen || (direction >= 0.0 && high - value > size) {
                (count, direction) = (count + 1, if has_risen { 1.0 } else { -1.0 });
                (low, high) = (value, value);
            }
        }
        count
    }

    /// Becomes the curve of `visits`. After an error it holds nothing of use.
    pub fn prepare(
        &mut self,
        visits: &[Visit],
        channels: &[Channel],
    ) -> Result<(), InsufficientData> {
        let usable = self.find_groups(visits, channels);
        if usable < MIN_VISITS {
            return Err(InsufficientData::TooFewVisits(usable as u8));
        }
        self.scale_bands_roughly(visits);
        self.fill(visits);
        if self.len() < MIN_VISITS {
            return Err(InsufficientData::Constant);
        }
        self.clip();
        self.scale_bands(channels);
        self.fuse();
        if self.len() < MIN_VISITS {
            return Err(InsufficientData::TooFewVisits(self.len() as u8));
        }
        self.compute_weights();

        self.scratch.clear();
        self.scratch
            .extend(self.times.windows(2).map(|pair| pair[1] - pair[0]));
        self.short_gap = quantile(&mut self.scratch, 0.1);
        self.even_cadence = is_even(&self.scratch, self.short_gap)
            .then(|| mean_cadence(&self.scratch, self.short_gap));
        if self.span() > 0.0 {
            Ok(())
        } else {
            Err(InsufficientData::SpanTooShort)
        }
    }

    /// Bands exposed within minutes are one look at the object. Kept apart, their differences in
    /// colour would pass for a slope.
    fn fuse(&mut self) {
        let (before, mut kept, mut start) = (self.len(), 0, 0);
        while start < before {
            let run = start..start + run_length(&self.times[start..], self.visit_length);
            start = run.end;
            if run.len() > 1 || kept < run.start {
                let weight = |index: usize| fusion_weight(self.errors[index]);
                let total: f32 = run.clone().map(weight).sum();
                let mean = |of: &[f32]| {
                    run.clone()
                        .map(|index| of[index] * (weight(index) / total))
                        .sum::<f32>()
                };
                (self.values[kept], self.unclipped[kept], self.errors[kept]) = (
                    mean(&self.values),
                    mean(&self.unclipped),
                    mean(&self.errors),
                );
                self.times[kept] = self.times[run.start].midpoint(self.times[run.end - 1]);
                self.group_of[kept] = self.group_of[run].iter().copied().min().unwrap_or(0);
            }
            kept += 1;
        }
        self.times.truncate(kept);
        self.group_of.truncate(kept);
        for column in [&mut self.values, &mut self.unclipped, &mut self.errors] {
            column.truncate(kept);
        }
        self.shares_mean = 5 * kept < 3 * before;
        if self.shares_mean {
            self.group_of.fill(0);
        }
    }

    fn compute_weights(&mut self) {
        self.scratch.clear();
        self.scratch.extend(
            self.errors
                .iter()
                .filter(|error| **error > 0.0)
                .map(|&error| f64::from(error)),
        );
        let typical = quantile(&mut self.scratch, 0.5) as f32;
        let relative = |&error: &f32| relative_variance(error, typical);
        self.variances.clear();
        self.variances.extend(self.errors.iter().map(relative));
        self.typical_error = typical;
    }
}

/// The weight of a visit with this standardised error among the bands exposed with it.
pub(crate) fn fusion_weight(error: f32) -> f32 {
    (BAND_MISMATCH * BAND_MISMATCH + error * error).recip()
}

/// A squared error over the typical one; one if either is unknown.
pub(crate) fn relative_variance(error: f32, typical: f32) -> f32 {
    if error > 0.0 && typical > 0.0 {
        (error / typical).powi(2).min(100.0)
    } else {
        1.0
    }
}

/// Whether most gaps are a few times `unit`, and 95% of those are whole multiples to 3% of it.
fn is_even(gaps: &[f64], unit: f64) -> bool {
    let short = gaps
        .iter()
        .map(|gap| gap / unit)
        .filter(|ratio| *ratio < 4.5);
    let whole = short
        .clone()
        .filter(|ratio| *ratio > 0.5 && off_whole(*ratio).abs() < 0.03);
    let count = short.count();
    2 * count > gaps.len() && 20 * whole.count() >= 19 * count
}

/// The mean of the gaps that are about `unit`.
fn mean_cadence(gaps: &[f64], unit: f64) -> f64 {
    let single = gaps.iter().filter(|gap| (*gap / unit - 1.0).abs() < 0.5);
    single.clone().sum::<f64>() / single.count() as f64
}

/// The number with `share` of the others below it; zero if there is none. It reorders `numbers`.
pub(crate) fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    if numbers.is_empty() {
        return 0.0;
    }
    let rank = ((numbers.len() as f64 * share) as usize).min(numbers.len() - 1);
    *numbers.select_nth_unstable_by(rank, f64::total_cmp).1
}
