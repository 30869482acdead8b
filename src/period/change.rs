//! When a signal began, and whether it has ended.

use std::f64::consts::TAU;

use crate::period::curve::visits::{Visit, run_length};
use crate::period::curve::{Curve, MIN_VISITS, quantile};
use crate::period::evidence::Candidate;
use crate::period::evidence::model::{PeriodicModel, Waveform};
use crate::period::simd::ln;

/// The most that one visit can say for or against a model, so that no few outliers decide.
const MAX_GAIN: f32 = 2.5;

/// The time from which the curve scatters clearly more than it did before.
pub(crate) fn rise_in_scatter(curve: &Curve) -> Option<f64> {
    /// The log likelihood ratio that counts as clear.
    const CLEAR: f32 = 9.0;
    let square = |value: &f32| (value * value).clamp(1e-4, 25.0);
    let (count, total) = (
        curve.len() as f32,
        curve.unclipped.iter().map(square).sum::<f32>(),
    );
    let (mut late, mut best) = (0.0, (count * ln(total / count) - 2.0 * CLEAR, None));
    for split in (MIN_VISITS..curve.len()).rev() {
        late += square(&curve.unclipped[split]);
        let (early_count, late_count) = (split as f32, count - split as f32);
        let (before, after) = ((total - late).max(1e-4) / early_count, late / late_count);
        if after > 1.8 * before {
            let cost = early_count * ln(before) + late_count * ln(after);
            if cost < best.0 {
                best = (cost, Some(curve.times[split]));
            }
        }
    }
    best.1
}

/// How well a model foretells each of some visits, which need not be those it was fitted to.
#[derive(Default)]
pub(crate) struct Forecast {
    times: Vec<f64>,
    /// On the scale of the model's curve, less its means.
    values: Vec<f32>,
    signal: Vec<f32>,
    /// The log likelihood ratio of the model to its mean alone.
    gains: Vec<f32>,
    /// Each visit's group, and the visits of one group, until they are fused.
    groups: Vec<usize>,
    members: Vec<usize>,
    scratch: Vec<f64>,
}

impl Forecast {
    /// `curve` is the one that `model` was fitted to.
    pub fn compare(&mut self, model: &PeriodicModel, curve: &Curve, visits: &[Visit]) {
        let limit = match model.shape {
            Waveform::Harmonics(_) => curve
                .values
                .iter()
                .fold(0.0_f32, |most, value| most.max(value.abs())),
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
        self.fuse(curve.visit_length);

        let fitted = self.index_of(curve.times[0])
            ..self.times.partition_point(|time| *time <= curve.newest());
        self.scratch.clear();
        self.scratch
            .extend(fitted.map(|index| f64::from(self.values[index] - self.signal[index]).abs()));
        let noise = (quantile(&mut self.scratch, 0.68) as f32)
            .max(0.3 * model.deviation())
            .max(1e-6);
        let gain = |(value, signal): (&f32, &f32)| {
            (signal * (2.0 * value - signal) / (2.0 * noise * noise)).clamp(-MAX_GAIN, MAX_GAIN)
        };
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

    /// The time after `earliest` since which the model has done worst, and its misfit since (Page's
    /// cumulative sum).
    pub fn worst_stretch(&self, earliest: f64) -> Option<(f64, f64)> {
        let (start, misfit) = self.best_suffix(self.index_of(earliest), -1.0)?;
        Some((self.between(start), f64::from(misfit)))
    }

    /// The time since which the candidate's signal is there, if it clearly was not before.
    pub fn onset(&self, candidate: &Candidate) -> Option<f64> {
        let (start, _) = self.best_suffix(0, 1.0)?;
        let is_enough = start >= MIN_VISITS && self.times.len() - start >= MIN_VISITS;
        (is_enough && self.is_absent(candidate, start)).then(|| self.between(start))
    }

    /// The scatter since `time`, over the scatter before it.
    pub fn scatter_ratio(&self, time: f64) -> f32 {
        let (before, after) = self.values.split_at(self.index_of(time));
        (variance(after) / variance(before)).sqrt()
    }

    fn index_of(&self, time: f64) -> usize {
        self.times.partition_point(|other| *other < time)
    }

    /// Halfway from a visit back to the one before.
    fn between(&self, index: usize) -> f64 {
        self.times[index].midpoint(self.times[index.saturating_sub(1)])
    }

    fn best_suffix(&self, first: usize, sign: f32) -> Option<(usize, f32)> {
        let sums = (first..self.gains.len()).rev().scan(0.0, |sum, index| {
            *sum += sign * self.gains[index];
            Some((index, *sum))
        });
        sums.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether the first `count` visits rule the signal out. The frequency's error leaves their
    /// phase unknown, so the model is tried at every phase and at every frequency in reach.
    fn is_absent(&self, candidate: &Candidate, count: usize) -> bool {
        let (times, values) = (&self.times[..count], &self.values[..count]);
        let mean = values.iter().sum::<f32>() / count as f32;
        let amplitude = |times: &[f64], values: &[f32], mean: f32, frequency: f64| {
            let (sin, cos) =
                times
                    .iter()
                    .zip(values)
                    .fold((0.0, 0.0), |(sin_sum, cos_sum), (time, value)| {
                        let (sin, cos) =
                            libm::sincos(TAU * ((time - times[0]) * frequency).fract());
                        (
                            sin_sum + sin * f64::from(value - mean),
                            cos_sum + cos * f64::from(value - mean),
                        )
                    });
            2.0 * (sin * sin + cos * cos).sqrt() / times.len() as f64
        };
        // What the model would show at these very times, which may cover the cycle badly.
        let signal = &self.signal[..count];
        let expected = amplitude(
            times,
            signal,
            signal.iter().sum::<f32>() / count as f32,
            candidate.frequency(),
        );
        let reach = 3.0 * candidate.frequency_error;
        let steps = (reach * (times[count - 1] - times[0]) / 0.15)
            .ceil()
            .clamp(1.0, 40.0) as i32;
        let seen = (-steps..=steps)
            .map(|step| {
                amplitude(
                    times,
                    values,
                    mean,
                    candidate.frequency() + reach * f64::from(step) / f64::from(steps),
                )
            })
            .fold(0.0, f64::max);
        let error = (2.0 * f64::from(variance(values)) / count as f64).sqrt();
        seen + 2.5 * error < 0.75 * expected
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
