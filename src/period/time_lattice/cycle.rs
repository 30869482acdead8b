//! The period, from the rate at which the vectors go round their circle.

use std::f64::consts::TAU;

use super::PeriodRange;
use super::circles::{Circles, frequency};
use super::evidence::{CircleFit, TrialSpacing};

/// The day and its first harmonics, the sidereal and synodic months, and the year, with halves.
const GROUND_PERIODS_DAYS: [f64; 9] = [
    0.25,
    1.0 / 3.0,
    0.5,
    1.0,
    14.765,
    27.322,
    29.531,
    182.62,
    365.25,
];

/// A period is told apart from one of those by this share of it, and by this many errors.
const MIN_DISTANCE: (f64, f64) = (0.03, 3.0);

/// Vectors overlap, so neighbouring blocks of steps share a third of their variance.
const OVERLAP_ALLOWANCE: f64 = 1.5;

/// What the way round the loop says of the signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    /// The mean time for one turn.
    pub period_days: f64,
    /// Its standard error, which allows for a drifting phase.
    pub period_error_days: f64,
    /// Peak to peak, of the fundamental, on the scale of the values.
    pub amplitude: f64,
    /// The time of the oldest point in the loop. If the series is older, the signal began near it.
    pub since: f64,
}

/// The move from one vector to the next.
#[derive(Debug, Clone, Copy)]
struct PhaseStep {
    cycles: f64,
    /// Low where either vector is far from the circle, as its angle then means little.
    weight: f64,
    semi_amplitude: f64,
}

impl Cycle {
    /// Follows the vectors of the evidence round; none if too few follow one another. `means` are
    /// those of the bins, divided by `scale`.
    pub(super) fn measure(
        times: &[f64],
        trial: &TrialSpacing,
        evidence: CircleFit,
        means: &[f64],
        scale: f64,
    ) -> Option<Self> {
        let steps = steps(trial, evidence, means);
        let phase_rate = weighted_mean(&steps, |step| step.cycles);
        let phase_rate_error = phase_rate_error(&steps, phase_rate, trial.dimension)?;
        let period_days = trial.spacing.days() / phase_rate;
        let oldest_bin = trial.newest_runs(evidence.vectors).last()?.start;
        let binned = 2.0 * weighted_mean(&steps, |step| step.semi_amplitude);
        Some(Self {
            period_days,
            period_error_days: period_days * phase_rate_error / phase_rate,
            amplitude: (binned / attenuation(times, trial, period_days) * scale).min(f64::MAX),
            since: times[trial.lattice.bins()[oldest_bin].start],
        })
    }

    /// Whether the period is within the limits, and none that an observatory stamps on its data.
    pub(super) fn is_allowed(&self, limits: PeriodRange) -> bool {
        let (share, errors) = MIN_DISTANCE;
        let is_near = |period: &f64| {
            (self.period_days - period).abs()
                < (share * period).max(errors * self.period_error_days)
        };
        (limits.min_period_days..=limits.max_period_days).contains(&self.period_days)
            && !(limits.ground_based && GROUND_PERIODS_DAYS.iter().any(is_near))
    }
}

fn steps(trial: &TrialSpacing, evidence: CircleFit, means: &[f64]) -> Vec<PhaseStep> {
    let place = |vector| Circles::of(trial.dimension).place(vector, evidence.circle);
    let expected = frequency(evidence.circle);
    trial
        .newest_runs(evidence.vectors)
        .flat_map(|run| means[run].windows(trial.dimension + 1))
        .map(|both| {
            let (from, to) = (place(&both[..trial.dimension]), place(&both[1..]));
            let excess = to.angle - from.angle - expected;
            PhaseStep {
                cycles: expected + excess - excess.round(),
                weight: from.share.min(to.share),
                semi_amplitude: to.semi_amplitude,
            }
        })
        .collect()
}

fn weighted_mean(steps: &[PhaseStep], of: impl Fn(&PhaseStep) -> f64) -> f64 {
    let total: f64 = steps.iter().map(|step| step.weight).sum();
    steps.iter().map(|step| step.weight * of(step)).sum::<f64>() / total
}

/// The error of the mean rate, from its scatter between blocks as long as a vector.
fn phase_rate_error(steps: &[PhaseStep], phase_rate: f64, block: usize) -> Option<f64> {
    let blocks = steps.len() as f64 / block as f64;
    let total: f64 = steps.iter().map(|step| step.weight).sum();
    let lag = |step: &PhaseStep| step.weight * (step.cycles - phase_rate);
    let squares: f64 = steps
        .chunks(block)
        .map(|steps| steps.iter().map(lag).sum::<f64>().powi(2))
        .sum();
    (blocks >= 2.0 && phase_rate > 0.0)
        .then(|| (OVERLAP_ALLOWANCE * squares * blocks / (blocks - 1.0)).sqrt() / total)
}

/// The share of a sinusoid's amplitude that is left in the means of the bins.
fn attenuation(times: &[f64], trial: &TrialSpacing, period_days: f64) -> f64 {
    let bins = trial.lattice.bins();
    let left_in = |times: &[f64]| {
        let angles = times.iter().map(|t| TAU * (t - times[0]) / period_days);
        let cosines: f64 = angles.clone().map(f64::cos).sum();
        cosines.hypot(angles.map(f64::sin).sum()) / times.len() as f64
    };
    let shares = bins.iter().map(|bin| left_in(&times[bin.clone()]));
    shares.sum::<f64>() / bins.len() as f64
}
