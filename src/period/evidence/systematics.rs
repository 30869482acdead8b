//! Other explanations of a candidate's signal, which join the null once the candidate is promising:
//! errors that a night's points share, a slow change that the cadence aliases, and the cycles of
//! the observatory itself.

use super::fit::{Basis, NoiseLanes};
use super::prior::{MIN_CYCLES, MONTH, SIDEREAL_DAY, YEAR};
use super::{Candidate, Likelihoods, log_add};
use crate::period::curve::Curve;
use crate::period::noise::{NIGHTLY, Timescales};
use crate::period::simd::LANES;

/// The log prior weight of a signal at each nuisance frequency: about one curve in 150 has it.
const NUISANCE_WEIGHT: f32 = -5.0;
/// The Moon's distance from a target follows the sidereal month.
const SIDEREAL_MONTH: f64 = MONTH + YEAR;
/// Each slow cycle of the observatory, and the most errors by which it moves a measurement. Stars
/// have such periods too, so a larger signal is believed.
const SLOW_CYCLES: [(f64, f32); 4] = [
    (YEAR, 5.0),
    (2.0 * YEAR, 5.0),
    (MONTH, 12.0),
    (SIDEREAL_MONTH, 12.0),
];
/// The same bound for the daily aliases of those cycles, where many pulsators lie.
const MAX_ALIASED_ERRORS: f32 = 3.0;
/// Moonlight is no exact wave, so a free frequency beside the month can fit it better than the
/// month does. Such a frequency costs this much evidence, once there are so many nights.
const LUNAR_PENALTY: f64 = 15.0;
const LUNAR_NIGHTS: usize = 40;
/// Three cycles turn at least five times. One step or flare turns less often, but can be folded at
/// many periods, and Gaussian noise explains it badly.
const MIN_REVERSALS: usize = 5;
/// The evidence that each missing turn costs, which keeps simulated steps from alerting.
const MISSING_REVERSAL: f64 = 5.0;

impl Likelihoods {
    /// Corrects the evidence of a candidate in the loaded curve.
    pub fn add_systematics_to_null(&mut self, curve: &Curve, candidate: &mut Candidate) {
        let (mut signal, mut null) = (candidate.local_evidence + self.null, self.null);
        if self.settings.ground_based && self.settings.red_noise {
            let [with, without] = self.with_nightly_errors(curve, candidate.frequency());
            (signal, null) = (log_add(signal, with), log_add(null, without));
        }
        // The nuisance signals are fitted without nightly errors, so they are compared likewise.
        let noise = usize::from(candidate.noise);
        let slow = self.slow_frequencies(curve, candidate.frequency());
        let mut nuisance =
            (self.coarse_likelihood(curve, &slow, noise) + NUISANCE_WEIGHT).log_sum();
        if self.settings.ground_based {
            let (cycles, count) = observatory_frequencies(curve, candidate);
            let likelihoods = self.coarse_likelihood(curve, &cycles, noise) + NUISANCE_WEIGHT;
            nuisance = likelihoods.0[..count]
                .iter()
                .fold(nuisance, |sum, &term| log_add(sum, term.into()));
        }
        // A richer null may only lower the evidence, since the peak was chosen without it.
        let nightly_change = (signal - null - candidate.local_evidence).min(0.0);
        let nuisance_change = self.null - log_add(self.null, nuisance);
        let is_moonlight = self.settings.ground_based
            && curve.nights() >= LUNAR_NIGHTS
            && is_lunar(candidate.frequency(), curve.span());
        let change = nightly_change + nuisance_change;
        if is_moonlight {
            candidate.evidence -= LUNAR_PENALTY;
        }
        let missing =
            MIN_REVERSALS.saturating_sub(curve.count_reversals(candidate.model.deviation()));
        candidate.evidence += change - MISSING_REVERSAL * missing as f64;
        candidate.local_evidence += change;
    }

    /// ln of the likelihood under the nightly models, with a signal at `frequency` and without.
    fn with_nightly_errors(&mut self, curve: &Curve, frequency: f64) -> [f64; 2] {
        if self.nightly_null.is_none() {
            self.other_filter.prepare(
                &NIGHTLY,
                Timescales::of(curve),
                &curve.times,
                &curve.variances,
            );
        }
        let basis = Basis::All(&[frequency; LANES]);
        self.fit
            .run(curve.data(), &self.other_filter, basis, NoiseLanes::Each);
        let [signal_weight, null_weight] = self.priors.nightly;
        let null = (self.fit.without_signal() + null_weight).log_sum();
        self.nightly_null = Some(null);
        [
            (self.fit.with_signal(&self.priors.signals).0 + signal_weight).log_sum(),
            null,
        ]
    }

    /// Frequencies of fewer than three cycles: evenly spread, and those that the cadence turns into
    /// `frequency` or twice that.
    fn slow_frequencies(&self, curve: &Curve, frequency: f64) -> [f64; LANES] {
        let slow = MIN_CYCLES / curve.span();
        let mut frequencies =
            std::array::from_fn(|lane| slow * (lane + 1) as f64 / (LANES + 1) as f64);
        let daily = [1.0, SIDEREAL_DAY]
            .into_iter()
            .filter(|_| self.settings.ground_based);
        let samplings = daily.chain(curve.even_cadence.map(f64::recip));
        let aliases = samplings.flat_map(|sampling| {
            [frequency, 2.0 * frequency]
                .map(|own| (own - (own / sampling).round() * sampling).abs())
        });
        for (place, alias) in frequencies
            .iter_mut()
            .step_by(2)
            .zip(aliases.filter(|alias| *alias < slow))
        {
            *place = alias;
        }
        frequencies
    }
}

/// Whether a frequency is within a quarter of a cycle over the span of either month, or of an alias
/// of one at one or two cycles a day.
fn is_lunar(frequency: f64, span: f64) -> bool {
    let whole = frequency.round();
    let is_near =
        |day: f64, month: f64| ((frequency - whole * day).abs() - month).abs() * span < 0.25;
    whole <= 2.0
        && [1.0, SIDEREAL_DAY]
            .into_iter()
            .any(|day| is_near(day, MONTH) || is_near(day, SIDEREAL_MONTH))
}

/// The day, the slow cycles, and their daily aliases beside the candidate; and how many those are.
fn observatory_frequencies(curve: &Curve, candidate: &Candidate) -> ([f64; LANES], usize) {
    let is_within = |errors: f32| {
        curve.typical_error == 0.0 || candidate.model.deviation() < errors * curve.typical_error
    };
    let slow = SLOW_CYCLES
        .into_iter()
        .filter(|(_, errors)| is_within(*errors))
        .map(|(cycle, _)| cycle);
    let whole = candidate.frequency().round().max(1.0);
    let days = [whole, whole * SIDEREAL_DAY]
        .into_iter()
        .filter(|_| is_within(MAX_ALIASED_ERRORS));
    let aliases = days.flat_map(|day| {
        let side = (candidate.frequency() - day).signum();
        let offsets = SLOW_CYCLES.map(|(cycle, _)| cycle).into_iter().chain([0.0]);
        offsets.map(move |offset| day + side * offset)
    });
    let (mut frequencies, mut count) = ([1.0; LANES], 0);
    for frequency in [1.0, SIDEREAL_DAY].into_iter().chain(slow).chain(aliases) {
        frequencies[count] = frequency;
        count += 1;
    }
    (frequencies, count)
}
