//! Eclipses too narrow for a few harmonics.
//!
//! Points far to one side of the rest are marked as dips. If the object is not periodic, any point
//! is as likely to be a dip as any other, whatever the distribution of its outliers. The evidence
//! compares that with "dips are likelier within some arc of phase", as a ratio of beta-binomials
//! averaged over the arc's place and width. It needs four dips.

use super::eclipse_profile::fit_profile;
use super::prior::{FrequencyPrior, SIDEREAL_DAY};
use super::{BestPeaks, Candidate, log_add};
use crate::period::curve::{Curve, quantile};
use crate::period::simd::{ln, off_whole};

/// How far out a dip lies, in robust standard deviations and in its own errors.
const DEPTH: f32 = 3.5;
const MIN_DIPS: usize = 4;
const BINS: usize = 128;
/// The arcs' widths in bins.
const WIDTHS: [usize; 5] = [2, 4, 8, 16, 28];
/// The step between the frequencies tried around a peak, in cycles over the span, and how many
/// are tried on each side.
const STEP: f64 = 0.02;
const STEPS: i32 = 6;
/// The log prior weight of eclipses among periodic signals.
const WEIGHT: f64 = -2.0;

#[derive(Default)]
pub(crate) struct Eclipses {
    /// One at each dip, and zero elsewhere. A run of dips is one event, marked in its middle.
    marks: Vec<f32>,
    dip_times: Vec<f64>,
    /// The level outside eclipses.
    level: f32,
    /// The log likelihood with no period, once it is needed.
    null: Option<f64>,
    log_factorials: Vec<f32>,
    scratch: Vec<f64>,
}

/// The arcs at one frequency.
#[derive(Clone, Copy)]
struct Arcs {
    /// Their mean likelihood, as a logarithm.
    likelihood: f64,
    /// The centre and the width of the best, in cycles.
    centre: f64,
    width: f64,
}

impl Eclipses {
    pub fn marks(&self) -> &[f32] {
        &self.marks
    }

    /// Marks the dips, and says whether there are enough.
    pub fn load(&mut self, curve: &Curve) -> bool {
        self.dip_times.clear();
        self.null = None;
        self.scratch.clear();
        self.scratch
            .extend(curve.unclipped.iter().copied().map(f64::from));
        let level = quantile(&mut self.scratch, 0.5);
        self.scratch
            .iter_mut()
            .for_each(|value| *value = (*value - level).abs());
        let deviation = 1.4826 * quantile(&mut self.scratch, 0.5) as f32;
        self.level = level as f32;

        let is_dip = |index: usize, side: f32| {
            side * (curve.unclipped[index] - level as f32)
                > DEPTH * deviation.max(curve.errors[index])
        };
        let count = |side| {
            (0..curve.len())
                .filter(|&index| is_dip(index, side))
                .count()
        };
        let side = if count(1.0) >= count(-1.0) { 1.0 } else { -1.0 };
        self.marks.clear();
        self.marks.resize(curve.len(), 0.0);
        let mut start = 0;
        while start < curve.len() {
            let run = (start..curve.len())
                .take_while(|&index| is_dip(index, side))
                .count();
            if run > 0 {
                self.marks[start + run / 2] = 1.0;
                self.dip_times
                    .push(curve.times[start + run / 2] - curve.newest());
            }
            start += run + 1;
        }
        self.dip_times.len() >= MIN_DIPS
    }

    /// The best of the eclipses at `frequencies` and at their submultiples.
    pub fn search(
        &mut self,
        curve: &Curve,
        prior: &FrequencyPrior,
        frequencies: impl Iterator<Item = f64>,
    ) -> Option<BestPeaks> {
        const MAX_EVALUATED: usize = 4;
        let mut proposals: Vec<(f64, f64)> = frequencies
            .flat_map(|frequency| {
                [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(|divisor| frequency / divisor)
            })
            .filter(|&frequency| {
                frequency <= prior.highest && prior.log_density(frequency) > -100.0
            })
            .map(|frequency| (self.resultant_length(frequency), frequency))
            .filter(|(resultant_length, _)| *resultant_length > 0.6)
            .collect();
        proposals.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut tried: Vec<f64> = Vec::new();
        let mut evaluated: Vec<Candidate> = Vec::new();
        for (_, frequency) in proposals {
            if tried.len() < MAX_EVALUATED
                && tried
                    .iter()
                    .all(|other| (other - frequency).abs() * prior.span > 0.2)
            {
                tried.push(frequency);
                evaluated.extend(self.evaluate(curve, prior, frequency));
            }
        }
        evaluated.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        Some(BestPeaks {
            best: *evaluated.first()?,
            second: evaluated.get(1).copied(),
            longer_period_days: None,
        })
    }

    /// The evidence for eclipses near `frequency`; none if no profile fits them.
    pub fn evaluate(
        &mut self,
        curve: &Curve,
        prior: &FrequencyPrior,
        frequency: f64,
    ) -> Option<Candidate> {
        let null = self.null(curve, prior);
        let step = STEP / prior.span;
        let (mut sum, mut best) = (f64::NEG_INFINITY, (frequency, self.arcs(curve, frequency)));
        // Refining gains a few units at most, and this is most of the cost.
        if best.1.likelihood < null + 2.0 {
            return None;
        }
        for offset in -STEPS..=STEPS {
            let tried = frequency + f64::from(offset) * step;
            let arcs = self.arcs(curve, tried);
            sum = log_add(sum, arcs.likelihood);
            if arcs.likelihood > best.1.likelihood {
                best = (tried, arcs);
            }
        }
        let (frequency, arcs) = best;
        let epoch = curve.newest() + arcs.centre / frequency;
        let (model, frequency_error) =
            fit_profile(curve, self.level, frequency, epoch, arcs.width)?;
        Some(Candidate {
            frequency_error,
            evidence: sum - null + libm::log(step) + prior.log_density(frequency) + WEIGHT,
            local_evidence: arcs.likelihood - null,
            noise: crate::period::noise::WHITE as u8,
            signal_prior: 0,

            model,
        })
    }

    /// The length of the dips' mean phase vector: one if they all share a phase.
    fn resultant_length(&self, frequency: f64) -> f64 {
        let (sin, cos) = self
            .dip_times
            .iter()
            .fold((0.0, 0.0), |(sin_sum, cos_sum), time| {
                let (sin, cos) =
                    libm::sincosf((off_whole(time * frequency) * std::f64::consts::TAU) as f32);
                (sin_sum + sin, cos_sum + cos)
            });
        f64::from(sin * sin + cos * cos).sqrt() / self.dip_times.len() as f64
    }

    /// Dips also bunch without a period: in a bad season, in a transient, at high airmass.
    fn null(&mut self, curve: &Curve, prior: &FrequencyPrior) -> f64 {
        if let Some(null) = self.null {
            return null;
        }
        for number in self.log_factorials.len()..curve.len() + 32 {
            self.log_factorials
                .push(libm::lgamma(number as f64 + 1.0) as f32);
        }
        let mut null = f64::from(self.sequence(self.dip_times.len(), curve.len(), 7));
        let once = [0.3, 0.9].map(|cycles| cycles / prior.span);
        let daily = [1.0, SIDEREAL_DAY, super::prior::MONTH]
            .into_iter()
            .filter(|_| prior.ground_based);
        for frequency in once.into_iter().chain(daily) {
            null = log_add(null, self.arcs(curve, frequency).likelihood - 1.0);
        }
        *self.null.insert(null)
    }

    /// ln of the chance of one sequence with `dips` among `points`, when the rate of dips has the
    /// prior Beta(1, 1 + `rarity`).
    fn sequence(&self, dips: usize, points: usize, rarity: usize) -> f32 {
        let factorial = &self.log_factorials;
        factorial[dips] + factorial[points - dips + rarity] - factorial[points + rarity + 1]
            + ln(rarity as f32 + 1.0)
    }

    fn arcs(&self, curve: &Curve, frequency: f64) -> Arcs {
        // Running totals of points and of dips, twice around.
        let mut totals = [[0_usize; 2]; 2 * BINS + 1];
        for (time, mark) in curve.times.iter().zip(&self.marks) {
            let phase = off_whole((time - curve.newest()) * frequency) + 0.5;
            let bin = (phase * BINS as f64) as usize % BINS + 1;
            for bin in [bin, bin + BINS] {
                totals[bin] = [totals[bin][0] + 1, totals[bin][1] + *mark as usize];
            }
        }
        for bin in 1..totals.len() {
            totals[bin] = [
                totals[bin][0] + totals[bin - 1][0],
                totals[bin][1] + totals[bin - 1][1],
            ];
        }
        let [all_points, all_dips] = totals[BINS];
        let (mut top, mut sum, mut best) = (-1e30_f32, 0.0, (0, WIDTHS[0]));
        for width in WIDTHS {
            for start in 0..BINS {
                let [points, dips] =
                    [0, 1].map(|kind| totals[start + width][kind] - totals[start][kind]);
                // An arc with so few of the dips adds next to nothing.
                if 3 * dips < all_dips {
                    continue;
                }
                let term = self.sequence(dips, points, 0)
                    + self.sequence(all_dips - dips, all_points - points, 24);
                if term > top {
                    (sum, top, best) = (sum * libm::expf(top - term), term, (start, width));
                }
                sum += libm::expf(term - top);
            }
        }
        Arcs {
            likelihood: f64::from(top + ln(sum.max(1.0) / (BINS * WIDTHS.len()) as f32)),
            centre: (best.0 as f64 + best.1 as f64 / 2.0) / BINS as f64 - 0.5,
            width: best.1 as f64 / BINS as f64,
        }
    }
}
