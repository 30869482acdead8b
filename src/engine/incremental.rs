//! The work of most updates: a new point extends the last fit, in constant time.
//!
//! A *rebuild* makes a curve from the whole segment, and fits it. It then freezes the bands' scales,
//! the frequency and the noise models. Under those, each later visit extends the Kalman filters, the
//! normal equations, the phase lattice's sums and two cumulative sums that watch for a change. All
//! of this is stored with the object, so a result does not depend on what is in memory.
//!
//! Points that leave the window stay in these sums until the next rebuild.

use super::detector::ObjectView;
use crate::period::phase_lattice::{FoldedProfiles, Profile};
use crate::period::{
    Candidate, ChannelScale, Curve, CurvePoint, MAX_AGREEMENT, PeriodicModel, SequentialEvidence,
    Waveform, fusion_weight, relative_variance, visit_gain,
};
use crate::series::Point;

/// The loop is computed anew when the newest profile has moved by this share of the profiles' own
/// standard deviation. No vector has then moved further, so neither has a bar by much more.
const MAX_PROFILE_SHIFT: f32 = 0.03;

/// What a rebuild freezes, and the sums that later points extend.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct IncrementalFit {
    pub scales: Box<[FrozenScale]>,
    pub clip_limit: f32,
    pub typical_error: f32,
    pub model: PeriodicModel,
    /// The scatter of a visit about the model.
    pub noise: f32,
    /// The candidate's evidence, less the sequential log likelihood ratio, at the rebuild.
    pub evidence_offset: f32,
    /// The number of nights at the rebuild.
    pub nights: u16,
    /// The time after which the span has grown too much for the frozen frequency.
    pub valid_until: f64,
    /// The number of observations added since the rebuild.
    pub added: u16,
    /// The sums of every visit but the newest, which may still get more exposures.
    pub closed: RunningSums,
    /// The newest visit is made of the `open_points` that the window has from `open_from` on.
    pub open_from: f64,
    pub open_points: u16,
    /// The newest profile as it was when the loop was last computed.
    pub profile_of_loop: Profile,
}

/// A channel's value is `centre + scale * x`, where x is on the scale of the curve, less its mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct FrozenScale {
    pub channel: u8,
    pub centre: f64,
    pub scale: f64,
    /// The channel's fitted mean, on the scale of the curve.
    pub mean: f32,
}

/// Everything that a visit adds to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct RunningSums {
    pub evidence: SequentialEvidence,
    pub profiles: FoldedProfiles,
    /// Page's cumulative sum for "the model has stopped fitting", as a log likelihood ratio.
    pub misfit: f32,
    /// The same for "the variance of the innovations has become four times as large".
    pub excess_scatter: f32,
}

impl IncrementalFit {
    /// Freezes `candidate`, which was fitted to `curve`. `evidence` has no points yet.
    pub fn new(
        curve: &Curve,
        candidate: &Candidate,
        mut evidence: SequentialEvidence,
        newest_input_time: f64,
    ) -> Self {
        /// The share by which the span may grow. The phase's error grows with it.
        const SPAN_GROWTH: f64 = 0.25;
        let model = candidate.model;
        for index in 0..curve.len() {
            let point = CurvePoint {
                time: curve.times[index],
                value: curve.values[index] - model.mean(curve.group_of[index]),
                variance: curve.variances[index],
            };
            evidence.push(&point, model.cycles(point.time));
        }
        let profiles = FoldedProfiles::of(curve, model.frequency, model.epoch);
        let freeze = |(index, group): (usize, &ChannelScale)| FrozenScale {
            channel: group.channel,
            centre: group.centre,
            scale: group.scale,
            mean: model.mean(curve.mean_of(index)),
        };
        Self {
            scales: curve.groups.iter().enumerate().map(freeze).collect(),
            clip_limit: curve.clip_limit(),
            typical_error: curve.typical_error,
            // The means are in `scales`.
            model: PeriodicModel {
                means: Default::default(),
                ..model
            },
            noise: 1.0,
            evidence_offset: candidate.evidence as f32 - evidence.log_ratio(),
            nights: curve.nights() as u16,
            valid_until: newest_input_time + SPAN_GROWTH * curve.span(),
            added: 0,
            closed: RunningSums {
                evidence,
                profiles,
                misfit: 0.0,
                excess_scatter: 0.0,
            },
            open_from: newest_input_time.next_up(),
            open_points: 0,
            profile_of_loop: profiles.newest(),
        }
    }

    /// The profiles from which the loop was last computed.
    pub fn last_embedded_profiles(&self) -> FoldedProfiles {
        FoldedProfiles {
            earlier: self.closed.profiles.earlier,
            sums: self.profile_of_loop,
            weights: self.profile_of_loop.map(|_| 1.0),
        }
    }

    /// Takes in the `added` newest points, and returns the sums with them. None if only a rebuild
    /// can: a point is late, or far ahead, or in a channel that has no scale.
    pub fn extend(
        &mut self,
        object: &ObjectView,
        added: usize,
        visit_length: f64,
    ) -> Option<RunningSums> {
        let mut points = object.window.plausible_points(Some(self.open_from));
        if points.len() != usize::from(self.open_points).checked_add(added)?
            || object.window.newest_time()? > self.valid_until
        {
            return None;
        }
        self.added = self.added.saturating_add(u16::try_from(added).ok()?);
        loop {
            let start = points.clone().next()?.time;
            let count = 1 + points
                .clone()
                .skip(1)
                .take_while(|point| point.time - start < visit_length)
                .count();
            let mut sums = self.closed;
            self.add_visit(&mut sums, object, points.by_ref().take(count))?;
            if points.len() == 0 {
                (self.open_from, self.open_points) = (start, u16::try_from(count).ok()?);
                return Some(sums);
            }
            self.closed = sums;
        }
    }

    /// The candidate's log Bayes factor with these sums. That of an eclipse waits for a rebuild.
    pub fn evidence(&self, sums: &RunningSums) -> Option<f32> {
        let evidence = self.evidence_offset + sums.evidence.log_ratio();
        (matches!(self.model.shape, Waveform::Harmonics(_)) && evidence.is_finite())
            .then_some(evidence)
    }

    /// Whether the vectors have moved enough for the loop to be computed anew. If so, the caller
    /// must do that.
    pub fn take_moved_profile(&mut self, profiles: &FoldedProfiles) -> bool {
        let newest = profiles.newest();
        let squares = |profile: &Profile| {
            let mean = profile.iter().sum::<f32>() / profile.len() as f32;
            profile
                .iter()
                .map(|value| (value - mean).powi(2))
                .sum::<f32>()
        };
        let shift: Profile =
            std::array::from_fn(|phase| newest[phase] - self.profile_of_loop[phase]);
        let total: f32 = profiles.earlier.iter().chain([&newest]).map(squares).sum();
        let has_moved = shift.iter().map(|shift| shift * shift).sum::<f32>()
            > MAX_PROFILE_SHIFT.powi(2) * total;
        if has_moved {
            self.profile_of_loop = newest;
        }
        has_moved
    }

    fn add_visit<'a>(
        &self,
        sums: &mut RunningSums,
        object: &ObjectView,
        points: impl Iterator<Item = &'a Point>,
    ) -> Option<()> {
        let (mut time, mut weights, mut totals) = (0.0, 0.0, [0.0; 4]);
        for point in points {
            let frozen = self
                .scales
                .iter()
                .find(|frozen| frozen.channel == point.channel)?;
            let value = ((point.value - frozen.centre) / frozen.scale).clamp(-1e6, 1e6) as f32;
            let error = (f64::from(point.error) / frozen.scale).min(1e6) as f32;
            let weight = fusion_weight(error);
            weights += weight;
            time += (object.analysis_time(point.time, point.channel) - time)
                * f64::from(weight / weights);
            let clipped = value.max(-self.clip_limit).min(self.clip_limit);
            for (total, term) in totals.iter_mut().zip([clipped, value, frozen.mean, error]) {
                *total += weight * term;
            }
        }
        let [clipped, unclipped, mean, error] = totals.map(|total| total / weights);
        let point = CurvePoint {
            time,
            value: clipped,
            variance: relative_variance(error, self.typical_error),
        };
        let cycles = self.model.cycles(time);
        sums.profiles.push(&point, cycles);
        let square = sums.evidence.push(
            &CurvePoint {
                value: clipped - mean,
                ..point
            },
            cycles,
        );
        // The log likelihood ratio of four times the variance is 3z²/8 - ln 2.
        let scatter_gain = 0.375 * square.min(8.0) - std::f32::consts::LN_2;
        sums.excess_scatter = (sums.excess_scatter + scatter_gain).max(0.0);
        let value = match self.model.shape {
            Waveform::Harmonics(_) => clipped,
            Waveform::Eclipse(_) => unclipped,
        };
        sums.misfit = (sums.misfit
            - visit_gain(value - mean, self.model.value_at(time), self.noise).min(MAX_AGREEMENT))
        .max(0.0);
        Some(())
    }
}

#[cfg(test)]
#[path = "incremental_tests.rs"]
mod tests;
