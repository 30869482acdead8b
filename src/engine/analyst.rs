//! One step of the analysis: the work that every update gets, and the searches that are due.

use std::time::{Duration, Instant};

use super::ephemeris::Sighting;
use super::loops::{PhaseLoops, Sequel, TimeLoops};
use super::tracker::{Tracker, Verdict};
use super::{AnalysisSettings, Event, Lattice, Timings};
use crate::period::visits::{self, Visit};
use crate::period::{Asymmetry, Candidate, Curve, Detector, Forecast, Lack, Lead};
use crate::series::Window;

/// The most visits that a period is fitted to, which bounds the cost of an update.
const MOST_VISITS: usize = 1024;

/// A change of verdict.
#[derive(Debug, Clone, Copy)]
pub(super) struct News {
    pub event: Event,
    pub previous_period: Option<f64>,
    pub onset: Option<f64>,
}

/// The analysis's plans and buffers. No result depends on what they held before.
pub(super) struct Analyst {
    pub settings: AnalysisSettings,
    /// Those of the object's present behaviour.
    pub visits: Vec<Visit>,
    pub is_thinned: bool,
    /// The curve of all of `visits`.
    pub curve: Curve,
    /// The curve of some of them.
    pub part: Curve,
    pub looker: Looker,
    pub forecast: Forecast,
    pub phase_loops: PhaseLoops,
    pub time_loops: TimeLoops,
}

/// The detector, with a stopwatch.
pub(super) struct Looker {
    pub detector: Detector,
    pub timings: Timings,
}

/// One object, while it is analysed.
pub(super) struct Case<'a> {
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

impl Looker {
    /// The best period of all. None if the curve is too brief for any.
    pub fn search(&mut self, curve: &Curve, lead: Option<Lead>) -> Option<Sighting> {
        let Timings {
            periodogram,
            significance,
            ..
        } = &mut self.timings;
        let mut inquiry = timed(significance, || self.detector.examine(curve))?;
        let scan = timed(periodogram, || inquiry.scan());
        timed(significance, || {
            let found = inquiry.search(scan, lead);
            let asymmetry = if found.best.evidence > 0.0 {
                inquiry.asymmetry(&found.best)
            } else {
                Asymmetry::default()
            };
            Some(Sighting::searched(found, asymmetry))
        })
    }

    /// Whether alternate cycles differ.
    pub fn asymmetry(&mut self, curve: &Curve, candidate: &Candidate) -> Asymmetry {
        self.detector
            .examine(curve)
            .map_or_else(Asymmetry::default, |mut inquiry| {
                inquiry.asymmetry(candidate)
            })
    }

    /// The period nearest to `lead`.
    pub fn follow(&mut self, curve: &Curve, lead: Lead) -> Option<Sighting> {
        timed(&mut self.timings.significance, || {
            Some(Sighting::followed(
                self.detector.examine(curve)?.follow(lead),
            ))
        })
    }
}

impl Analyst {
    pub fn new(settings: AnalysisSettings) -> Self {
        let scope = settings.scope();
        Self {
            looker: Looker {
                detector: Detector::new(scope),
                timings: Timings::default(),
            },
            settings,
            visits: Vec::new(),
            is_thinned: false,
            curve: Curve::new(scope.visit_length()),
            part: Curve::new(scope.visit_length()),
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

    /// Fills `visits` and `curve` from the observations since `since`.
    pub fn prepare(&mut self, window: &Window, since: f64) -> Result<(), Lack> {
        timed(&mut self.looker.timings.prepare, || {
            visits::merge(
                window,
                since,
                self.settings.scope().visit_length(),
                &mut self.visits,
            );
            self.is_thinned = self.visits.len() > MOST_VISITS;
            visits::thin(&mut self.visits, MOST_VISITS);
            self.curve.prepare(&self.visits, window.channels())
        })
    }

    /// Brings the tracker up to date with the window.
    pub fn advance(&mut self, case: &mut Case) -> Option<News> {
        let since = case.tracker.since;
        let news = match self
            .prepare(case.window, since)
            .and_then(|()| self.judge(case))
        {
            Ok(news) => news,
            Err(lack) => return give_up(case.tracker, lack),
        };
        if case.tracker.since != since
            && let Err(lack) = self.prepare(case.window, case.tracker.since)
        {
            return give_up(case.tracker, lack).or(news);
        }
        case.tracker.phase_loop = case.tracker.period.map(|period| {
            timed(&mut self.looker.timings.phase_lattice, || {
                self.phase_loops.score(&self.curve, period.lead.frequency)
            })
        });
        let drifting = case.tracker.drifting_period();
        let verdict = self.update_time_loop(case);
        news.or_else(|| self.judge_time_loop(case, drifting, verdict?))
    }

    fn judge(&mut self, case: &mut Case) -> Result<Option<News>, Lack> {
        match (case.tracker.verdict, case.tracker.period) {
            (Verdict::Periodic(Lattice::Phase), Some(period)) if case.tracker.is_in_doubt() => {
                Ok(self.resolve_doubt(case, period))
            }
            (Verdict::Periodic(Lattice::Phase), Some(period)) => self.keep_watch(case, period),
            _ => self.seek(case),
        }
    }

    /// A full search if the observations have grown by one part in `parts`, and otherwise a new
    /// look at the period in hand.
    pub fn look(&mut self, case: &mut Case, parts: usize) -> Result<Sighting, Lack> {
        let is_due = usize::from(case.tracker.backlog.search) >= case.observations() / parts;
        match case.tracker.period.map(|period| period.lead) {
            Some(lead) if !is_due => self.looker.follow(&self.curve, lead),
            lead => {
                case.tracker.backlog.search = 0;
                self.looker.search(&self.curve, lead)
            }
        }
        .ok_or(Lack::TooBrief)
    }

    /// None unless the p-value is new.
    fn update_time_loop(&mut self, case: &mut Case) -> Option<Sequel> {
        const PARTS: usize = 5;
        let is_due = usize::from(case.tracker.backlog.time_lattice) >= case.observations() / PARTS;
        let before = case.tracker.time_loop;
        if !is_due && before.is_none() {
            return None;
        }
        let mut sequel = Sequel::GoesOn;
        let (curve, visit_length) = (
            (!self.is_thinned).then_some(&self.curve),
            self.settings.scope().visit_length(),
        );
        case.tracker.time_loop = timed(&mut self.looker.timings.time_lattice, || {
            let loaded = self
                .time_loops
                .load(case.window, case.tracker, curve, visit_length)?;
            match before {
                Some(before) if !is_due => Some(loaded.rescore(before)),
                _ => {
                    let seed = case.seed.wrapping_add(case.window.len() as u64);
                    let found;
                    (found, sequel) = loaded.search(case.window, &self.settings, seed, before)?;
                    Some(found)
                }
            }
        });
        if is_due {
            case.tracker.backlog.time_lattice = 0;
        }
        is_due.then_some(sequel)
    }
}

impl Case<'_> {
    /// The number of observations of the present behaviour.
    pub fn observations(&self) -> usize {
        self.window.sound_points(self.tracker.since).len()
    }

    /// Remembers what was seen in `curve`.
    pub fn adopt(&mut self, sighting: &Sighting, curve: &Curve) {
        self.tracker.period =
            Some(sighting.describe(curve, self.window.channels(), self.tracker.period));
    }
}

/// There is nothing to analyse. If there was before, a limit or a setting has taken it away.
fn give_up(tracker: &mut Tracker, lack: Lack) -> Option<News> {
    let news = matches!(tracker.verdict, Verdict::Periodic(_)).then(|| News {
        event: Event::NoLongerPeriodic,
        previous_period: tracker.period_days(),
        onset: None,
    });
    tracker.verdict = if tracker.since.is_finite() {
        Verdict::NotPeriodic
    } else {
        Verdict::Lacking(lack)
    };
    (tracker.period, tracker.phase_loop, tracker.time_loop) = (None, None, None);
    tracker.restart_at(tracker.since);
    news
}
