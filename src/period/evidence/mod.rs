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

use std::f64::consts::TAU;

use crate::period::curve::Curve;
use crate::period::noise::{KalmanFilter, RESIDUAL, TRANSIENT, Timescales};
use crate::period::simd::{F32x16, LANES};
use fit::{Basis, Fit, FitData, NoiseLanes};
use model::PeriodicModel;
use prior::{FrequencyPrior, MIN_CYCLES, MONTH, Priors, SIDEREAL_DAY, SearchSettings, YEAR};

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
    pub model: PeriodicModel,
}

impl Candidate {
    pub fn frequency(&self) -> f64 {
        self.model.frequency
    }
}

/// The result of a search.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BestPeaks {
    pub best: Candidate,
    /// The best at another peak.
    pub second: Option<Candidate>,
}

/// Weighs frequencies against the noise of the curve that was loaded last.
pub(crate) struct Likelihoods {
    pub settings: SearchSettings,
    pub priors: Priors,
    pub filter: KalmanFilter,
    pub fit: Fit,
    /// ln of the likelihood with no signal.
    pub null: f64,
    /// The residual model that adds most to it.
    pub null_noise: usize,
    other_filter: KalmanFilter,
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
            by_band: ByBand::default(),
        }
    }

    pub fn load(&mut self, curve: &Curve) {
        let timescales = Timescales::of(curve);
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

    /// The evidence for a peak whose top and width are known.
    pub fn evaluate_peak(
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

    /// Lets other explanations of the candidate's signal join the null: a slow change that the
    /// cadence aliases, and the day, the month and the year themselves.
    pub fn add_systematics_to_null(&mut self, curve: &Curve, candidate: &mut Candidate) {
        /// The log prior weight of each.
        const WEIGHT: f32 = -5.0;
        /// The seasons, and moonlight, do not move a star by so many of its errors.
        const BEYOND_SYSTEMATICS: [f32; 2] = [5.0, 12.0];
        /// The rises and falls of three cycles, and the evidence that each missing one costs.
        const REVERSALS: (usize, f64) = (5, 5.0);

        let slow = MIN_CYCLES / curve.span();
        let mut nuisances: [f64; LANES] =
            std::array::from_fn(|lane| slow * (lane + 1) as f64 / (LANES + 1) as f64);
        if self.settings.ground_based {
            let folded = [1.0, 2.0]
                .map(|harmonic| harmonic * candidate.frequency())
                .into_iter()
                .flat_map(|frequency| {
                    [1.0, SIDEREAL_DAY]
                        .map(|day| (frequency - (frequency / day).round() * day).abs())
                });
            let is_faint = |errors: f32| {
                curve.typical_error == 0.0
                    || candidate.model.deviation() < errors * curve.typical_error
            };
            let seasonal = [[YEAR, 2.0 * YEAR], [MONTH, MONTH + YEAR]]
                .into_iter()
                .zip(BEYOND_SYSTEMATICS);
            let seasonal = seasonal
                .filter(|(_, errors)| is_faint(*errors))
                .flat_map(|(rhythms, _)| rhythms);
            let special = folded
                .filter(|frequency| *frequency < slow)
                .chain([1.0, SIDEREAL_DAY])
                .chain(seasonal);
            // They take the even lanes first, which leaves the slow ones evenly spread.
            for (lane, frequency) in (0..LANES).step_by(2).chain([1, 5]).zip(special) {
                nuisances[lane] = frequency;
            }
        }
        let likelihoods =
            self.coarse_likelihood(curve, &nuisances, usize::from(candidate.noise)) + WEIGHT;
        let loss = log_add(self.null, likelihoods.log_sum()) - self.null;
        // One step or flare can be folded at many periods, and Gaussian noise explains it badly.
        let unseen = REVERSALS
            .0
            .saturating_sub(curve.count_reversals(candidate.model.deviation()));
        candidate.evidence -= loss + REVERSALS.1 * unseen as f64;
        candidate.local_evidence -= loss;
    }
}
