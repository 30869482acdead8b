//! One step of the analysis: extends the last fit if it can, and otherwise runs the test that the
//! object's state calls for and applies its finding.

use super::estimate::{PeriodCandidate, PeriodEstimate};
use super::incremental::{IncrementalFit, RunningSums};
use super::schedule::after_growth;
use super::segment::SegmentBuffers;
use super::state::State;
use super::time_loop::TimeLoops;
use super::tracker::Tracker;
use super::transitions::{Finding, Transition};
use super::{AnalysisSettings, timed};
use crate::period::phase_lattice::PhaseEmbedder;
use crate::period::{Curve, Forecast, InsufficientData, LineOfSight};
use crate::series::{TimeFrame, Window};

/// The cumulative sums at which the visits are looked at in full. Both are about half of what the
/// full tests ask, so they fire first.
const MISFIT_TO_TEST: f32 = 7.0;
const EXCESS_SCATTER_TO_TEST: f32 = 5.0;
/// The sequential evidence is approximate, so it is checked when it comes this near the threshold.
const EVIDENCE_MARGIN: f64 = 1.0;
/// However near an alert seems, the curve must grow by this share between rebuilds.
const MIN_GROWTH: f64 = 1.0 / 48.0;
/// That wait is never longer than so many observations, which keeps a change from being told late.
const MAX_WAIT: u16 = 16;

/// The analysis's settings and buffers. No result depends on what the buffers held before.
pub(super) struct Detector {
    pub settings: AnalysisSettings,
    pub segment: SegmentBuffers,
    pub forecast: Forecast,
    pub phase_embedder: PhaseEmbedder,
    pub time_loops: TimeLoops,
    pub scratch: Vec<f64>,
}

/// One object's observations, while they are analysed.
#[derive(Clone, Copy)]
pub(super) struct ObjectView<'a> {
    pub window: &'a Window,
    /// Known if the object's position is.
    pub line_of_sight: Option<LineOfSight>,
    /// Of the time lattice's surrogates.
    pub seed: u64,
    /// No more observations will come, so there is nothing to wait for.
    pub is_complete: bool,
}

impl Detector {
    pub fn new(settings: AnalysisSettings) -> Self {
        Self {
            segment: SegmentBuffers::new(settings.search_settings()),
            settings,
            forecast: Forecast::default(),
            phase_embedder: PhaseEmbedder::default(),
            time_loops: TimeLoops::default(),
            scratch: Vec::new(),
        }
    }

    /// Brings the tracker up to date with the window, which has `added` new observations.
    pub fn advance(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
        added: usize,
    ) -> Option<Transition> {
        tracker.schedule.count_down(added);
        match self.extend(object, tracker, added) {
            Some(()) => None,
            None => self.rebuild(object, tracker),
        }
    }

    /// Updates the evidence and the loop from the new points alone. None if a rebuild is needed.
    fn extend(&mut self, object: &ObjectView, tracker: &mut Tracker, added: usize) -> Option<()> {
        if tracker.schedule.is_any_search_due() {
            return None;
        }
        let observations = object.observations(tracker);
        let fit = tracker.fit.as_mut()?;
        let timings = &mut self.segment.timings;
        let visit_length = self.segment.curve.visit_length;
        let sums: RunningSums = timed(&mut timings.significance, || {
            fit.extend(object, added, visit_length)
        })?;
        if fit.take_moved_profile(&sums.profiles) {
            let found = timed(&mut timings.phase_lattice, || {
                self.phase_embedder.find_loop(&sums.profiles)
            });
            tracker.phase_loop = Some(found);
        }
        let loop_score = tracker.phase_loop?.score();
        let needs_test = match &mut tracker.state {
            State::NotPeriodic { best: Some(best) } => {
                best.evidence = fit.evidence(&sums).unwrap_or(best.evidence);
                let loop_score = (!best.guess.is_eclipse).then_some(loop_score);
                let required = self
                    .settings
                    .required_evidence(loop_score, fit.nights.into());
                sums.excess_scatter > EXCESS_SCATTER_TO_TEST
                    || f64::from(best.evidence) > required - EVIDENCE_MARGIN
            }
            State::Periodic { period } => {
                period.evidence = fit.evidence(&sums).unwrap_or(period.evidence);
                sums.misfit > MISFIT_TO_TEST
            }
            State::SuspectedChange { .. } => false,
            // The score of a quasi-periodic object is the time lattice's, which has no running sums.
            _ => true,
        };
        let is_allowed = fit.added >= after_growth(observations, MIN_GROWTH).min(MAX_WAIT);
        (!(needs_test && is_allowed)).then_some(())
    }

    /// Analyses the whole segment anew.
    fn rebuild(&mut self, object: &ObjectView, tracker: &mut Tracker) -> Option<Transition> {
        tracker.fit = None;
        let transition = match self.test(object, tracker) {
            Ok(finding) => finding.and_then(|finding| tracker.apply(finding)),
            Err(reason) => return tracker.apply(Finding::TooLittleData(reason)),
        };
        if let Err(reason) = self.segment.load_current(object, tracker) {
            // What has just been announced stands, until the next update tests it.
            return transition.or_else(|| tracker.apply(Finding::TooLittleData(reason)));
        }
        self.start_incremental_fit(object, tracker);
        let finding = self.update_time_loop(object, tracker);
        // An update raises one alert at most. A loop that is passed over waits for its next test.
        transition.or_else(|| tracker.apply(finding?))
    }

    fn test(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
    ) -> Result<Option<Finding>, InsufficientData> {
        self.segment.forget();
        match tracker.state {
            State::Periodic { period } => self.check_period(object, tracker, period),
            State::SuspectedChange { period, since } => {
                self.test_change(object, tracker, period, since)
            }
            _ => self.detect(object, tracker).map(Some),
        }
    }

    /// Computes the loop of the state's period, and prepares for later points to extend its fit.
    fn start_incremental_fit(&mut self, object: &ObjectView, tracker: &mut Tracker) {
        tracker.phase_loop = None;
        let Some(period) = tracker.state.period() else {
            return;
        };
        let Some((candidate, evidence)) = self.segment.last_fit(period.guess) else {
            return;
        };
        let SegmentBuffers { curve, timings, .. } = &mut self.segment;
        let newest = object.window.newest_time().unwrap_or(curve.newest());
        let mut fit = timed(&mut timings.significance, || {
            IncrementalFit::new(curve, &candidate, evidence, newest)
        });
        let found = timed(&mut timings.phase_lattice, || {
            self.phase_embedder.find_loop(&fit.closed.profiles)
        });
        tracker.phase_loop = Some(found);
        if matches!(tracker.state, State::Periodic { .. }) {
            self.forecast
                .compare(&candidate.model, &self.segment.curve, &self.segment.visits);
            fit.noise = self.forecast.noise;
            let misfit = self.forecast.worst_stretch(tracker.misfit_tested_until);
            fit.closed.misfit = misfit.map_or(0.0, |(_, misfit)| misfit.max(0.0) as f32);
        }
        // A trend is not known beyond its last point, so a detrended curve is always rebuilt.
        tracker.fit = period.trend_days.is_none().then(|| Box::new(fit));
    }
}

impl ObjectView<'_> {
    /// The number of observations in the segment.
    pub fn observations(&self, tracker: &Tracker) -> usize {
        self.window.plausible_points(tracker.segment_start).len()
    }

    /// The direction in which a channel's times are corrected, if they are.
    pub fn line_of_sight_of(&self, channel: u8) -> Option<LineOfSight> {
        let frame = self.window.channels().get(usize::from(channel))?.time_frame;
        self.line_of_sight
            .filter(|_| frame == TimeFrame::Topocentric)
    }

    /// A time of one channel, as the analysis counts it.
    pub fn analysis_time(&self, time: f64, channel: u8) -> f64 {
        time + self
            .line_of_sight_of(channel)
            .map_or(0.0, |line_of_sight| line_of_sight.correction_days(time))
    }

    /// What is reported of a candidate that was fitted to `curve`.
    pub fn estimate(
        &self,
        candidate: &PeriodCandidate,
        curve: &Curve,
        before: Option<PeriodEstimate>,
    ) -> PeriodEstimate {
        candidate.estimate(curve, self, before)
    }
}
