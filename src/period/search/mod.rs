//! The search for the best period: a periodogram proposes, the evidence decides.

mod nufft;
mod peaks;
pub(crate) mod periodogram;
mod scan;

use crate::period::curve::Curve;
use crate::period::evidence::asymmetry::Asymmetry;
use crate::period::evidence::eclipses::Eclipses;
use crate::period::evidence::{BestPeaks, Candidate, Likelihoods};

use crate::period::evidence::model::Waveform;
use crate::period::evidence::prior::{
    FrequencyPrior, RULED_OUT, SIDEREAL_DAY, SearchSettings, YEAR,
};
use crate::period::evidence::sequential::SequentialEvidence;
use crate::period::noise::WHITE;
use crate::period::simd::LANES;
use peaks::best_peaks;
use periodogram::{Grid, Periodogram};
use scan::Scan;

/// The most proposals that are refined and evaluated in one round.
const MAX_EVALUATED: usize = 4;
/// A proposal whose coarse log likelihood is this far behind the best does not catch up when refined.
const MAX_LIKELIHOOD_DEFICIT: f64 = 6.0;
/// Of the proposals whose coarse evidence, for a peak one cycle wide, is below this, only the best
/// is refined. They are the peaks of noise, which most searches find.
const MIN_COARSE_EVIDENCE: f64 = -5.0;
/// The best peak of noise has an evidence of about -4. Above the first of these a candidate's
/// aliases and harmonics are tried, and above the second the systematics that could explain it.
const MIN_EVIDENCE_FOR_ALIASES: f64 = -2.5;
const MIN_EVIDENCE_FOR_SYSTEMATICS: f64 = -1.0;
/// The share of the fitted variance at which a harmonic is tried as the period itself, and the
/// share at which it is taken even if it fits worse.
const STRONG_HARMONIC: f32 = 0.5;
const DOMINANT_HARMONIC: f32 = 0.9;
/// The most power that a binary has at three times its orbital frequency, over that at the frequency
/// itself. An ellipsoidal variable has about (5/3)², and an eclipsing one less.
const MAX_THIRD_OVER_FIRST: f32 = 6.0;
/// The same for two minima of clearly unequal depth. Their difference is one dip an orbit, whose
/// harmonics only fall; the rest is room for noise. A stronger third harmonic is a second mode.
const MAX_THIRD_OF_UNEQUAL_MINIMA: f32 = 1.5;

/// Where a candidate was last seen.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PeriodGuess {
    pub frequency: f64,
    pub noise: u8,
    pub is_eclipse: bool,
}

impl From<&Candidate> for PeriodGuess {
    fn from(candidate: &Candidate) -> Self {
        Self {
            frequency: candidate.frequency(),
            noise: candidate.noise,
            is_eclipse: matches!(candidate.model.shape, Waveform::Eclipse(_)),
        }
    }
}

#[derive(Clone, Copy)]
struct Proposal {
    rank: f64,
    frequency: f64,
    noise: usize,
}

/// Finds and refits periods, with buffers that serve one curve after another.
pub(crate) struct PeriodSearch {
    likelihoods: Likelihoods,
    periodogram: Periodogram,
    eclipses: Eclipses,
    powers: [Vec<f32>; 3],
    weights: Vec<f32>,
    series: Vec<f32>,
    scratch: Vec<f64>,
    proposals: Vec<Proposal>,
    evaluated: Vec<Candidate>,
}

/// A search with one curve loaded.
pub(crate) struct CurveSearch<'a> {
    buffers: &'a mut PeriodSearch,
    curve: &'a Curve,
    prior: FrequencyPrior,
}

impl PeriodSearch {
    pub fn new(settings: SearchSettings) -> Self {
        Self {
            likelihoods: Likelihoods::new(settings),
            periodogram: Periodogram::default(),
            eclipses: Eclipses::default(),
            powers: Default::default(),
            weights: Vec::new(),
            series: Vec::new(),
            scratch: Vec::new(),
            proposals: Vec::new(),
            evaluated: Vec::new(),
        }
    }

    /// None if the curve spans fewer than three of the shortest period.
    pub fn load<'a>(&'a mut self, curve: &'a Curve) -> Option<CurveSearch<'a>> {
        let prior = FrequencyPrior::new(&self.likelihoods.settings, curve)?;
        self.likelihoods.load(curve);
        Some(CurveSearch {
            buffers: self,
            curve,
            prior,
        })
    }
}

impl CurveSearch<'_> {
    /// The candidate that `guess` has become.
    pub fn refit(&mut self, guess: PeriodGuess) -> Candidate {
        let PeriodSearch {
            likelihoods,
            eclipses,
            ..
        } = self.buffers;
        if guess.is_eclipse
            && eclipses.load(self.curve)
            && let Some(candidate) = eclipses.evaluate(self.curve, &self.prior, guess.frequency)
        {
            return candidate;
        }
        let mut candidate = likelihoods.evaluate(
            self.curve,
            &self.prior,
            guess.frequency,
            usize::from(guess.noise) % LANES,
        );
        if candidate.evidence > MIN_EVIDENCE_FOR_SYSTEMATICS {
            likelihoods.add_systematics_to_null(self.curve, &mut candidate);
        }
        candidate
    }

    /// The best period, among `guess` and those that the scan proposes.
    pub fn search(&mut self, scan: Scan, guess: Option<PeriodGuess>) -> BestPeaks {
        self.buffers.evaluated.clear();
        self.buffers.proposals.clear();
        let plain = self.peaks(0, scan.grid);
        self.propose(&plain, WHITE);
        if let Some(index) = scan.prewhitened {
            let (peaks, noise) = (
                self.peaks(index, scan.grid),
                self.buffers.likelihoods.null_noise,
            );
            self.propose(
                &std::array::from_fn(|lane| {
                    if lane < 10 {
                        peaks[lane]
                    } else {
                        plain[lane - 10]
                    }
                }),
                noise,
            );
        }
        if let Some(guess) = guess {
            self.evaluate(guess.frequency, usize::from(guess.noise) % LANES);
        }
        self.evaluate_proposals();
        if self.buffers.evaluated[0].evidence > MIN_EVIDENCE_FOR_ALIASES {
            self.evaluate(plain[0], usize::from(self.buffers.evaluated[0].noise));
            self.evaluate_strong_harmonic();
            let best = self.buffers.evaluated[0];
            self.propose(
                &aliases_and_harmonics(best.frequency()),
                usize::from(best.noise),
            );
            self.evaluate_proposals();
            self.evaluate_strong_harmonic();
        }

        let PeriodSearch {
            likelihoods,
            evaluated,
            ..
        } = self.buffers;
        for candidate in evaluated
            .iter_mut()
            .take_while(|candidate| candidate.evidence > MIN_EVIDENCE_FOR_SYSTEMATICS)
        {
            likelihoods.add_systematics_to_null(self.curve, candidate);
        }
        evaluated.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        let strongest = evaluated
            .iter()
            .position(|other| other.is_stronger_mode_than(&evaluated[0]));
        evaluated[..=strongest.unwrap_or(0)].rotate_right(1);
        let best = evaluated[0];
        let is_distinct = |other: &&Candidate| {
            let ratio = other.frequency() / best.frequency();
            [0.5, 1.0, 2.0]
                .iter()
                .all(|same| (ratio / same - 1.0).abs() > 0.005)
        };
        // An alias matters more than a harmonic or a neighbouring peak, if it is nearly as likely.
        let second = evaluated
            .iter()
            .find(is_distinct)
            .filter(|other| other.evidence > best.evidence - 2.0 * MAX_LIKELIHOOD_DEFICIT)
            .or(evaluated.get(1))
            .copied();
        let found = BestPeaks {
            best: self.shortest_cycle(best),
            second,
            longer_period_days: scan.longer_period_days,
        };
        match scan.dips {
            Some(index) => self.consider_eclipses(found, &self.peaks(index, scan.grid), guess),
            None => found,
        }
    }

    /// If most of the best candidate's power is in a harmonic, its period is a multiple of the true
    /// one. That harmonic is evaluated too, even if it lies beyond the range of the search.
    fn evaluate_strong_harmonic(&mut self) {
        self.sort_evaluated();
        let best = self.buffers.evaluated[0];
        if let Some(harmonic) = best.model.dominant_harmonic(STRONG_HARMONIC) {
            self.evaluate(best.frequency() * harmonic as f64, usize::from(best.noise));
            self.sort_evaluated();
        }
    }

    fn sort_evaluated(&mut self) {
        self.buffers
            .evaluated
            .sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    }

    /// Replaces a candidate whose power lies in a harmonic with that harmonic, even if it fits worse.
    ///
    /// A curve that nearly repeats within its cycle keeps its evidence. Whether the halves differ
    /// enough to double the period again is then for [`Self::asymmetry`] alone to say.
    fn shortest_cycle(&mut self, candidate: Candidate) -> Candidate {
        let model = &candidate.model;
        let Some(harmonic) = model
            .dominant_harmonic(STRONG_HARMONIC)
            .filter(|_| candidate.evidence > 0.0)
        else {
            return candidate;
        };
        let [first, _, third, _] = model.harmonic_powers();
        let is_binary = harmonic == 2 && third < MAX_THIRD_OVER_FIRST * first;
        let has_unequal_minima = is_binary
            && third < MAX_THIRD_OF_UNEQUAL_MINIMA * first
            && model.dominant_harmonic(DOMINANT_HARMONIC).is_none();
        if has_unequal_minima {
            return candidate;
        }
        let frequency = model.frequency * harmonic as f64;
        let shorter = self.refit(PeriodGuess {
            frequency,
            ..(&candidate).into()
        });
        match (is_binary, shorter.evidence > 0.0) {
            (true, true) => Candidate {
                evidence: candidate.evidence,
                ..shorter
            },
            (true, false) if self.prior.log_density(frequency) > RULED_OUT / 2.0 => candidate,
            _ => shorter,
        }
    }

    /// Whether the candidate's alternate cycles differ.
    pub fn asymmetry(&mut self, candidate: &Candidate) -> Asymmetry {
        let PeriodSearch {
            likelihoods,
            series,
            scratch,
            ..
        } = self.buffers;
        let mut asymmetry = Asymmetry::of(candidate, self.curve, likelihoods, series, scratch);
        if asymmetry.contrast.is_finite()
            && asymmetry.contrast > 0.0
            && self.has_second_mode(candidate)
        {
            asymmetry = Asymmetry::default();
        }
        asymmetry
    }

    /// The candidate's evidence in a form that takes further points, with none yet.
    pub fn sequential(&self, candidate: &Candidate) -> SequentialEvidence {
        self.buffers.likelihoods.sequential(self.curve, candidate)
    }

    /// Fills `result` with the unclipped values, whitened under the best model with no signal.
    pub fn innovations(&self, result: &mut Vec<f32>) {
        let Likelihoods {
            filter, null_noise, ..
        } = &self.buffers.likelihoods;
        filter.whiten(*null_noise, &self.curve.unclipped, result);
    }

    fn peaks(&self, series: usize, grid: Grid) -> [f64; LANES] {
        best_peaks(
            &self.buffers.powers[series],
            grid,
            &self.prior,
            self.curve.len(),
        )
    }

    fn propose(&mut self, frequencies: &[f64; LANES], noise: usize) {
        let coarse = self
            .buffers
            .likelihoods
            .coarse_likelihood(self.curve, frequencies, noise);
        // Only a strong harmonic leads beyond the range of the search.
        let best = self
            .buffers
            .evaluated
            .first()
            .map_or(0.0, Candidate::frequency);
        let is_beyond =
            |frequency: f64| frequency > self.prior.highest && best <= self.prior.highest;
        for (&frequency, likelihood) in frequencies.iter().zip(coarse.0) {
            let density = if is_beyond(frequency) {
                RULED_OUT
            } else {
                self.prior.log_density(frequency)
            };
            let rank = f64::from(likelihood) + density;
            self.buffers.proposals.push(Proposal {
                rank,
                frequency,
                noise,
            });
        }
    }

    /// Leaves at least one candidate in `evaluated`, the best first.
    fn evaluate_proposals(&mut self) {
        let mut proposals = std::mem::take(&mut self.buffers.proposals);
        proposals.sort_by(|a, b| b.rank.total_cmp(&a.rank));
        let noise_level =
            self.buffers.likelihoods.null + libm::log(self.prior.span) + MIN_COARSE_EVIDENCE;
        let cutoff = (proposals[0].rank - MAX_LIKELIHOOD_DEFICIT).max(noise_level);
        let most = self.buffers.evaluated.len() + MAX_EVALUATED;
        for (place, proposal) in proposals.iter().enumerate() {
            let count = self.buffers.evaluated.len();
            if place > 0 && (proposal.rank < cutoff || count >= most) {
                break;
            }
            self.evaluate(proposal.frequency, proposal.noise);
        }
        proposals.clear();
        self.buffers.proposals = proposals;
        self.sort_evaluated();
    }

    fn evaluate(&mut self, frequency: f64, noise: usize) {
        let PeriodSearch {
            likelihoods,
            evaluated,
            ..
        } = self.buffers;
        let is_near = |other: &Candidate, frequency: f64| {
            (other.frequency() - frequency).abs() * self.prior.span < 0.2
        };
        if evaluated.iter().any(|other| is_near(other, frequency)) {
            return;
        }
        let candidate = likelihoods.evaluate(self.curve, &self.prior, frequency, noise);
        match evaluated
            .iter_mut()
            .find(|other| is_near(other, candidate.frequency()))
        {
            Some(same) if same.evidence < candidate.evidence => *same = candidate,
            Some(_) => {}
            None => evaluated.push(candidate),
        }
    }

    /// Four harmonics can find an eclipse that they describe badly, so an eclipse that is
    /// significant by itself takes over from them.
    fn consider_eclipses(
        &mut self,
        found: BestPeaks,
        peaks: &[f64; LANES],
        guess: Option<PeriodGuess>,
    ) -> BestPeaks {
        /// Well above the threshold of an alert, which is 6.9 by default.
        const SIGNIFICANT: f64 = 12.0;
        let known = guess
            .map(|guess| guess.frequency)
            .into_iter()
            .chain([found.best.frequency()]);
        let Some(eclipse) =
            self.buffers
                .eclipses
                .search(self.curve, &self.prior, known.chain(*peaks))
        else {
            return found;
        };
        /// The share of the variance in the fundamental above which a curve is no eclipse. The peak of
        /// an RR Lyrae star passes for a dip, but its fundamental has three quarters.
        const MAX_FUNDAMENTAL: f32 = 0.65;
        let powers = found.best.model.harmonic_powers();
        let describes_it = eclipse.best.evidence > SIGNIFICANT
            && powers[0] < MAX_FUNDAMENTAL * powers.iter().sum::<f32>()
            && [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]
                .iter()
                .any(|ratio| {
                    (eclipse.best.frequency() * ratio - found.best.frequency()).abs()
                        * self.prior.span
                        < 0.5
                });
        if describes_it || eclipse.best.evidence > found.best.evidence {
            eclipse
        } else {
            found
        }
    }
}

/// The frequencies that a one-harmonic periodogram mistakes for `frequency`.
fn aliases_and_harmonics(frequency: f64) -> [f64; LANES] {
    let day = SIDEREAL_DAY;
    let shifted = [day, -day, 2.0 * day, -2.0 * day, 1.0, -1.0, YEAR, -YEAR]
        .map(|shift| (frequency + shift).abs());
    let scaled = [0.5, 1.0 / 3.0, 0.25, 2.0].map(|ratio| frequency * ratio);
    let both = [
        shifted[0] / 2.0,
        shifted[1] / 2.0,
        shifted[2] / 2.0,
        shifted[3] / 2.0,
    ];
    std::array::from_fn(|lane| match lane {
        0..8 => shifted[lane],
        8..12 => scaled[lane - 8],
        _ => both[lane - 12],
    })
}
