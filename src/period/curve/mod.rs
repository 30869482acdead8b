//! Visits of several bands put on one scale, with their outliers clipped.

pub(crate) mod visits;

use crate::series::Channel;
use visits::{Visit, run_length};

/// The least visits that are analysed.
pub(crate) const MIN_VISITS: usize = 12;
/// A band with fewer visits has no scale.
const MIN_IN_BAND: usize = 3;
/// How many visits' worth of trust a band's scale puts in the other bands'.
const POOLING: f64 = 3.0;
/// The tests assume Gaussian noise, whose kurtosis is 3. Values are clipped ever tighter until
/// theirs is below this, which leaves pulsators alone and takes the edge off outliers.
const MAX_KURTOSIS: f32 = 3.4;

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

    /// The number of points from `time` on.
    pub fn count_since(&self, time: f64) -> usize {
        self.len() - self.times.partition_point(|other| *other < time)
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
        if self.span() > 0.0 {
            Ok(())
        } else {
            Err(InsufficientData::SpanTooShort)
        }
    }

    /// Returns the number of visits in the groups. A lone visit says nothing beside its own mean.
    fn find_groups(&mut self, visits: &[Visit], channels: &[Channel]) -> usize {
        let mut counts = [0_u32; 256];
        for visit in visits {
            counts[usize::from(visit.channel)] += 1;
        }
        let same_band = |a: &Channel, b: &Channel| a.band == b.band && a.unit == b.unit;
        self.groups.clear();
        for (index, channel) in channels.iter().enumerate() {
            let peers = channels
                .iter()
                .zip(counts)
                .filter(|(other, count)| *count > 1 && same_band(other, channel));
            if counts[index] > 1
                && peers.map(|(_, count)| count as usize).sum::<usize>() >= MIN_IN_BAND
            {
                let count = counts[index] as usize;
                self.groups.push(ChannelScale {
                    channel: index as u8,
                    band: 0,
                    count,
                    centre: 0.0,
                    scale: 0.0,
                });
            }
        }
        // Ties go by name, not by which channel happened to arrive first.
        let channel = |group: &ChannelScale| &channels[usize::from(group.channel)];
        self.groups.sort_by_key(|group| {
            (
                usize::MAX - group.count,
                &channel(group).band,
                channel(group).field,
            )
        });
        for index in 0..self.groups.len() {
            let own = channel(&self.groups[index]);
            let first = self
                .groups
                .iter()
                .position(|other| same_band(channel(other), own));
            self.groups[index].band = first.unwrap_or(index) as u8;
        }
        self.groups.iter().map(|group| group.count).sum()
    }

    /// Medians and upper quartiles of the deviation, which no outlier moves. A flat band gets zero.
    fn scale_bands_roughly(&mut self, visits: &[Visit]) {
        let values = |channel| {
            visits
                .iter()
                .filter(move |visit| visit.channel == channel)
                .map(|visit| visit.value)
        };
        for group in &mut self.groups {
            self.scratch.clear();
            self.scratch.extend(values(group.channel));
            group.centre = quantile(&mut self.scratch, 0.5);
        }
        for band in 0..self.groups.len() as u8 {
            self.scratch.clear();
            for group in self.groups.iter().filter(|group| group.band == band) {
                self.scratch
                    .extend(values(group.channel).map(|value| (value - group.centre).abs()));
            }
            // The mean of equal exposures can be a few bits off their value.
            let rounding = self.groups[usize::from(band)].centre.abs() * 1e-14 + 1e-290;
            let mut scales = [0.75, 1.0]
                .into_iter()
                .map(|share| quantile(&mut self.scratch, share));
            let scale = scales
                .find(|scale| *scale > rounding)
                .unwrap_or(0.0)
                .min(1e290);
            self.groups
                .iter_mut()
                .filter(|group| group.band == band)
                .for_each(|group| group.scale = scale);
        }
    }

    fn fill(&mut self, visits: &[Visit]) {
        if self.groups.iter().any(|group| group.scale == 0.0) {
            let before = self.groups.clone();
            self.groups.retain(|group| group.scale > 0.0);
            for group in &mut self.groups {
                let kept = before[..usize::from(group.band)]
                    .iter()
                    .filter(|other| other.scale > 0.0);
                group.band = kept.count() as u8;
            }
        }
        let mut group_of_channel = [u8::MAX; 256];
        for (index, group) in self.groups.iter().enumerate() {
            group_of_channel[usize::from(group.channel)] = index as u8;
        }
        self.times.clear();
        self.unclipped.clear();
        self.errors.clear();
        self.group_of.clear();
        for visit in visits {
            let index = group_of_channel[usize::from(visit.channel)];
            if let Some(group) = self.groups.get(usize::from(index)) {
                self.times.push(visit.time);
                self.unclipped.push(group.standardise(visit.value));
                self.errors
                    .push((f64::from(visit.error) / group.scale).min(1e6) as f32);
                self.group_of.push(index);
            }
        }
    }

    fn clip(&mut self) {
        self.values.clone_from(&self.unclipped);
        let mut limit = self
            .values
            .iter()
            .fold(0.0_f32, |top, value| top.max(value.abs()));
        while limit > 1.0 && kurtosis(&self.values) > MAX_KURTOSIS {
            limit = (limit * 0.85).min(6.0);
            self.values
                .iter_mut()
                .for_each(|value| *value = value.clamp(-limit, limit));
        }
    }

    /// Standard deviations of the clipped values, which are far less noisy than quartiles. A band
    /// with few visits leans on the others in its unit.
    fn scale_bands(&mut self, channels: &[Channel]) {
        let count = self.groups.len();
        self.scratch.clear();
        self.scratch.resize(5 * count, 0.0);
        let (sums, rest) = self.scratch.split_at_mut(count);
        let (squares, rest) = rest.split_at_mut(count);
        let (freedom, rest) = rest.split_at_mut(count);
        let (log_scales, factors) = rest.split_at_mut(count);
        for (&value, &group) in self.values.iter().zip(&self.group_of) {
            sums[usize::from(group)] += f64::from(value);
            squares[usize::from(self.groups[usize::from(group)].band)] += f64::from(value * value);
        }
        for (group, sum) in self.groups.iter().zip(sums.iter_mut()) {
            *sum /= group.count as f64;
            squares[usize::from(group.band)] -= *sum * *sum * group.count as f64;
            freedom[usize::from(group.band)] += group.count as f64 - 1.0;
        }
        for band in (0..count).filter(|&band| freedom[band] > 0.0) {
            let deviation = (squares[band] / freedom[band]).max(1e-6).sqrt();
            log_scales[band] = libm::log(self.groups[band].scale * deviation);
        }
        let unit = |band: usize| channels[usize::from(self.groups[band].channel)].unit;
        for (index, group) in self.groups.iter().enumerate() {
            let band = usize::from(group.band);
            let peers = || (0..count).filter(|&other| unit(other) == unit(band));
            let pooled = peers()
                .map(|other| freedom[other] * log_scales[other])
                .sum::<f64>()
                / peers().map(|other| freedom[other]).sum::<f64>();
            // Likelihoods that differ by more than chance allows are simply different.
            let reach = freedom[band].sqrt().recip();
            let pull = (pooled - log_scales[band]).clamp(-reach, reach) * POOLING
                / (POOLING + freedom[band]);
            factors[index] = group.scale / libm::exp(log_scales[band] + pull);
        }
        for index in 0..self.times.len() {
            let group = usize::from(self.group_of[index]);
            let (mean, factor) = (sums[group] as f32, factors[group] as f32);
            self.values[index] = (self.values[index] - mean) * factor;
            self.unclipped[index] = (self.unclipped[index] - mean) * factor;
            self.errors[index] *= factor;
        }
        for (index, group) in self.groups.iter_mut().enumerate() {
            group.centre += sums[index] * group.scale;
            group.scale /= factors[index];
        }
    }

    /// Bands exposed within minutes are one look at the object. Kept apart, their differences in
    /// colour would pass for a slope.
    fn fuse(&mut self) {
        /// Bands differ in the shape of their curves by about this, however small their errors.
        const MISMATCH: f32 = 0.15;
        let (before, mut kept, mut start) = (self.len(), 0, 0);
        while start < before {
            let run = start..start + run_length(&self.times[start..], self.visit_length);
            start = run.end;
            if run.len() > 1 || kept < run.start {
                let weight =
                    |index: usize| (MISMATCH * MISMATCH + self.errors[index].powi(2)).recip();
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
        let relative = |&error: &f32| {
            if error > 0.0 {
                (error / typical).powi(2).min(100.0)
            } else {
                1.0
            }
        };
        self.variances.clear();
        self.variances.extend(self.errors.iter().map(relative));
        self.typical_error = typical;
    }
}

/// The number with `share` of the others below it; zero if there is none. It reorders `numbers`.
pub(crate) fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    if numbers.is_empty() {
        return 0.0;
    }
    let rank = ((numbers.len() as f64 * share) as usize).min(numbers.len() - 1);
    *numbers.select_nth_unstable_by(rank, f64::total_cmp).1
}

fn kurtosis(values: &[f32]) -> f32 {
    let count = values.len() as f32;
    let mean = values.iter().sum::<f32>() / count;
    let (second, fourth) = values.iter().fold((0.0, 0.0), |(second, fourth), value| {
        let square = (value - mean) * (value - mean);
        (second + square, fourth + square * square)
    });
    count * fourth / (second * second)
}
