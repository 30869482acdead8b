//! How much evidence an alert needs. This is where the loop takes part in every decision.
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
const FEW_NIGHTS: (f64, f64) = (16.0, 3.0);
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
