//! The curve of an object's segment, and the searches on it and on its parts.

use super::detector::ObjectView;
use super::estimate::{PeriodCandidate, SearchDetails};
use super::tracker::Tracker;
use super::{Timings, timed};
use crate::period::visits::{self, Visit};
use crate::period::{
    Asymmetry, Candidate, Curve, CurveSearch, Detrender, InsufficientData, PeriodGuess,
    PeriodSearch, SearchSettings, SequentialEvidence,
};

/// The most visits that a period is fitted to, which bounds the cost of a rebuild.
const MAX_VISITS: usize = 1024;

/// One of the segment's two curves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Whole,
    Part,
}

/// The buffers that hold a segment while it is rebuilt.
pub(super) struct SegmentBuffers {
    pub visits: Vec<Visit>,
    pub is_thinned: bool,
    /// The curve of all of `visits`.
    pub curve: Curve,
    /// The curve of some of them.
    pub part: Curve,
    /// Those of `curve` under the best noise model, as of its last fit.
    pub innovations: Vec<f32>,
    pub search: PeriodSearch,
    pub detrender: Detrender,
    pub timings: Timings,
    /// The start and the trend that `curve` was made with, while it is this object's.
    loaded: Option<(Option<f64>, Option<f64>)>,
    /// The last candidate that was fitted to `curve`.
    fitted: Option<(Candidate, SequentialEvidence)>,
}

impl SegmentBuffers {
    pub fn new(settings: SearchSettings) -> Self {
        Self {
            visits: Vec::new(),
            is_thinned: false,
            curve: Curve::new(settings.visit_length()),
            part: Curve::new(settings.visit_length()),
            innovations: Vec::new(),
            search: PeriodSearch::new(settings),
            detrender: Detrender::default(),
            timings: Timings::default(),
            loaded: None,
            fitted: None,
        }
    }

    /// Marks the buffers as another object's.
    pub fn forget(&mut self) {
        (self.loaded, self.fitted) = (None, None);
    }

    /// Loads the tracker's segment, less the trend that its period was found without.
    pub fn load_current(
        &mut self,
        object: &ObjectView,
        tracker: &Tracker,
    ) -> Result<(), InsufficientData> {
        let trend_days = tracker.state.period().and_then(|period| period.trend_days);
        self.load(object, tracker.segment_start, trend_days.map(f64::from))
    }

    /// Fills `visits` and `curve` from the observations since `start`, unless they hold them.
    pub fn load(
        &mut self,
        object: &ObjectView,
        start: Option<f64>,
        trend_days: Option<f64>,
    ) -> Result<(), InsufficientData> {
        if self.loaded == Some((start, trend_days)) {
            return Ok(());
        }
        self.forget();
        let channels = object.window.channels();
        timed(&mut self.timings.prepare, || {
            visits::merge(
                object.window,
                start,
                self.curve.visit_length,
                &mut self.visits,
            );
            self.is_thinned = self.visits.len() > MAX_VISITS;
            visits::thin(&mut self.visits, MAX_VISITS);
            if let Some(line_of_sight) = object.line_of_sight {
                visits::correct_times(&mut self.visits, channels, line_of_sight);
            }
            if let Some(days) = trend_days {
                self.detrender.subtract(&mut self.visits, days);
            }
            (self.curve.trend_days, self.part.trend_days) = (trend_days, trend_days);
            self.curve.prepare(&self.visits, channels)
        })?;
        self.loaded = Some((start, trend_days));
        Ok(())
    }

    /// Fills `part` from the visits in a range of time, and says whether they make a curve.
    pub fn load_part(&mut self, object: &ObjectView, from: Option<f64>, to: Option<f64>) -> bool {
        let index = |time: f64| self.visits.partition_point(|visit| visit.time < time);
        let visits = &self.visits[from.map_or(0, index)..to.map_or(self.visits.len(), index)];
        timed(&mut self.timings.prepare, || {
            self.part.prepare(visits, object.window.channels()).is_ok()
        })
    }

    /// The time from which `curve` has its newest `count` points.
    pub fn start_of_newest(&self, count: usize) -> Option<f64> {
        let time = self.curve.times.get(self.curve.len().checked_sub(count)?)?;
        Some(time - self.curve.visit_length / 2.0)
    }

    pub fn curve_of(&self, extent: Extent) -> &Curve {
        match extent {
            Extent::Whole => &self.curve,
            Extent::Part => &self.part,
        }
    }

    /// The best period of all. None if the curve is too brief for any.
    pub fn search(
        &mut self,
        extent: Extent,
        guess: Option<PeriodGuess>,
    ) -> Option<PeriodCandidate> {
        self.fit(extent, |search, timings| {
            let scan = timed(&mut timings.periodogram, || search.scan());
            timed(&mut timings.significance, || {
                let found = search.search(scan, guess);
                let is_signal = found.best.evidence > 0.0;
                let details = SearchDetails {
                    second: found.second,
                    asymmetry: if is_signal {
                        search.asymmetry(&found.best)
                    } else {
                        Asymmetry::default()
                    },
                    longer_period_days: found.longer_period_days,
                };
                PeriodCandidate {
                    best: found.best,
                    details: Some(details),
                }
            })
        })
    }

    /// The period nearest to `guess`.
    pub fn refit(&mut self, extent: Extent, guess: PeriodGuess) -> Option<PeriodCandidate> {
        self.fit(extent, |search, timings| PeriodCandidate {
            best: timed(&mut timings.significance, || search.refit(guess)),
            details: None,
        })
    }

    /// Whether a candidate's alternate cycles differ in `curve`.
    pub fn asymmetry(&mut self, candidate: &Candidate) -> Asymmetry {
        let search = self.search.load(&self.curve);
        search.map_or_else(Asymmetry::default, |mut search| search.asymmetry(candidate))
    }

    /// The fit of `curve` at `guess`, which is mostly the last that was made.
    pub fn last_fit(&mut self, guess: PeriodGuess) -> Option<(Candidate, SequentialEvidence)> {
        if self
            .fitted
            .as_ref()
            .is_none_or(|(candidate, _)| guess != candidate.into())
        {
            self.refit(Extent::Whole, guess)?;
        }
        self.fitted
    }

    fn fit(
        &mut self,
        extent: Extent,
        work: impl FnOnce(&mut CurveSearch, &mut Timings) -> PeriodCandidate,
    ) -> Option<PeriodCandidate> {
        let curve = if extent == Extent::Whole {
            &self.curve
        } else {
            &self.part
        };
        let mut search = timed(&mut self.timings.significance, || self.search.load(curve))?;
        let found = work(&mut search, &mut self.timings);
        if extent == Extent::Whole {
            search.innovations(&mut self.innovations);
            self.fitted = Some((found.best, search.sequential(&found.best)));
        }
        Some(found)
    }
}
