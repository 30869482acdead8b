//! The search for the best period: a periodogram proposes, the evidence decides.

mod nufft;
mod peaks;
pub(crate) mod periodogram;

use crate::period::curve::Curve;
use crate::period::evidence::asymmetry::Asymmetry;
use crate::period::evidence::eclipses::Eclipses;
use crate::period::evidence::{BestPeaks, Candidate, Likelihoods};

use crate::period::evidence::model::Waveform;
use crate::period::evidence::prior::{FrequencyPrior, SIDEREAL_DAY, SearchSettings, YEAR};
use crate::period::noise::{WHITE, WHITE_LANES};
use crate::period::simd::LANES;
use peaks::best_peaks;
use periodogram::{Grid, Periodogram};

/// Grid points to a cycle over the span.
const OVERSAMPLING: f64 = 4.0;
const RIDGE: f32 = 0.02;
/// The most proposals that are refined and evaluated.
const MAX_EVALUATED: usize = 4;
/// A proposal whose sketch is this far behind the best does not catch up when refined.
const MAX_LIKELIHOOD_DEFICIT: f64 = 6.0;
/// Evidence above which a candidate is worth its nuisances and its aliases_and_harmonics.
const MIN_EVIDENCE_TO_CHECK: f64 = -2.5;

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

/// Finds and follows periods, with buffers that serve one curve after another.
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

/// A buffers with one curve loaded.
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
        let prior = FrequencyPrior::new(&self.likelihoods.settings, curve.span())?;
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
        if candidate.evidence > MIN_EVIDENCE_TO_CHECK {
            likelihoods.add_systematics_to_null(self.curve, &mut candidate);
        }
        candidate
    }

    /// The periodogram of the curve, for [`Self::search`] to draw on. Where the noise is red, a
    /// second is taken of the prewhitened values, and where there are dips, a third of those.
    pub fn scan(&mut self) -> Scan {
        let PeriodSearch {
            likelihoods,
            periodogram,
            eclipses,
            powers,
            weights,
            series,
            ..
        } = self.buffers;
        let curve = self.curve;
        weights.clear();
        weights.extend(
            curve
                .variances
                .iter()
                .map(|variance| (0.6 + 0.4 * variance).recip()),
        );
        let is_red = likelihoods.null_noise >= WHITE_LANES;
        if is_red {
            likelihoods
                .filter
                .solve_covariance(likelihoods.null_noise, &curve.values, series);
            series
                .iter_mut()
                .zip(&*weights)
                .for_each(|(value, weight)| *value /= weight);
        }
        let has_dips = eclipses.load(curve);
        let mut all: [&[f32]; 3] = [&curve.values; 3];
        let mut count = 1;
        for (wanted, values) in [(is_red, &series[..]), (has_dips, eclipses.marks())] {
            all[count] = values;
            count += usize::from(wanted);
        }
        let step = 1.0 / (OVERSAMPLING * curve.span());
        let grid = Grid {
            step,
            count: (self.prior.highest / step) as usize + 2,
        };
        periodogram.compute(
            &curve.times,
            weights,
            &all[..count],
            grid,
            RIDGE,
            &mut powers[..count],
        );
        Scan {
            grid,
            prewhitened: is_red.then_some(1),
            dips: has_dips.then_some(count - 1),
        }
    }

    /// The powers of the last scan.
    pub fn powers(&self) -> &[f32] {
        &self.buffers.powers[0]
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
        let best = self.buffers.evaluated[0];
        if best.evidence > MIN_EVIDENCE_TO_CHECK {
            self.propose(
                &aliases_and_harmonics(best.frequency()),
                usize::from(best.noise),
            );
            self.evaluate_proposals();
        }

        let PeriodSearch {
            likelihoods,
            evaluated,
            ..
        } = self.buffers;
        for candidate in evaluated
            .iter_mut()
            .take_while(|candidate| candidate.evidence > MIN_EVIDENCE_TO_CHECK)
        {
            likelihoods.add_systematics_to_null(self.curve, candidate);
        }
        evaluated.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        let (best, second) = (evaluated[0], evaluated.get(1).copied());
        let found = BestPeaks {
            best: self.shortest_cycle(best),
            second,
        };
        match scan.dips {
            Some(index) => self.consider_eclipses(found, &self.peaks(index, scan.grid), guess),
            None => found,
        }
    }

    /// A curve that nearly repeats within its cycle is followed at half its period. Whether the
    /// halves differ enough to double that again is then for [`Self::asymmetry`] alone to say.
    fn shortest_cycle(&mut self, candidate: Candidate) -> Candidate {
        let (frequency, noise) = (2.0 * candidate.frequency(), usize::from(candidate.noise));
        if candidate.evidence < 0.0 || !candidate.model.nearly_repeats() {
            return candidate;
        }
        let half = self
            .buffers
            .likelihoods
            .evaluate(self.curve, &self.prior, frequency, noise);
        if half.evidence > 0.0 {
            Candidate {
                evidence: candidate.evidence,
                ..half
            }
        } else {
            candidate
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
        Asymmetry::of(candidate, self.curve, likelihoods, series, scratch)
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
        for (&frequency, sketch) in frequencies.iter().zip(coarse.0) {
            let rank = f64::from(sketch) + self.prior.log_density(frequency);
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
        let (cutoff, most) = (
            proposals[0].rank - MAX_LIKELIHOOD_DEFICIT,
            self.buffers.evaluated.len() + MAX_EVALUATED,
        );
        for proposal in &proposals {
            let count = self.buffers.evaluated.len();
            if count > 0 && (proposal.rank < cutoff || count >= most) {
                break;
            }
            self.evaluate(proposal.frequency, proposal.noise);
        }
        proposals.clear();
        self.buffers.proposals = proposals;
        self.buffers
            .evaluated
            .sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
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
        let describes_it = eclipse.best.evidence > SIGNIFICANT
            && [0.5, 1.0, 2.0, 3.0].iter().any(|ratio| {
                (eclipse.best.frequency() * ratio - found.best.frequency()).abs() * self.prior.span
                    < 0.5
            });
        if describes_it || eclipse.best.evidence > found.best.evidence {
            eclipse
        } else {
            found
        }
    }
}

/// What a scan has left in the buffers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scan {
    pub grid: Grid,
    prewhitened: Option<usize>,
    dips: Option<usize>,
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
