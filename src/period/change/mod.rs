//! When a signal began, and whether it has ended.
//!
//! Each visit has a *gain*: the log likelihood ratio of the periodic model to no signal. A change
//! is where the cumulative sum of the gains turns (Page 1954).

mod onset;
mod scatter;

pub(crate) use scatter::rise_in_scatter;

use crate::period::curve::visits::{Visit, run_length};
use crate::period::curve::{Curve, quantile};
use crate::period::evidence::model::{PeriodicModel, Waveform};

/// The most that one visit can say for or against a model, so that no few outliers decide.
const MAX_GAIN: f32 = 2.5;
/// Under another period half of the visits agree with the model by chance. So when a change is
/// sought, agreement counts for no more than this.
pub(crate) const MAX_AGREEMENT: f32 = 1.0;
/// Visits within this share of a cycle, and this many days, see the same phase under the same sky.
/// They count as one.
const SAME_PHASE: (f64, f64) = (0.125, 0.3);
/// The local level is the mean over at least so many visits, and one cycle, on each side.
const LEVEL_VISITS: usize = 10;

/// The gain s (2y - s) / 2σ² of a value y, where the model predicts s and the noise is σ.
pub(crate) fn visit_gain(value: f32, signal: f32, noise: f32) -> f32 {
    (signal * (2.0 * value - signal) / (2.0 * noise * noise)).clamp(-MAX_GAIN, MAX_GAIN)
}

/// How well a model predicts each of some visits, which need not be those it was fitted to.
#[derive(Default)]
pub(crate) struct Forecast {
    times: Vec<f64>,
    /// On the scale of the model's curve, less the local level.
    values: Vec<f32>,
    signal: Vec<f32>,
    /// The log likelihood ratio of the model to its mean alone.
    gains: Vec<f32>,
    /// The scatter of a visit about the model.
    pub noise: f32,
    /// Each visit's group, and the visits of one group, until they are fused.
    groups: Vec<usize>,
    members: Vec<usize>,
    scratch: Vec<f64>,
}

impl Forecast {
    /// `curve` is the one that `model` was fitted to.
    pub fn compare(&mut self, model: &PeriodicModel, curve: &Curve, visits: &[Visit]) {
        let limit = match model.shape {
            Waveform::Harmonics(_) => curve.clip_limit(),
            Waveform::Eclipse(_) => f32::MAX,
        };
        self.times.clear();
        self.values.clear();
        self.groups.clear();
        for visit in visits {
            if let Some(index) = curve
                .groups
                .iter()
                .position(|group| group.channel == visit.channel)
            {
                self.times.push(visit.time);
                self.values
                    .push(curve.groups[index].standardise(visit.value));
                self.groups.push(index);
            }
        }
        model.evaluate(
            self.times.iter().map(|&time| model.cycles(time)),
            &mut self.signal,
        );
        for group in 0..curve.groups.len() {
            self.centre(group, model.mean(curve.mean_of(group)), limit);
        }
        let period = model.frequency.recip();
        self.fuse(
            (SAME_PHASE.0 * period)
                .min(SAME_PHASE.1)
                .max(curve.visit_length),
        );
        for column in [&mut self.values, &mut self.signal] {
            subtract_local_level(&self.times, column, period, &mut self.scratch);
        }

        let fitted = self.index_of(curve.times[0])
            ..self.times.partition_point(|time| *time <= curve.newest());
        self.scratch.clear();
        self.scratch
            .extend(fitted.map(|index| f64::from(self.values[index] - self.signal[index]).abs()));
        // Real stars depart from four harmonics by a good part of their amplitude.
        self.noise = (quantile(&mut self.scratch, 0.68) as f32)
            .max(0.3 * model.deviation())
            .max(1e-6);
        let gain = |(&value, &signal): (&f32, &f32)| visit_gain(value, signal, self.noise);
        self.gains.clear();
        self.gains
            .extend(self.values.iter().zip(&self.signal).map(gain));
    }

    /// Clips a group's values to `limit` and takes their `mean` off. A level can move while the
    /// signal goes on: in an outburst, or with a new reference image. So a block of visits that lies
    /// beyond both the model and its mean is first moved back, which favours neither of the two.
    fn centre(&mut self, group: usize, mean: f32, limit: f32) {
        const BLOCK: usize = 8;
        let reach = self
            .signal
            .iter()
            .fold(0.0_f32, |most, signal| most.max(signal.abs() / 2.0));
        self.members.clear();
        self.members
            .extend((0..self.groups.len()).filter(|&index| self.groups[index] == group));
        for block in self.members.rchunks(BLOCK) {
            let offset = |index: usize| self.values[index] - mean - self.signal[index] / 2.0;
            let beyond = |sign: f32| {
                let offsets = block.iter().map(|&index| sign * offset(index));
                offsets.filter(|offset| *offset > reach).count()
            };
            let mut level = 0.0;
            if beyond(1.0).max(beyond(-1.0)) >= (block.len() - 1).max(3) {
                self.scratch.clear();
                self.scratch
                    .extend(block.iter().map(|&index| f64::from(offset(index))));
                level = quantile(&mut self.scratch, 0.5) as f32;
            }
            for &index in block {
                self.values[index] = (self.values[index] - level).max(-limit).min(limit) - mean;
            }
        }
    }

    fn fuse(&mut self, length: f64) {
        let (mut kept, mut start) = (0, 0);
        while start < self.times.len() {
            let run = start..start + run_length(&self.times[start..], length);
            start = run.end;
            self.times[kept] = self.times[run.start].midpoint(self.times[run.end - 1]);
            for column in [&mut self.values, &mut self.signal] {
                column[kept] = column[run.clone()].iter().sum::<f32>() / run.len() as f32;
            }
            kept += 1;
        }
        self.times.truncate(kept);
        self.values.truncate(kept);
        self.signal.truncate(kept);
    }

    /// The log likelihood ratio against the model of the visits from `time` on.
    pub fn misfit_since(&self, time: f64) -> f64 {
        -f64::from(self.gains[self.index_of(time)..].iter().sum::<f32>())
    }

    /// The number of independent visits from `time` on.
    pub fn count_since(&self, time: f64) -> usize {
        self.times.len() - self.index_of(time)
    }

    /// The time after `earliest` since which the model has done worst, and its misfit since.
    pub fn worst_stretch(&self, earliest: Option<f64>) -> Option<(f64, f64)> {
        let (start, misfit) = self
            .best_suffix(earliest.map_or(0, |time| self.index_of(time)), |gain| {
                -gain.min(MAX_AGREEMENT)
            })?;
        Some((self.between(start), f64::from(misfit)))
    }

    /// The scatter since `time`, over the scatter before it.
    pub fn scatter_ratio(&self, time: f64) -> f32 {
        let (before, after) = self.values.split_at(self.index_of(time));
        (variance(after) / variance(before)).sqrt()
    }

    /// Whether the variance before `time` came from few of the visits, as an eclipsing binary's does.
    /// Such a star is quiet for long stretches without having changed.
    pub fn was_intermittent(&mut self, time: f64) -> bool {
        /// The standard deviation over the 68th percentile of the sizes. It is 1 for noise, and
        /// 0.8 for a sinusoid.
        const MIN_RATIO: f32 = 1.35;
        let before = &self.values[..self.index_of(time)];
        self.scratch.clear();
        self.scratch
            .extend(before.iter().map(|value| f64::from(value.abs())));
        variance(before).sqrt() > MIN_RATIO * quantile(&mut self.scratch, 0.68) as f32
    }

    fn index_of(&self, time: f64) -> usize {
        self.times.partition_point(|other| *other < time)
    }

    /// Halfway from a visit back to the one before.
    fn between(&self, index: usize) -> f64 {
        self.times[index].midpoint(self.times[index.saturating_sub(1)])
    }

    /// The start, from `first` on, with the largest sum of `term` over the gains since; and that sum.
    fn best_suffix(&self, first: usize, term: impl Fn(f32) -> f32) -> Option<(usize, f32)> {
        let sums = (first..self.gains.len()).rev().scan(0.0, |sum, index| {
            *sum += term(self.gains[index]);
            Some((index, *sum))
        });
        sums.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// Takes from each value the mean of those around it, so that slow noise neither hides a signal nor
/// passes for one. `sums` is scratch.
fn subtract_local_level(times: &[f64], values: &mut [f32], period: f64, sums: &mut Vec<f64>) {
    sums.clear();
    sums.push(0.0);
    for (index, &value) in values.iter().enumerate() {
        sums.push(sums[index] + f64::from(value));
    }
    let (mut first, mut end) = (0, 0);
    for (index, (value, time)) in values.iter_mut().zip(times).enumerate() {
        while first + LEVEL_VISITS < index && times[first] < time - period {
            first += 1;
        }
        while end < times.len() && (end <= index + LEVEL_VISITS || times[end] <= time + period) {
            end += 1;
        }
        *value -= ((sums[end] - sums[first]) / (end - first) as f64) as f32;
    }
}

fn variance(values: &[f32]) -> f32 {
    let count = values.len().max(1) as f32;
    let mean = values.iter().sum::<f32>() / count;
    values
        .iter()
        .map(|value| (value - mean) * (value - mean))
        .sum::<f32>()
        / count
}
