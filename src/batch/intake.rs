//! Counts the observations that the windows took and left out, for the log.

use crate::series::Intake;

#[derive(Debug, Clone, Copy, Default)]
pub struct IntakeTotals(Intake);

impl IntakeTotals {
    pub fn count(&mut self, intake: Intake) {
        self.0.added += intake.added;
        self.0.repeated += intake.repeated;
        self.0.too_old += intake.too_old;
        self.0.not_finite += intake.not_finite;
        self.0.too_many_bands += intake.too_many_bands;
        self.0.evicted += intake.evicted;
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.count(other.0);
    }

    pub fn log(&self, objects: usize) {
        let (observations, repeats) = (self.0.added, self.0.repeated);
        tracing::info!(objects, observations, repeats, "done");
        self.warn();
    }

    /// Warns of the observations that were left out.
    pub fn warn(&self) {
        let Self(intake) = self;
        for (count, cause) in [
            (
                intake.too_old + intake.evicted,
                "beyond window.max_span_days or window.max_observations",
            ),
            (intake.too_many_bands, "in more than window.max_bands bands"),
            (intake.not_finite, "that are not finite numbers"),
        ] {
            if count > 0 {
                tracing::warn!(count, "the windows left out observations {cause}");
            }
        }
    }
}
