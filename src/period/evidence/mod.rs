//! The evidence for one period: the log Bayes factor of "a signal near this frequency, plus noise"
//! against "noise, a transient, or something that the observatory did".
//!
//! The frequency's prior is part of it, so the search over periods is paid for. A Bayes factor is
//! a martingale under its null, so by Ville's inequality the chance that it *ever* reaches 1/α is
//! at most α, however often one looks.

pub(crate) mod asymmetry;
mod eclipse_profile;
pub(crate) mod eclipses;
pub(crate) mod fit;
pub(crate) mod model;
pub(crate) mod prior;
pub(crate) mod sequential;
mod systematics;

use std::f64::consts::TAU;

use crate::period::curve::Curve;
use crate::period::noise::kalman::KalmanFilter;
use crate::period::noise::{RESIDUAL, TRANSIENT, Timescales};
use crate::period::simd::{F32x16, LANES};
use fit::{Basis, Fit, FitData, NoiseLanes};
use model::PeriodicModel;
use prior::{FrequencyPrior, Priors, SearchSettings};

/// Under noise, the chance that one look gives a Bayes factor above x is about this over x. It is
/// the density of the evidence under the signals' prior, as measured by simulation.
const TAIL: f64 = 0.02;
/// The step between the frequencies that are tried around a peak, in cycles over the span.
const FINE_STEP: f64 = 0.025;

/// The chance that one look at noise gives as much evidence.
pub(crate) fn false_alarm_probability(evidence: f64) -> f64 {
    (-libm::expm1(-TAIL * libm::exp(-evidence))).max(1e-300)
}

/// ln(exp a + exp b).
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + libm::log1p(libm::exp(-(a - b).abs()))
}

/// A frequency that has been refined and evaluated.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub frequency_error: f64,
    /// The log Bayes factor.
    pub evidence: f64,
    /// The same, had the frequency been known beforehand.
    pub local_evidence: f64,
    /// The lane of the residual model that fits best.
    pub noise: u8,
    /// The index of the signal prior that fits best.
    pub signal_prior: u8,

    pub model: PeriodicModel,
}

impl Candidate {
    pub fn frequency(&self) -> f64 {
        self.model.frequency
    }

    /// Whether this is the stronger mode of a star of which `other` fits better. What a second mode
    /// leaves is taken for fast red noise, and against that the weaker or a blend can have more evidence.
    pub fn is_stronger_mode_than(&self, other: &Self) -> bool {
        /// Aliases have about the same power, so they never displace one another by this rule.
        const MIN_POWER_RATIO: f32 = 1.5;
        /// The evidence at a known frequency that the stronger must have, and may lack.
        const MIN_EVIDENCE: f64 = 7.0;
        let [first, second, ..] = other.model.harmonic_powers();
        RESIDUAL[usize::from(other.noise)].is_fast_and_red()
            && self.model.harmonic_powers()[0] > MIN_POWER_RATIO * first.max(second)
            && self.local_evidence > MIN_EVIDENCE.max(other.local_evidence - MIN_EVIDENCE)
            && self.evidence > 0.0
    }
}

/// The result of a search.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BestPeaks {
    pub best: Candidate,
    /// The best at another peak.
    pub second: Option<Candidate>,
    /// The period of a wave that dominates the curve, but has been seen for too few cycles.
    pub longer_period_days: Option<f64>,
}

/// The likelihoods of the curve that was loaded last, with a signal and without.
pub(crate) struct Likelihoods {
    pub settings: SearchSettings,
    pub priors: Priors,
    pub filter: KalmanFilter,
    pub fit: Fit,
    /// ln of the likelihood with no signal.
    pub null: f64,
    /// The residual model that adds most to it.
    pub null_noise: usize,
    /// The transient models' filter while a curve loads, and afterwards the nightly models'.
    other_filter: KalmanFilter,
    /// ln of the nightly models' likelihood with no signal, once it is needed.
    nightly_null: Option<f64>,
    by_band: ByBand,
}

/// A curve reordered band after band, so that each band has red noise of its own.
#[derive(Default)]
struct ByBand {
    times: Vec<f64>,
    values: Vec<f32>,
    variances: Vec<f32>,
    group_of: Vec<u8>,
}

impl ByBand {
    fn fill(&mut self, curve: &Curve) {
        self.times.clear();
        self.values.clear();
        self.variances.clear();
        self.group_of.clear();
        for band in
            (0..curve.groups.len()).filter(|&group| usize::from(curve.groups[group].band) == group)
        {
            for index in
                (0..curve.len()).filter(|&index| usize::from(curve.group(index).band) == band)
            {
                self.times.push(curve.times[index]);
                self.values.push(curve.values[index]);
                self.variances.push(curve.variances[index]);
                self.group_of.push(curve.group_of[index]);
            }
        }
    }
}

impl Curve {
    pub(crate) fn data(&self) -> FitData<'_> {
        FitData {
            times: &self.times,
            values: &self.values,
            group_of: &self.group_of,
            groups: self.means(),
            epoch: self.newest(),
        }
    }
}

impl Likelihoods {
    pub fn new(settings: SearchSettings) -> Self {
        Self {
            settings,
            priors: Priors::new(settings.red_noise),
            filter: KalmanFilter::default(),
            fit: Fit::default(),
            null: 0.0,
            null_noise: 0,
            other_filter: KalmanFilter::default(),
            nightly_null: None,
            by_band: ByBand::default(),
        }
    }

    pub fn load(&mut self, curve: &Curve) {
        let timescales = Timescales::of(curve);
        self.nightly_null = None;
        self.filter
            .prepare(&RESIDUAL, timescales, &curve.times, &curve.variances);
        self.fit
            .run(curve.data(), &self.filter, Basis::None, NoiseLanes::Each);
        let likelihoods = self.fit.without_signal() + self.priors.without_signal;
        (self.null, self.null_noise) = (likelihoods.log_sum(), likelihoods.best_lane());
        if !self.settings.red_noise {
            return;
        }
        self.by_band.fill(curve);
        let ByBand {
            times,
            values,
            variances,
            group_of,
        } = &self.by_band;
        let apart = FitData {
            times,
            values,
            group_of,
            ..curve.data()
        };
        for (data, variances) in [(curve.data(), &curve.variances), (apart, variances)] {
            self.other_filter
                .prepare(&TRANSIENT, timescales, data.times, variances);
            self.fit
                .run(data, &self.other_filter, Basis::None, NoiseLanes::Each);
            self.null = log_add(
                self.null,
                (self.fit.without_signal() + self.priors.transient).log_sum(),
            );
        }
    }

    /// A quick log likelihood of a signal at each frequency, under one noise model.
    pub fn coarse_likelihood(
        &mut self,
        curve: &Curve,
        frequencies: &[f64; LANES],
        noise: usize,
    ) -> F32x16 {
        self.fit.run(
            curve.data(),
            &self.filter,
            Basis::All(frequencies),
            NoiseLanes::Only(noise),
        );
        self.fit.with_signal(&self.priors.coarse).0 + self.priors.with_signal.0[noise]
    }

    /// Climbs to the peak nearest `frequency`, and integrates over it.
    pub fn evaluate(
        &mut self,
        curve: &Curve,
        prior: &FrequencyPrior,
        frequency: f64,
        noise: usize,
    ) -> Candidate {
        let (frequency, error) = self.refine(curve, frequency, noise);
        self.evaluate_peak(curve, prior, frequency, error)
    }

    /// The evidence for a peak whose top and width are known, by Laplace's approximation: the
    /// likelihood ratio at the top, times the prior's density there, times √(2π) `error`.
    fn evaluate_peak(
        &mut self,
        curve: &Curve,
        prior: &FrequencyPrior,
        frequency: f64,
        error: f64,
    ) -> Candidate {
        self.fit.run(
            curve.data(),
            &self.filter,
            Basis::All(&[frequency; LANES]),
            NoiseLanes::Each,
        );
        let (likelihoods, best_priors) = self.fit.with_signal(&self.priors.signals);
        let likelihoods = likelihoods + self.priors.with_signal;
        let noise = likelihoods.best_lane();
        let coefficients = self
            .fit
            .coefficients(noise, &self.priors.signals[best_priors.0[noise] as usize]);
        let local_evidence = likelihoods.log_sum() - self.null;
        Candidate {
            frequency_error: error,
            evidence: local_evidence + prior.log_density(frequency) + libm::log(TAU.sqrt() * error),
            local_evidence,
            noise: noise as u8,
            signal_prior: best_priors.0[noise] as u8,

            model: PeriodicModel::of_harmonics(frequency, curve.newest(), coefficients),
        }
    }

    /// The top of the peak, and its standard deviation. Near the top the residual sum of squares
    /// is a parabola in frequency, however narrow the likelihood is.
    fn refine(&mut self, curve: &Curve, mut frequency: f64, noise: usize) -> (f64, f64) {
        let step = FINE_STEP / curve.span();
        let widest = 0.3 / curve.span();
        for _ in 0..3 {
            let tried = std::array::from_fn(|lane| frequency + (lane as f64 - 7.5) * step);
            let likelihoods = self.coarse_likelihood(curve, &tried, noise);
            let top = likelihoods.best_lane();
            frequency = tried[top].abs();
            if top == 0 || top == LANES - 1 {
                continue;
            }
            let freedom = f64::from(self.fit.freedom);
            let squares = |lane: usize| {
                libm::exp(2.0 * f64::from(likelihoods.0[top] - likelihoods.0[lane]) / freedom)
            };
            let (before, after) = (squares(top - 1), squares(top + 1));
            let curvature = ((before + after) / 2.0 - 1.0).max(1e-12);
            let shift = (before - after) / (4.0 * curvature);
            let least = (1.0 - curvature * shift * shift).max(0.05);
            return (
                frequency + shift * step,
                (step * (least / (freedom * curvature)).sqrt()).min(widest),
            );
        }
        (frequency, step)
    }
}
