//! The mean of each channel, the scale of each band, and the clipping of outliers.

use super::visits::Visit;
use super::{ChannelScale, Curve, quantile};
use crate::series::Channel;

/// A band with fewer visits has no scale.
const MIN_IN_BAND: usize = 3;
/// How many visits' worth of trust a band's scale puts in the other bands'.
const POOLING: f64 = 3.0;
/// The tests assume Gaussian noise, whose kurtosis is 3. Values are clipped ever tighter until
/// theirs is below this, which leaves pulsators alone and takes the edge off outliers.
const MAX_KURTOSIS: f32 = 3.4;

impl Curve {
    /// Returns the number of visits in the groups. A lone visit says nothing beside its own mean.
    pub(super) fn find_groups(&mut self, visits: &[Visit], channels: &[Channel]) -> usize {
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
    pub(super) fn scale_bands_roughly(&mut self, visits: &[Visit]) {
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

    pub(super) fn fill(&mut self, visits: &[Visit]) {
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

    pub(super) fn clip(&mut self) {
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
    pub(super) fn scale_bands(&mut self, channels: &[Channel]) {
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
