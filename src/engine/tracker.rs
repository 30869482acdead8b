//! What the engine remembers of one object's analysis from one update to the next.

use super::incremental::IncrementalFit;
use super::schedule::Schedule;
use super::state::State;
use super::time_loop::{QuasiPeriod, TimeLoop};
use crate::period::InsufficientData;
use crate::period::phase_lattice::PhaseLoop;

/// An object's state, with the results and counters that go with it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Tracker {
    pub state: State,
    /// The start of the *segment*: the observations since the object last changed its behaviour.
    /// Earlier ones are not analysed. None if it has never been seen to change. The time lies
    /// between two visits, so the barycentric correction moves at most one visit across it.
    pub segment_start: Option<f64>,
    /// Any misfit up to this time has been tested, and the period held.
    pub misfit_tested_until: Option<f64>,
    pub schedule: Schedule,
    /// The number of alerts so far, muted ones included, which makes each alert's id unique.
    pub alerts: u32,
    pub phase_loop: Option<PhaseLoop>,
    pub time_loop: Option<TimeLoop>,
    /// What lets the next points be added without a rebuild.
    pub fit: Option<Box<IncrementalFit>>,
}

impl Default for Tracker {
    fn default() -> Self {
        Self {
            state: State::InsufficientData(InsufficientData::TooFewVisits(0)),
            segment_start: None,
            misfit_tested_until: None,
            schedule: Schedule::NOW,
            alerts: 0,
            phase_loop: None,
            time_loop: None,
            fit: None,
        }
    }
}

impl Tracker {
    /// The period that records give.
    pub fn period_days(&self) -> Option<f64> {
        self.quasi_period_days()
            .or(self.state.period().map(|period| period.days()))
    }

    pub fn quasi_period_days(&self) -> Option<f64> {
        self.quasi_period().map(|cycle| f64::from(cycle.days))
    }

    /// The time lattice's period, if the state rests on it.
    pub fn quasi_period(&self) -> Option<QuasiPeriod> {
        self.time_loop
            .filter(|_| self.state.is_quasi_periodic())?
            .period
    }
}
