//! One step of the analysis: runs the test that the object's state calls for, and applies its finding.

use std::time::{Duration, Instant};

use super::estimate::{PeriodCandidate, PeriodEstimate};
use super::loops::{PhaseLoops, TimeLoops};
use super::state::State;
use super::tracker::Tracker;
use super::transitions::{Finding, Transition};
use super::{AnalysisSettings, Timings};
use crate::period::visits::{self, Visit};
use crate::period::{
    Asymmetry, Candidate, Curve, Forecast, InsufficientData, PeriodGuess, PeriodSearch,
};
use crate::series::Window;

/// The most visits that a period is fitted to, which bounds the cost of an update.
const MAX_VISITS: usize = 1024;

/// The analysis's plans and buffers. No result depends on what they held before.
pub(super) struct Detector {
    pub settings: AnalysisSettings,
    /// Those of the segment.
    pub visits: Vec<Visit>,
    pub is_thinned: bool,
    /// The curve of all of `visits`.
    pub curve: Curve,
    /// The curve of some of them.
    pub part: Curve,
    pub searcher: TimedSearch,
    pub forecast: Forecast,
    pub phase_loops: PhaseLoops,
    pub time_loops: TimeLoops,
}

/// The period search, and the time that each of its steps has taken.
pub(super) struct TimedSearch {
    pub search: PeriodSearch,
    pub timings: Timings,
}

/// One object, while it is analysed.
pub(super) struct ObjectView<'a> {
    pub window: &'a Window,
    pub tracker: &'a mut Tracker,
    pub seed: u64,
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

impl TimedSearch {
    /// The best period of all. None if the curve is too brief for any.
    pub fn search(&mut self, curve: &Curve, guess: Option<PeriodGuess>) -> Option<PeriodCandidate> {
        let Timings {
            periodogram,
            significance,
            ..
        } = &mut self.timings;
        let mut search = timed(significance, || self.search.load(curve))?;
        let scan = timed(periodogram, || search.scan());
        timed(significance, || {
            let found = search.search(scan, guess);
            let asymmetry = if found.best.evidence > 0.0 {
                search.asymmetry(&found.best)
            } else {
                Asymmetry::default()
            };
            Some(PeriodCandidate::searched(found, asymmetry))
        })
    }

    /// Whether alternate cycles differ.
    pub fn asymmetry(&mut self, curve: &Curve, candidate: &Candidate) -> Asymmetry {
        self.search
            .load(curve)
            .map_or_else(Asymmetry::default, |mut search| search.asymmetry(candidate))
    }

    /// The period nearest to `guess`.
    pub fn refit(&mut self, curve: &Curve, guess: PeriodGuess) -> Option<PeriodCandidate> {
        timed(&mut self.timings.significance, || {
            Some(PeriodCandidate::refitted(
                self.search.load(curve)?.refit(guess),
            ))
        })
    }
}

impl Detector {
    pub fn new(settings: AnalysisSettings) -> Self {
        let search = settings.search_settings();
        Self {
            searcher: TimedSearch {
                search: PeriodSearch::new(search),
                timings: Timings::default(),
            },
            settings,
            visits: Vec::new(),
            is_thinned: false,
            curve: Curve::new(search.visit_length()),
            part: Curve::new(search.visit_length()),
            forecast: Forecast::default(),
            phase_loops: PhaseLoops::default(),
            time_loops: TimeLoops::default(),
        }
    }

    /// Fills `part` from the visits since `time`, and says whether they make a curve.
    pub fn prepare_part(&mut self, window: &Window, time: f64) -> bool {
        let first = self.visits.partition_point(|visit| visit.time < time);
        self.part
            .prepare(&self.visits[first..], window.channels())
            .is_ok()
    }

    /// Fills `visits` and `curve` from the observations since `start`.
    pub fn prepare(&mut self, window: &Window, start: Option<f64>) -> Result<(), InsufficientData> {
        timed(&mut self.searcher.timings.prepare, || {
            visits::merge(
                window,
                start,
                self.settings.search_settings().visit_length(),
                &mut self.visits,
            );
            self.is_thinned = self.visits.len() > MAX_VISITS;
            visits::thin(&mut self.visits, MAX_VISITS);
            self.curve.prepare(&self.visits, window.channels())
        })
    }

    /// Brings the tracker up to date with the window.
    pub fn advance(&mut self, object: &mut ObjectView) -> Option<Transition> {
        let start = object.tracker.segment_start;
        let transition = match self
            .prepare(object.window, start)
            .and_then(|()| self.test(object))
        {
            Ok(finding) => finding.and_then(|finding| object.tracker.apply(finding)),
            Err(reason) => return object.tracker.apply(Finding::TooLittleData(reason)),
        };
        if object.tracker.segment_start != start
            && let Err(reason) = self.prepare(object.window, object.tracker.segment_start)
        {
            return object
                .tracker
                .apply(Finding::TooLittleData(reason))
                .or(transition);
        }
        object.tracker.phase_loop = object.tracker.state.period().map(|period| {
            timed(&mut self.searcher.timings.phase_lattice, || {
                self.phase_loops.score(&self.curve, period.guess.frequency)
            })
        });
        let finding = self.update_time_loop(object);
        transition.or_else(|| object.tracker.apply(finding?))
    }

    fn test(&mut self, object: &mut ObjectView) -> Result<Option<Finding>, InsufficientData> {
        match object.tracker.state {
            State::Periodic { period } => self.check_period(object, period),
            State::SuspectedChange { period, since } => Ok(self.test_change(object, period, since)),
            _ => self.detect(object).map(Some),
        }
    }

    /// A full search if the observations have grown by one part in `parts`, and otherwise a refit.
    pub fn search_or_refit(
        &mut self,
        object: &mut ObjectView,
        parts: usize,
    ) -> Result<PeriodCandidate, InsufficientData> {
        let is_due =
            usize::from(object.tracker.schedule.since_search) >= object.observations() / parts;
        match object.tracker.state.period().map(|period| period.guess) {
            Some(guess) if !is_due => self.searcher.refit(&self.curve, guess),
            guess => {
                object.tracker.schedule.since_search = 0;
                self.searcher.search(&self.curve, guess)
            }
        }
        .ok_or(InsufficientData::SpanTooShort)
    }

    /// There is a finding only when the p-value is new.
    fn update_time_loop(&mut self, object: &mut ObjectView) -> Option<Finding> {
        const PARTS: usize = 5;
        let is_due = usize::from(object.tracker.schedule.since_time_lattice)
            >= object.observations() / PARTS;
        let (before, previous_days) =
            (object.tracker.time_loop, object.tracker.quasi_period_days());
        if !is_due && before.is_none() {
            return None;
        }
        let mut ended_at = None;
        let (curve, visit_length) = (
            (!self.is_thinned).then_some(&self.curve),
            self.settings.search_settings().visit_length(),
        );
        object.tracker.time_loop = timed(&mut self.searcher.timings.time_lattice, || {
            let loaded =
                self.time_loops
                    .load(object.window, object.tracker, curve, visit_length)?;
            match before {
                Some(before) if !is_due => Some(loaded.rescore(before)),
                _ => {
                    let seed = object.seed.wrapping_add(object.window.len() as u64);
                    let found;
                    (found, ended_at) =
                        loaded.search(object.window, &self.settings, seed, before)?;
                    Some(found)
                }
            }
        });
        if !is_due {
            return None;
        }
        object.tracker.schedule.since_time_lattice = 0;
        self.test_time_loop(object.tracker.time_loop, previous_days, ended_at)
    }
}

impl ObjectView<'_> {
    /// The number of observations in the segment.
    pub fn observations(&self) -> usize {
        self.window
            .plausible_points(self.tracker.segment_start)
            .len()
    }

    /// What is reported of a candidate that was fitted to `curve`.
    pub fn estimate(
        &self,
        candidate: &PeriodCandidate,
        curve: &Curve,
        before: Option<PeriodEstimate>,
    ) -> PeriodEstimate {
        candidate.estimate(curve, self.window.channels(), before)
    }
}
