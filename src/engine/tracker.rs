//! What the engine remembers of one object's analysis from one update to the next.

use super::loops::{PhaseLoop, QuasiPeriod, TimeLoop};
use super::state::State;
use crate::period::InsufficientData;

/// An object's state, with the results and counters that go with it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Tracker {
    pub state: State,
    /// The start of the *segment*: the observations since the object last changed its behaviour.
    /// Earlier ones are not analysed. None if it has never been seen to change.
    pub segment_start: Option<f64>,
    /// Any misfit up to this time has been tested, and the period held.
    pub misfit_tested_until: Option<f64>,
    pub schedule: Schedule,
    /// The number of alerts so far, muted ones included, which makes each alert's id unique.
    pub alerts: u32,
    pub phase_loop: Option<PhaseLoop>,
    pub time_loop: Option<TimeLoop>,
}

/// The number of observations added since each costly step last ran.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Schedule {
    /// The period search of the whole segment.
    pub since_search: u16,
    /// The period search of the newest visits alone.
    pub since_recent_search: u16,
    pub since_time_lattice: u16,
}

impl Schedule {
    /// The count at which a step is due whatever the length of the curve.
    pub const DUE: u16 = u16::MAX;
    pub const ALL_DUE: Self = Self {
        since_search: Self::DUE,
        since_recent_search: Self::DUE,
        since_time_lattice: Self::DUE,
    };

    pub fn add(&mut self, observations: usize) {
        let counts = [
            &mut self.since_search,
            &mut self.since_recent_search,
            &mut self.since_time_lattice,
        ];
        for count in counts {
            *count = count.saturating_add(u16::try_from(observations).unwrap_or(Self::DUE));
        }
    }
}

impl Default for Tracker {
    fn default() -> Self {
        Self {
            state: State::InsufficientData(InsufficientData::TooFewVisits(0)),
            segment_start: None,
            misfit_tested_until: None,
            schedule: Schedule::ALL_DUE,
            alerts: 0,
            phase_loop: None,
            time_loop: None,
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
