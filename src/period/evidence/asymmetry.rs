//! Whether alternate cycles differ, as a binary's two minima do.

use super::fit::{Basis, FitData, NoiseLanes};
use super::model::Waveform;
use super::{Candidate, Likelihoods};
use crate::period::curve::{Curve, quantile};
use crate::period::simd::{LANES, off_whole};

/// Below this evidence the size of the difference is of no interest.
const FAINT: f64 = 2.0;

/// The difference between even and odd cycles.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Asymmetry {
    /// The log Bayes factor for there being one.
    pub evidence: f64,
    /// Its size at the curve's top or bottom, over the scatter of one visit.
    pub contrast: f64,
}

impl Asymmetry {
    /// The evidence is that of the odd harmonics of half the frequency, in the model's residuals.
    /// `likelihoods` has `curve` loaded. The clipped residuals are left in `residuals`.
    pub(crate) fn of(
        candidate: &Candidate,
        curve: &Curve,
        likelihoods: &mut Likelihoods,
        residuals: &mut Vec<f32>,
        scratch: &mut Vec<f64>,
    ) -> Self {
        let model = &candidate.model;
        if let Waveform::Eclipse(dip) = model.shape {
            // Only a binary has narrow eclipses, so any difference is its two minima's.
            return Self {
                evidence: dip.asymmetry.into(),
                contrast: f64::INFINITY,
            };
        }
        model.evaluate(
            curve.times.iter().map(|&time| model.cycles(time)),
            residuals,
        );
        for (index, residual) in residuals.iter_mut().enumerate() {
            *residual = curve.unclipped[index] - model.mean(curve.group_of[index]) - *residual;
        }
        scratch.clear();
        scratch.extend(residuals.iter().map(|residual| f64::from(residual.abs())));
        let limit = 2.5 * quantile(scratch, 0.75) as f32;
        let clipped: Vec<_> = residuals
            .iter()
            .map(|residual| residual.max(-limit).min(limit))
            .collect();

        let halves = [model.frequency / 2.0; LANES];
        let data = FitData {
            values: &clipped,
            ..curve.data()
        };
        likelihoods.fit.run(
            data,
            &likelihoods.filter,
            Basis::Odd(&halves),
            NoiseLanes::Each,
        );
        let noise = likelihoods.priors.with_signal;
        let evidence = (likelihoods
            .fit
            .with_signal(&likelihoods.priors.asymmetries)
            .0
            + noise)
            .log_sum()
            - (likelihoods.fit.without_signal() + noise).log_sum();
        let contrast = if evidence > FAINT {
            contrast(candidate, curve, residuals, scratch)
        } else {
            0.0
        };
        *residuals = clipped;
        Self { evidence, contrast }
    }
}

/// The scatter is taken between neighbours in the doubled cycle, where the difference is no part of it.
fn contrast(
    candidate: &Candidate,
    curve: &Curve,
    residuals: &[f32],
    scratch: &mut Vec<f64>,
) -> f64 {
    /// The standard deviation of normal numbers, over the median size of their differences.
    const PER_DIFFERENCE: f64 = 1.048;
    let phases = curve
        .times
        .iter()
        .map(|&time| off_whole(candidate.model.cycles(time) / 2.0));
    let mut folded: Vec<_> = phases.zip(residuals).collect();
    folded.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    scratch.clear();
    scratch.extend(
        folded
            .windows(2)
            .map(|pair| f64::from(pair[1].1 - pair[0].1).abs()),
    );
    let scatter = PER_DIFFERENCE * quantile(scratch, 0.5);

    let differences = candidate.model.extremes().map(|extreme| {
        let [even, odd] = [0.0, 1.0]
            .map(|cycle| candidate.median_near(curve, residuals, extreme.phase + cycle, 2.0));
        f64::from(even - odd).abs()
    });
    differences[0].max(differences[1]) / scatter.max(1e-9)
}

impl Candidate {
    /// The median of `values` at the few visits nearest to `phase`, modulo `cycles`.
    pub fn median_near(&self, curve: &Curve, values: &[f32], phase: f64, cycles: f64) -> f32 {
        let distance = |time: &f64| off_whole((self.model.cycles(*time) - phase) / cycles).abs();
        let mut near: Vec<_> = curve.times.iter().map(distance).zip(values).collect();
        let count = (curve.len() / 40).max(1) * 2 + 1;
        near.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
        *near[..count]
            .select_nth_unstable_by(count / 2, |a, b| a.1.total_cmp(b.1))
            .1
            .1
    }
}
