//! Every move from one [`State`] to another, and the alert that it raises.
//!
//! The tests in `detection` and `change_detection` read a light curve and return a [`Finding`].
//! They never change the state. Only [`Tracker::apply`] does.

use super::Event;
use super::estimate::PeriodEstimate;
use super::relations::{QUASI_PERIOD_TOLERANCE, are_equal_or_double};
use super::schedule::Schedule;
use super::state::State;
use super::tracker::Tracker;
use crate::period::InsufficientData;

/// The result of testing a light curve.
#[derive(Debug, Clone, Copy)]
pub(super) enum Finding {
    /// The segment cannot be searched.
    TooLittleData(InsufficientData),
    /// The best period does not exceed the threshold.
    NoSignificantPeriod(PeriodEstimate),
    /// A coherent period exceeds the threshold.
    SignificantPeriod(NewPeriod),
    /// The period still fits, or has been refined, or has given way to its own alias or harmonic.
    PeriodHolds(PeriodEstimate, SegmentChange),
    /// The visits since some time disagree with the period.
    Misfit { period: PeriodEstimate, since: f64 },
    /// An unrelated period has taken the place of the old one.
    OtherPeriod(NewPeriod),
    /// The period is gone: it stopped at some time, or it faded.
    PeriodEnded {
        at: Option<f64>,
        best: Option<PeriodEstimate>,
    },
    /// The coherent period is gone, but the time lattice still has a loop. Records then give the
    /// loop's period, with no alert, as for any period that corrects a faded one.
    PhaseDrifts(PeriodEstimate),
    /// The time lattice's loop is significant. `previous_days` is the period that records gave before.
    SignificantLoop {
        days: f64,
        previous_days: Option<f64>,
    },
    /// The time lattice's loop is gone: it stopped at some time, or it faded.
    LoopEnded {
        at: Option<f64>,
        previous_days: Option<f64>,
    },
}

/// A period that has just become significant.
#[derive(Debug, Clone, Copy)]
pub(super) struct NewPeriod {
    pub period: PeriodEstimate,
    /// When it began, if it was seen to be absent before.
    pub onset: Option<f64>,
    pub segment: SegmentChange,
}

/// What a finding says of the observations that belong to the present behaviour.
#[derive(Debug, Clone, Copy)]
pub(super) enum SegmentChange {
    None,
    /// Those before this time no longer do.
    StartsAt(f64),
    /// A suspected change was none: they all do, up to this time.
    ConfirmedUntil(f64),
}

/// The part of an alert that comes from its transition.
#[derive(Debug, Clone, Copy)]
pub(super) struct Transition {
    pub event: Event,
    pub previous_period_days: Option<f64>,
    pub onset: Option<f64>,
}

impl Tracker {
    /// Moves to the state that follows from `finding`. Returns the transition if it raises an alert.
    pub fn apply(&mut self, finding: Finding) -> Option<Transition> {
        use Event::{BecamePeriodic, NoLongerPeriodic, PeriodChanged};
        use State::{NotPeriodic, Periodic, QuasiPeriodic, SuspectedChange};

        let (best, old_days) = (self.state.period(), self.period_days());
        let quasi_period = self.quasi_period_days();
        let alert = |event, previous_period_days, onset| {
            Some(Transition {
                event,
                previous_period_days,
                onset,
            })
        };
        let (next, transition) = match (self.state, finding) {
            // A limit or a setting can take the data away from an object in any state.
            (state, Finding::TooLittleData(reason)) => {
                self.forget_loops();
                let next = match self.segment_start {
                    Some(_) => NotPeriodic { best: None },
                    None => State::InsufficientData(reason),
                };
                match state {
                    State::InsufficientData(_) | NotPeriodic { .. } => (next, None),
                    _ => (next, alert(NoLongerPeriodic, old_days, None)),
                }
            }

            // From `InsufficientData`, `NotPeriodic` and `QuasiPeriodic`: see `detection`.
            (QuasiPeriodic { .. }, Finding::NoSignificantPeriod(best)) => {
                (QuasiPeriodic { best: Some(best) }, None)
            }
            (_, Finding::NoSignificantPeriod(best)) => (NotPeriodic { best: Some(best) }, None),
            (state, Finding::SignificantPeriod(new)) => {
                self.change_segment(new.segment);
                let is_same = |days| is_same_quasi_period(days, new.period.days());
                let transition = match state {
                    QuasiPeriodic { .. } if quasi_period.is_none_or(is_same) => None,
                    QuasiPeriodic { .. } => alert(PeriodChanged, old_days, new.onset),
                    _ => alert(BecamePeriodic, None, new.onset),
                };
                (Periodic { period: new.period }, transition)
            }

            // From `Periodic` and `SuspectedChange`: see `change_detection`.
            (_, Finding::PeriodHolds(period, segment)) => {
                self.change_segment(segment);
                (Periodic { period }, None)
            }
            (_, Finding::Misfit { period, since }) => {
                self.schedule.search_since_change = 0;
                (SuspectedChange { period, since }, None)
            }
            (_, Finding::OtherPeriod(new)) => {
                self.change_segment(new.segment);
                let next = Periodic { period: new.period };
                (next, alert(PeriodChanged, old_days, new.onset))
            }
            (_, Finding::PeriodEnded { at, best }) => {
                self.change_segment(at.map_or(SegmentChange::None, SegmentChange::StartsAt));
                (NotPeriodic { best }, alert(NoLongerPeriodic, old_days, at))
            }
            (_, Finding::PhaseDrifts(best)) => {
                self.schedule = Schedule::NOW;
                (QuasiPeriodic { best: Some(best) }, None)
            }

            // The time lattice. It decides only while no coherent period is significant.
            (NotPeriodic { .. }, Finding::SignificantLoop { .. }) => {
                (QuasiPeriodic { best }, alert(BecamePeriodic, None, None))
            }
            (
                QuasiPeriodic { .. },
                Finding::SignificantLoop {
                    days,
                    previous_days,
                },
            ) if previous_days.is_some_and(|old| !is_same_quasi_period(old, days)) => {
                (self.state, alert(PeriodChanged, previous_days, None))
            }
            (QuasiPeriodic { .. }, Finding::LoopEnded { at, previous_days }) => {
                if let Some(time) = at {
                    // The loop's past would keep it significant while the window holds that.
                    self.forget_loops();
                    self.segment_start = Some(time);
                }
                let best = best.filter(|_| at.is_none());
                let transition = alert(NoLongerPeriodic, previous_days, at);
                (NotPeriodic { best }, transition)
            }
            (state, Finding::SignificantLoop { .. } | Finding::LoopEnded { .. }) => (state, None),
        };
        self.state = next;
        transition
    }

    fn change_segment(&mut self, change: SegmentChange) {
        match change {
            SegmentChange::None => return,
            SegmentChange::StartsAt(time) => self.segment_start = Some(time),
            SegmentChange::ConfirmedUntil(time) => self.misfit_tested_until = Some(time),
        }
        self.schedule = Schedule::NOW;
    }

    fn forget_loops(&mut self) {
        (self.phase_loop, self.time_loop, self.fit) = (None, None, None);
        self.schedule = Schedule::NOW;
    }
}

fn is_same_quasi_period(old_days: f64, new_days: f64) -> bool {
    are_equal_or_double(old_days, new_days, QUASI_PERIOD_TOLERANCE)
}
