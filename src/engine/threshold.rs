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
//! longer the curve is. The weights were fitted to the looks at two thirds of the objects of the
//! sky suites, and rounded. `docs/method.md` has the figures on the other third.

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
/// The points of fewer nights than the first of these may share their errors in ways that they are
/// too few to show. They need further evidence, up to the second.
const FEW_NIGHTS: (f64, f64) = (14.0, 3.0);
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
        let few_nights = (7.0 * libm::log(FEW_NIGHTS.0 / nights as f64)).clamp(0.0, FEW_NIGHTS.1);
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
    /// first periods of the sky suites were right without making ZTF's alerts later.
    pub(super) fn must_wait(&self, candidate: &PeriodCandidate, extent: Extent) -> bool {
        /// With so many visits, or so much evidence to spare, more data will hardly tell more.
        const MANY_VISITS: usize = 120;
        const OVERWHELMING: f64 = 30.0;
        /// With less evidence than this to spare, a tie is waited out at any length.
        const MARGINAL: f64 = 6.0;
        /// The relative error above which a period is too vague to announce early.
        const MAX_ERROR: f64 = 0.003;

        let (curve, best) = (self.segment.curve_of(extent), &candidate.best);
        let spare = best.evidence - self.settings.min_evidence();
        let (nights, band_nights) = (curve.nights(), curve.band_nights());
        let is_short = curve.len() < MANY_VISITS && spare < OVERWHELMING && band_nights < 43;
        // Two bands a night are mostly at different hours, which is what tells a daily alias.
        let is_early = is_short && (band_nights < 28 || 10 * band_nights < 11 * nights);
        let min_lead = match (is_early, is_short || spare < MARGINAL) {
            (true, _) if nights < 12 => 9.0,
            (true, _) => 5.0,
            (false, true) => 1.2,
            (false, false) => return false,
        };
        candidate.lead_over_alias(curve.span()) < min_lead
            || (is_early && spare < MARGINAL && best.frequency_error > MAX_ERROR * best.frequency())
    }
}
