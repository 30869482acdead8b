//! From a candidate to what is reported of it: period, amplitude, epochs, and what else is possible.

use super::Relation;
use super::detector::ObjectView;
use super::relations::{alias, are_equal_or_double};
use crate::period::{Asymmetry, Candidate, Curve, PeriodGuess, Waveform};
use crate::series::{Channel, Unit};

/// The period is doubled once alternate cycles differ by the first of these, and until they differ
/// by less than the second. A pulsator's cycles can differ a little too, by a second mode or a
/// blend, so the difference must be one that a single visit shows.
const DOUBLING: [Asymmetry; 2] = [
    Asymmetry {
        evidence: 9.0,
        contrast: 4.0,
    },
    Asymmetry {
        evidence: 5.0,
        contrast: 3.0,
    },
];

/// The visits, or else the pairs of a night and a band, that doubling needs. With fewer, a night or
/// two at each extreme decide.
const MIN_VISITS_TO_DOUBLE: (usize, usize) = (100, 30);

/// A binary's curve is symmetric in time, so it rises for about half of its cycle. One whose rise is
/// further from half than this is a pulsator's, and is never doubled.
const MAX_SKEW_OF_BINARY: f64 = 0.14;

/// With this evidence for a difference, half the period is no longer possible.
const CERTAIN_ASYMMETRY: f64 = 12.0;

/// Another peak is still possible while its odds are better than one in a hundred.
const MAX_ALTERNATIVE_DEFICIT: f64 = 4.6;

/// The best coherent period, significant or not.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct PeriodEstimate {
    pub guess: PeriodGuess,
    pub frequency_error: f32,
    pub evidence: f32,
    /// Alternate cycles differ, so the reported period is twice the fitted one.
    pub is_doubled: bool,
    pub amplitude: f32,
    pub amplitude_channel: u8,
    /// The times of a minimum and of a maximum, as phases of the reported period counted from time
    /// zero. Unlike times, they keep their precision in four bytes.
    pub extremes: [f32; 2],
    /// Another period that is still possible, in days.
    pub alternative: Option<(f32, Relation)>,
    /// The period of a wave that dominates the curve, but has been seen for too few cycles.
    pub longer_period_days: Option<f32>,
    /// The half-width of the trend that was taken away before the fit, if one was.
    pub trend_days: Option<f32>,
    /// The phases are those of times that the analysis corrected to the barycentre.
    pub is_barycentric: bool,
}

impl PeriodEstimate {
    pub fn days(&self) -> f64 {
        (if self.is_doubled { 2.0 } else { 1.0 }) / self.guess.frequency
    }

    /// No other peak is still possible, but for half or double the period.
    pub fn is_unambiguous(&self) -> bool {
        self.alternative
            .is_none_or(|(_, relation)| matches!(relation, Relation::Double | Relation::Half))
    }
}

/// The best candidate of one search or refit.
#[derive(Debug, Clone, Copy)]
pub(super) struct PeriodCandidate {
    pub best: Candidate,
    /// None after a refit.
    pub details: Option<SearchDetails>,
}

/// What only a full search finds out.
#[derive(Debug, Clone, Copy)]
pub(super) struct SearchDetails {
    /// The best at another peak.
    pub second: Option<Candidate>,
    pub asymmetry: Asymmetry,
    pub longer_period_days: Option<f64>,
}

impl PeriodCandidate {
    /// The evidence by which the best period leads the next that is not within 0.5% of it, of its
    /// half or of its double.
    pub fn lead_over_alias(&self, span: f64) -> f64 {
        let second = self.details.and_then(|details| details.second);
        let tolerance = (0.3 / (span * self.best.frequency())).max(0.005);
        let is_distinct = |second: &Candidate| {
            !are_equal_or_double(second.frequency(), self.best.frequency(), tolerance)
        };
        second
            .filter(is_distinct)
            .map_or(f64::INFINITY, |second| self.best.evidence - second.evidence)
    }

    /// What to remember, given what was remembered before.
    pub fn estimate(
        &self,
        curve: &Curve,
        object: &ObjectView,
        before: Option<PeriodEstimate>,
    ) -> PeriodEstimate {
        let (best, model) = (&self.best, &self.best.model);
        let before = before
            .filter(|before| (before.guess.frequency - model.frequency).abs() * curve.span() < 0.5);
        let was_doubled = before.is_some_and(|before| before.is_doubled);
        let mut extremes = model.extremes();
        let rise = (extremes[1].phase - extremes[0].phase).rem_euclid(1.0);
        let could_be_binary =
            (rise - 0.5).abs() < MAX_SKEW_OF_BINARY || matches!(model.shape, Waveform::Eclipse(_));
        let is_doubled = self
            .details
            .map_or(was_doubled, |SearchDetails { asymmetry, .. }| {
                let least = DOUBLING[usize::from(was_doubled)];
                asymmetry.evidence > least.evidence
                    && asymmetry.contrast > least.contrast
                    && could_be_binary
                    && (curve.len() >= MIN_VISITS_TO_DOUBLE.0
                        || curve.band_nights() >= MIN_VISITS_TO_DOUBLE.1)
            });
        let cycles = if is_doubled { 2.0 } else { 1.0 };

        let level_near = |phase| best.median_near(curve, &curve.unclipped, phase, cycles);
        if let (true, Waveform::Harmonics(_)) = (is_doubled, model.shape) {
            // Of the two cycles, each extreme goes in the one where it is the more extreme.
            for (extreme, sign) in extremes.iter_mut().zip([-1.0, 1.0]) {
                let [even, odd] = [0.0, 1.0].map(|cycle| sign * level_near(extreme.phase + cycle));
                extreme.phase += f64::from(u8::from(odd > even));
            }
        }
        let is_clipped = curve
            .values
            .iter()
            .zip(&curve.unclipped)
            .filter(|(a, b)| a != b)
            .count()
            * 25
            > curve.len();
        let range = extremes.map(|extreme| match model.shape {
            Waveform::Harmonics(_) if is_doubled || is_clipped => level_near(extreme.phase),
            _ => extreme.value + model.mean(0),
        });
        PeriodEstimate {
            guess: best.into(),
            frequency_error: best.frequency_error as f32,
            evidence: best.evidence as f32,
            is_doubled,
            amplitude: amplitude(curve, object.window.channels(), range),
            amplitude_channel: curve.groups[0].channel,
            extremes: extremes.map(|extreme| {
                ((model.epoch * model.frequency + extreme.phase) / cycles).rem_euclid(1.0) as f32
            }),
            longer_period_days: match self.details {
                None => before.and_then(|before| before.longer_period_days),
                Some(details) => details.longer_period_days.map(|days| days as f32),
            },
            trend_days: curve.trend_days.map(|days| days as f32),
            is_barycentric: object.line_of_sight_of(curve.groups[0].channel).is_some(),
            alternative: match self.details {
                None => before.and_then(|before| before.alternative),
                Some(SearchDetails {
                    second, asymmetry, ..
                }) => alternative(best, second, cycles, curve.span()).or(match is_doubled {
                    true => (asymmetry.evidence < CERTAIN_ASYMMETRY)
                        .then_some((model.frequency.recip() as f32, Relation::Half)),
                    false => (could_be_binary || asymmetry.evidence > DOUBLING[1].evidence)
                        .then_some(((2.0 / model.frequency) as f32, Relation::Double)),
                }),
            },
        }
    }
}

fn alternative(
    best: &Candidate,
    second: Option<Candidate>,
    cycles: f64,
    span: f64,
) -> Option<(f32, Relation)> {
    let other = second
        .filter(|second| second.evidence > best.evidence - MAX_ALTERNATIVE_DEFICIT)?
        .frequency();
    let reported = best.frequency() / cycles;
    let is_near = |frequency: f64| (other - frequency).abs() * span < 0.3;
    if is_near(reported) {
        None
    } else if is_near(reported / 2.0) {
        Some((other.recip() as f32, Relation::Double))
    } else if is_near(reported * 2.0) {
        Some((other.recip() as f32, Relation::Half))
    } else {
        let alias = alias(best.frequency(), other, span);
        Some((
            (alias.map_or(1.0, |_| cycles) / other) as f32,
            alias.unwrap_or(Relation::Other),
        ))
    }
}

/// The size of `range`, given on the curve's scale, in the largest group's own unit or in magnitudes.
pub(super) fn amplitude(curve: &Curve, channels: &[Channel], range: [f32; 2]) -> f32 {
    let group = &curve.groups[0];
    let channel = &channels[usize::from(group.channel)];
    let [low, high] = range.map(|value| group.centre + group.scale * f64::from(value));
    if channel.unit != Unit::DifferenceFlux || channel.reference_flux == 0.0 {
        return (high - low).abs() as f32;
    }
    // Infinite, and so not reported, if the total flux reaches zero.
    let reference = f64::from(channel.reference_flux);
    let magnitudes = (2.5 * libm::log10((reference + high) / (reference + low))).abs() as f32;
    if magnitudes.is_nan() {
        f32::INFINITY
    } else {
        magnitudes
    }
}
