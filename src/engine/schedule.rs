//! When each costly step is next due.
//!
//! A step is repeated when the curve has grown by a share of itself, so its cost for each point
//! does not rise with the curve's length. The shares are small where an alert may be near, and
//! large for the many objects that are plainly quiet. They were chosen for the least work that
//! did not delay alerts on real light curves.

use super::estimate::PeriodEstimate;
use crate::period::{Curve, NIGHT_GAP, quantile};

/// The number of observations that may yet be added before each step runs again.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Schedule {
    /// The period search of the whole segment.
    pub search: u16,
    /// The search of the visits since a rise in scatter, or since a suspected change.
    pub search_since_change: u16,
    /// The search of the newest visits, whether or not they look different.
    pub search_newest: u16,
    /// The test of the time lattice.
    pub time_lattice: u16,
}

/// The count of a step that is not planned.
pub(super) const NOT_PLANNED: u16 = u16::MAX;

impl Schedule {
    /// Every step is due.
    pub const NOW: Self = Self {
        search: 0,
        search_since_change: 0,
        search_newest: 0,
        time_lattice: 0,
    };

    pub fn count_down(&mut self, observations: usize) {
        let counts = [
            &mut self.search,
            &mut self.search_since_change,
            &mut self.search_newest,
            &mut self.time_lattice,
        ];
        for count in counts {
            *count = count.saturating_sub(u16::try_from(observations).unwrap_or(u16::MAX));
        }
    }

    pub fn is_any_search_due(&self) -> bool {
        self.search
            .min(self.search_since_change)
            .min(self.search_newest)
            == 0
    }
}

/// The count at which `observations` will have grown by `share`.
pub(super) fn after_growth(observations: usize, share: f64) -> u16 {
    ((observations as f64 * share) as u16).max(1)
}

/// The growth between searches of a curve with no significant period, whose best has `evidence`.
pub(super) fn growth_while_searching(curve: &Curve, evidence: f64, scratch: &mut Vec<f64>) -> f64 {
    /// Beyond so many nights, a few more or less before an alert matter little.
    const EARLY_NIGHTS: usize = 64;
    /// The best peak of noise seldom has more evidence.
    const PROMISING: f64 = -1.5;
    let is_active = evidence > PROMISING || varies_from_night_to_night(curve, scratch);
    match (
        is_active,
        curve.nights() < EARLY_NIGHTS && curve.len() < 4 * EARLY_NIGHTS,
    ) {
        (true, true) => 0.08,
        (true, false) => 0.18,
        (false, true) => 0.25,
        (false, false) => 0.35,
    }
}

/// The growth between searches of a periodic curve. They can only correct an alias.
pub(super) fn growth_while_periodic(period: &PeriodEstimate) -> f64 {
    /// At this evidence a better period elsewhere is all but impossible.
    const SECURE: f32 = 30.0;
    match (period.is_unambiguous(), period.evidence > SECURE) {
        (true, true) => 0.33,
        (true, false) => 0.16,
        (false, _) => 0.08,
    }
}

/// Whether successive nights typically differ by more than their errors allow. For noise the median
/// difference is 0.95 errors. AGN and supernovae change too slowly to pass, but pulsators do not.
fn varies_from_night_to_night(curve: &Curve, scratch: &mut Vec<f64>) -> bool {
    const MIN_ERRORS: f64 = 1.8;
    let steps = curve.times.windows(2).zip(curve.values.windows(2));
    let steps = steps.filter(|(times, _)| times[1] - times[0] > NIGHT_GAP);
    scratch.clear();
    scratch.extend(steps.map(|(_, values)| f64::from(values[1] - values[0]).abs()));
    scratch.is_empty() || quantile(scratch, 0.5) > MIN_ERRORS * f64::from(curve.typical_error)
}
