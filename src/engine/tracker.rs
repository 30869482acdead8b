//! What the engine remembers of its analysis from one update to the next.
//!
//! These types are stored as they are, so a change to any of them needs a new format version.

use serde::{Deserialize, Serialize};

use super::{Lattice, Relation};
use crate::period::time_lattice::Plan;
use crate::period::{Lack, Lead};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Verdict {
    Lacking(Lack),
    NotPeriodic,
    /// On the evidence of this lattice.
    Periodic(Lattice),
}

/// The best coherent period, significant or not.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Period {
    pub lead: Lead,
    pub frequency_error: f32,
    pub evidence: f32,
    /// Alternate cycles differ, so the period is twice the lead's.
    pub is_doubled: bool,
    pub amplitude: f32,
    pub amplitude_channel: u8,
    /// The times of a minimum and of a maximum, as phases of the reported period counted from time
    /// zero. Unlike times, they keep their precision in four bytes.
    pub extremes: [f32; 2],
    /// Another period that is still possible.
    pub alternative: Option<(f32, Relation)>,
}

impl Period {
    pub fn days(&self) -> f64 {
        (if self.is_doubled { 2.0 } else { 1.0 }) / self.lead.frequency
    }

    /// No other peak is still possible, but for half or double the period.
    pub fn is_settled(&self) -> bool {
        self.alternative
            .is_none_or(|(_, relation)| matches!(relation, Relation::Double | Relation::Half))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct PhaseLoop {
    pub vectors: u16,
    pub dimension: u8,
    /// Both zero when there is no bar.
    pub birth: f32,
    pub death: f32,
}

impl PhaseLoop {
    pub fn score(&self) -> f64 {
        f64::from(self.death - self.birth) / 3.0_f64.sqrt()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct TimeLoop {
    pub plan: Plan,
    pub vectors: u16,
    pub score: Option<f32>,
    pub p_value: Option<f32>,
    /// The period, its error and the amplitude, as of the last search that found any.
    pub cycle: Option<[f32; 3]>,
}

/// The observations added since each costly step last ran.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct Backlog {
    pub search: u16,
    /// The search of the newest visits alone.
    pub recent: u16,
    pub time_lattice: u16,
}

impl Backlog {
    pub fn add(&mut self, observations: usize) {
        for count in [&mut self.search, &mut self.recent, &mut self.time_lattice] {
            *count = count.saturating_add(u16::try_from(observations).unwrap_or(u16::MAX));
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Tracker {
    pub verdict: Verdict,
    /// When the object's present behaviour began. Earlier observations are not analysed.
    pub since: f64,
    /// Any misfit before this time has been looked into, and the period held.
    pub cleared_until: f64,
    /// The time since which the period has not fitted; infinite while it does.
    pub doubted_since: f64,
    pub backlog: Backlog,
    /// The changes of verdict so far, which makes each alert's id its own.
    pub changes: u32,
    pub period: Option<Period>,
    pub phase_loop: Option<PhaseLoop>,
    pub time_loop: Option<TimeLoop>,
}

impl Default for Tracker {
    fn default() -> Self {
        let mut backlog = Backlog::default();
        backlog.add(usize::MAX);
        Self {
            verdict: Verdict::Lacking(Lack::TooShort(0)),
            since: f64::NEG_INFINITY,
            cleared_until: f64::NEG_INFINITY,
            doubted_since: f64::INFINITY,
            backlog,
            changes: 0,
            period: None,
            phase_loop: None,
            time_loop: None,
        }
    }
}

impl Tracker {
    pub fn is_in_doubt(&self) -> bool {
        self.doubted_since.is_finite()
    }

    /// The period of the lattice that the verdict rests on.
    pub fn period_days(&self) -> Option<f64> {
        self.drifting_period()
            .or(self.period.map(|period| period.days()))
    }

    pub fn drifting_period(&self) -> Option<f64> {
        self.drifting_cycle().map(|[period, ..]| f64::from(period))
    }

    /// The time lattice's cycle, if the verdict rests on it.
    pub fn drifting_cycle(&self) -> Option<[f32; 3]> {
        self.time_loop
            .filter(|_| self.verdict == Verdict::Periodic(Lattice::Time))?
            .cycle
    }

    /// Starts a new stretch of behaviour, to be searched afresh.
    pub fn restart_at(&mut self, time: f64) {
        self.since = time;
        self.doubted_since = f64::INFINITY;
        self.backlog.add(usize::MAX);
    }

    /// Whether an engine could have written this, as far as the analysis depends on it.
    pub fn is_sound(&self, channels: usize) -> bool {
        let times = [self.since, self.cleared_until, self.doubted_since];
        times.iter().all(|time| !time.is_nan())
            && self
                .time_loop
                .is_none_or(|time_loop| time_loop.plan.is_valid())
            && self.period.is_none_or(|period| {
                period.lead.frequency.is_finite()
                    && usize::from(period.amplitude_channel) < channels
            })
    }
}
