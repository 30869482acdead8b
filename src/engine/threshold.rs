//! How much evidence an alert needs, and when it waits for an alias to be ruled out.
//!
//! This is where the loop takes part in every decision.
//!
//! With s the loop's score, n the nights observed and α the allowed share of false alerts, the log
//! Bayes factor must reach
//!
//! ln(1/α) - 2 + 14 d + 14 max(d, 0) ln(n/32), where d = 0.45 - s
//!
//! A real period shows in every part of the curve, and closes a loop. False ones come late, from
//! systematics that no noise model has, and hold in one part only. So an open loop costs more the
//! longer the curve is. The weights were fitted to the searches of 10,000 real light curves, by
//! `benches/detection/fit_threshold.py`, and rounded. `docs/method.md` has the figures on others.

use super::AnalysisSettings;
use super::detector::Detector;
use super::estimate::PeriodCandidate;
use super::segment::Extent;

/// The score of a typical periodic star at its first alert, and the evidence that it is spared.
const TYPICAL_SCORE: f64 = 0.45;
const TYPICAL_DISCOUNT: f64 = 2.0;
/// The evidence for each unit of score below that.
const LOOP_WEIGHT: f64 = 14.0;
/// Scores beyond these say no more: noise has the lower at any length.
const SCORE_RANGE: (f64, f64) = (0.12, 0.58);
/// The nights from which an open loop costs more.
const EARLY_NIGHTS: f64 = 32.0;
/// A few nights cannot show whether their points share errors. So n nights, if fewer than these,
/// need 7 ln(14/n) more evidence, and at most 3 more.
const FEW_NIGHTS: f64 = 14.0;
const FEW_NIGHTS_WEIGHT: f64 = 7.0;
const MAX_FEW_NIGHTS_PENALTY: f64 = 3.0;
/// A score below `min_loop_score` needs fifty times the Bayes factor.
const NO_LOOP_PENALTY: f64 = 3.9;

impl AnalysisSettings {
    /// The log Bayes factor that a period needs. An eclipse has no `loop_score`: it is far from
    /// round, and its own test has seen the phases outside it.
    pub(super) fn required_evidence(&self, loop_score: Option<f64>, nights: usize) -> f64 {
        let Some(score) = loop_score.filter(|_| self.use_loop_score) else {
            return self.min_evidence();
        };
        let shortfall = TYPICAL_SCORE - score.clamp(SCORE_RANGE.0, SCORE_RANGE.1);
        let lateness = libm::log(nights as f64 / EARLY_NIGHTS).max(0.0);
        let few_nights = (FEW_NIGHTS_WEIGHT * libm::log(FEW_NIGHTS / nights as f64))
            .clamp(0.0, MAX_FEW_NIGHTS_PENALTY);
        self.min_evidence() - TYPICAL_DISCOUNT
            + LOOP_WEIGHT * (shortfall + shortfall.max(0.0) * lateness)
            + few_nights
            + if score < self.min_loop_score {
                NO_LOOP_PENALTY
            } else {
                0.0
            }
    }
}

impl Detector {
    /// A short curve is often plainly periodic some nights before it tells its period from an
    /// alias. The alert waits until the period leads every alias by some evidence. That falls as
    /// the curve grows, since a late alert is a cost too. The steps are those at which the most
    /// first periods of real stars were right without making ZTF's alerts later.
    pub(super) fn must_wait(&self, candidate: &PeriodCandidate, extent: Extent) -> bool {
        /// With so many visits, or so much evidence to spare, more data will hardly tell more.
        const MANY_VISITS: usize = 120;
        const OVERWHELMING: f64 = 30.0;
        /// With less evidence than this to spare, a tie is waited out at any length.
        const MARGINAL: f64 = 6.0;
        /// The relative error above which a period is too vague to announce early.
        const MAX_ERROR: f64 = 0.003;
        /// A curve is *short*, and then *early*, below so many nights, counted for each band.
        const SHORT_BAND_NIGHTS: usize = 43;
        const EARLY_BAND_NIGHTS: usize = 28;
        /// The lead in evidence over any alias that is asked: in the first nights, early, later
        /// with one band a night, and later otherwise.
        const FIRST_NIGHTS: usize = 12;
        const LEAD_AT_FIRST: f64 = 9.0;
        const LEAD_EARLY: f64 = 5.0;
        const LEAD_WITH_ONE_BAND: f64 = 2.5;
        const LEAD_LATER: f64 = 1.2;

        let (curve, best) = (self.segment.curve_of(extent), &candidate.best);
        let spare = best.evidence - self.settings.min_evidence();
        let (nights, band_nights) = (curve.nights(), curve.band_nights());
        let is_short =
            curve.len() < MANY_VISITS && spare < OVERWHELMING && band_nights < SHORT_BAND_NIGHTS;
        // Two bands a night are mostly at different hours, which is what tells a daily alias.
        let has_one_band_a_night = 10 * band_nights < 11 * nights;
        let is_early = is_short && (band_nights < EARLY_BAND_NIGHTS || has_one_band_a_night);
        let min_lead = match (is_early, is_short || spare < MARGINAL) {
            (true, _) if nights < FIRST_NIGHTS => LEAD_AT_FIRST,
            (true, _) if band_nights < EARLY_BAND_NIGHTS => LEAD_EARLY,
            (true, _) => LEAD_WITH_ONE_BAND,
            (false, true) => LEAD_LATER,
            (false, false) => return false,
        };
        candidate.lead_over_alias(curve.span()) < min_lead
            || (is_early && spare < MARGINAL && best.frequency_error > MAX_ERROR * best.frequency())
    }
}
