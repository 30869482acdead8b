//! The search for the best period: a periodogram proposes, the evidence decides.

use super::asymmetry::Asymmetry;
use super::curve::Curve;
use super::eclipses::Eclipses;
use super::evidence::{Candidate, Scales};

use super::lanes::LANES;
use super::model::Shape;
use super::noise::{WHITE, WHITE_LANES};
use super::peaks::best_peaks;
use super::periodogram::{Grid, Periodogram};
use super::prior::{Frequencies, SIDEREAL_DAY, Scope, YEAR};

/// Grid points to a cycle over the span.
const OVERSAMPLING: f64 = 4.0;
const RIDGE: f32 = 0.02;
/// The most proposals that are refined and weighed.
const MOST_WEIGHED: usize = 4;
/// A proposal whose sketch is this far behind the best does not catch up when refined.
const HOPELESS: f64 = 6.0;
/// Evidence above which a candidate is worth its rivals and its relatives.
const PROMISING: f64 = -2.5;

/// Where a candidate was last seen.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Lead {
    pub frequency: f64,
    pub noise: u8,
    pub is_eclipse: bool,
}

impl From<&Candidate> for Lead {
    fn from(candidate: &Candidate) -> Self {
        Self {
            frequency: candidate.frequency(),
            noise: candidate.noise,
            is_eclipse: matches!(candidate.model.shape, Shape::Eclipse(_)),
        }
    }
}

/// The result of a search.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Found {
    pub best: Candidate,
    /// The best at another peak.
    pub second: Option<Candidate>,
}

#[derive(Clone, Copy)]
struct Proposal {
    rank: f64,
    frequency: f64,
    noise: usize,
}

/// Finds and follows periods, with buffers that serve one curve after another.
pub(crate) struct Detector {
    scales: Scales,
    periodogram: Periodogram,
    eclipses: Eclipses,
    powers: [Vec<f32>; 3],
    weights: Vec<f32>,
    series: Vec<f32>,
    scratch: Vec<f64>,
    proposals: Vec<Proposal>,
    weighed: Vec<Candidate>,
}

/// A detector with one curve loaded.
pub(crate) struct Inquiry<'a> {
    detector: &'a mut Detector,
    curve: &'a Curve,
    prior: Frequencies,
}

impl Detector {
    pub fn new(scope: Scope) -> Self {
        Self {
            scales: Scales::new(scope),
            periodogram: Periodogram::default(),
            eclipses: Eclipses::default(),
            powers: Default::default(),
            weights: Vec::new(),
            series: Vec::new(),
            scratch: Vec::new(),
            proposals: Vec::new(),
            weighed: Vec::new(),
        }
    }

    /// None if the curve spans fewer than three of the shortest period.
    pub fn examine<'a>(&'a mut self, curve: &'a Curve) -> Option<Inquiry<'a>> {
        let prior = Frequencies::new(&self.scales.scope, curve.span())?;
        self.scales.load(curve);
        Some(Inquiry {
            detector: self,
            curve,
            prior,
        })
    }
}

impl Inquiry<'_> {
    /// The candidate that `lead` has become.
    pub fn follow(&mut self, lead: Lead) -> Candidate {
        let Detector {
            scales, eclipses, ..
        } = self.detector;
        if lead.is_eclipse
            && eclipses.load(self.curve)
            && let Some(candidate) = eclipses.weigh(self.curve, &self.prior, lead.frequency)
        {
            return candidate;
        }
        let mut candidate = scales.weigh(
            self.curve,
            &self.prior,
            lead.frequency,
            usize::from(lead.noise) % LANES,
        );
        if candidate.evidence > PROMISING {
            scales.cross_examine(self.curve, &mut candidate);
        }
        candidate
    }

    /// The periodogram of the curve, for [`Self::search`] to draw on. Where the noise is red, a
    /// second is taken of the dereddened values, and where there are dips, a third of those.
    pub fn scan(&mut self) -> Scan {
        let Detector {
            scales,
            periodogram,
            eclipses,
            powers,
            weights,
            series,
            ..
        } = self.detector;
        let curve = self.curve;
        weights.clear();
        weights.extend(
            curve
                .variances
                .iter()
                .map(|variance| (0.6 + 0.4 * variance).recip()),
        );
        let is_red = scales.null_noise >= WHITE_LANES;
        if is_red {
            scales
                .filter
                .deredden(scales.null_noise, &curve.values, series);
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
            dereddened: is_red.then_some(1),
            dips: has_dips.then_some(count - 1),
        }
    }

    /// The powers of the last scan.
    pub fn powers(&self) -> &[f32] {
        &self.detector.powers[0]
    }

    /// The best period, among `lead` and those that the scan proposes.
    pub fn search(&mut self, scan: Scan, lead: Option<Lead>) -> Found {
        self.detector.weighed.clear();
        self.detector.proposals.clear();
        let plain = self.peaks(0, scan.grid);
        self.propose(&plain, WHITE);
        if let Some(index) = scan.dereddened {
            let (peaks, noise) = (
                self.peaks(index, scan.grid),
                self.detector.scales.null_noise,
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
        if let Some(lead) = lead {
            self.weigh(lead.frequency, usize::from(lead.noise) % LANES);
        }
        self.weigh_proposals();
        let best = self.detector.weighed[0];
        if best.evidence > PROMISING {
            self.propose(&relatives(best.frequency()), usize::from(best.noise));
            self.weigh_proposals();
        }

        let Detector {
            scales, weighed, ..
        } = self.detector;
        for candidate in weighed
            .iter_mut()
            .take_while(|candidate| candidate.evidence > PROMISING)
        {
            scales.cross_examine(self.curve, candidate);
        }
        weighed.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        let (best, second) = (weighed[0], weighed.get(1).copied());
        let found = Found {
            best: self.shortest_cycle(best),
            second,
        };
        match scan.dips {
            Some(index) => self.consider_eclipses(found, &self.peaks(index, scan.grid), lead),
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
            .detector
            .scales
            .weigh(self.curve, &self.prior, frequency, noise);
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
        let Detector {
            scales,
            series,
            scratch,
            ..
        } = self.detector;
        Asymmetry::of(candidate, self.curve, scales, series, scratch)
    }

    fn peaks(&self, series: usize, grid: Grid) -> [f64; LANES] {
        best_peaks(
            &self.detector.powers[series],
            grid,
            &self.prior,
            self.curve.len(),
        )
    }

    fn propose(&mut self, frequencies: &[f64; LANES], noise: usize) {
        let sketches = self.detector.scales.sketch(self.curve, frequencies, noise);
        for (&frequency, sketch) in frequencies.iter().zip(sketches.0) {
            let rank = f64::from(sketch) + self.prior.log_density(frequency);
            self.detector.proposals.push(Proposal {
                rank,
                frequency,
                noise,
            });
        }
    }

    /// Leaves at least one candidate in `weighed`, the best first.
    fn weigh_proposals(&mut self) {
        let mut proposals = std::mem::take(&mut self.detector.proposals);
        proposals.sort_by(|a, b| b.rank.total_cmp(&a.rank));
        let (cutoff, most) = (
            proposals[0].rank - HOPELESS,
            self.detector.weighed.len() + MOST_WEIGHED,
        );
        for proposal in &proposals {
            let count = self.detector.weighed.len();
            if count > 0 && (proposal.rank < cutoff || count >= most) {
                break;
            }
            self.weigh(proposal.frequency, proposal.noise);
        }
        proposals.clear();
        self.detector.proposals = proposals;
        self.detector
            .weighed
            .sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    }

    fn weigh(&mut self, frequency: f64, noise: usize) {
        let Detector {
            scales, weighed, ..
        } = self.detector;
        let is_near = |other: &Candidate, frequency: f64| {
            (other.frequency() - frequency).abs() * self.prior.span < 0.2
        };
        if weighed.iter().any(|other| is_near(other, frequency)) {
            return;
        }
        let candidate = scales.weigh(self.curve, &self.prior, frequency, noise);
        match weighed
            .iter_mut()
            .find(|other| is_near(other, candidate.frequency()))
        {
            Some(same) if same.evidence < candidate.evidence => *same = candidate,
            Some(_) => {}
            None => weighed.push(candidate),
        }
    }

    /// Four harmonics can find an eclipse that they describe badly, so an eclipse that is
    /// significant by itself takes over from them.
    fn consider_eclipses(
        &mut self,
        found: Found,
        peaks: &[f64; LANES],
        lead: Option<Lead>,
    ) -> Found {
        const SIGNIFICANT: f64 = 12.0;
        let known = lead
            .map(|lead| lead.frequency)
            .into_iter()
            .chain([found.best.frequency()]);
        let Some(eclipse) =
            self.detector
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

/// What a scan has left in the detector.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scan {
    pub grid: Grid,
    dereddened: Option<usize>,
    dips: Option<usize>,
}

/// The frequencies that a one-harmonic periodogram mistakes for `frequency`.
fn relatives(frequency: f64) -> [f64; LANES] {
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
