//! The tests by which an object becomes periodic.

use super::detector::{Detector, ObjectView};
use super::estimate::{PeriodCandidate, PeriodEstimate};
use super::loops::TimeLoop;
use super::transitions::{Finding, NewPeriod, SegmentChange};
use crate::period::{Candidate, Curve, InsufficientData, MIN_VISITS, Waveform, rise_in_scatter};

/// A full search is due when the observations have grown by one part in this many.
const SEARCH_PARTS: usize = 14;
/// The visits in the shortest look at the recent past.
const RECENT_VISITS: usize = 40;
/// The further evidence asked of a period that closes no loop.
const NO_LOOP_PENALTY: f64 = 4.0;
/// An alert waits for its period to be settled until there are so many visits, or this much
/// further evidence. Waiting longer makes many more alerts late than right.
const MAX_VISITS_TO_WAIT: usize = 30;
const OVERWHELMING: f64 = 15.0;
/// The p-value above which the time lattice no longer holds an object periodic.
const LOOP_LOST_ABOVE: f32 = 0.1;

impl Detector {
    /// Looks for a coherent period in the whole segment, and in its newest part.
    pub(super) fn detect(&mut self, object: &mut ObjectView) -> Result<Finding, InsufficientData> {
        let candidate = self.search_or_refit(object, SEARCH_PARTS)?;
        let period = object.estimate(&candidate, &self.curve, object.tracker.state.period());
        let new = if self.exceeds_threshold(&candidate.best, Stretch::Whole) {
            // An alert names the best period of all, and its alternative.
            let searched = match candidate.context {
                Some(_) => candidate,
                None => self
                    .searcher
                    .search(&self.curve, Some((&candidate.best).into()))
                    .unwrap_or(candidate),
            };
            let period = object.estimate(&searched, &self.curve, Some(period));
            // A short curve is often plainly periodic before it tells its period from an alias.
            if self.curve.len() < MAX_VISITS_TO_WAIT
                && searched.best.evidence < self.settings.min_evidence() + OVERWHELMING
                && !period.is_unambiguous()
            {
                return Ok(Finding::NoSignificantPeriod(period));
            }
            self.find_onset(object, &searched.best, period, Stretch::Whole)
        } else if let Some(recent) = self.search_recent(object) {
            let period = object.estimate(&recent, &self.part, Some(period));
            let start = self.part.times[0];
            let new = self.find_onset(object, &recent.best, period, Stretch::Recent);
            NewPeriod {
                segment: SegmentChange::StartsAt(new.onset.unwrap_or(start)),
                ..new
            }
        } else {
            return Ok(Finding::NoSignificantPeriod(period));
        };
        Ok(Finding::SignificantPeriod(new))
    }

    /// Whether a candidate deserves an alert.
    fn exceeds_threshold(&mut self, candidate: &Candidate, stretch: Stretch) -> bool {
        let (curve, mut margin) = (
            stretch.curve(&self.curve, &self.part),
            candidate.evidence - self.settings.min_evidence(),
        );
        if let Stretch::Recent = stretch {
            // Each stretch has a share of the false alerts. The shares fall with the square of the
            // stretch's number, so that they have a finite sum however long the object is watched.
            margin -= 1.0
                + 2.0
                    * libm::log(self.curve.len() as f64 / curve.len().max(RECENT_VISITS) as f64)
                        .max(0.0);
        }
        if margin < 0.0 || !self.settings.phase_lattice_alerts {
            return false;
        }
        // A narrow eclipse is far from round, and its own test has seen the phases outside it.
        margin >= NO_LOOP_PENALTY
            || matches!(candidate.model.shape, Waveform::Eclipse(_))
            || self.phase_loops.score(curve, candidate.frequency()).score()
                >= self.settings.min_loop_score
    }

    /// A long quiet past drowns a new signal, so the newest visits are searched alone: often since
    /// a rise in scatter, and now and then regardless. Leaves their curve in `part`.
    fn search_recent(&mut self, object: &mut ObjectView) -> Option<PeriodCandidate> {
        const OFTEN: usize = 4;
        const NOW_AND_THEN: usize = 16;
        let count = self.curve.len();
        let backlog = usize::from(object.tracker.schedule.since_recent_search)
            / (object.observations() / count).max(1);
        if backlog < OFTEN || count < 2 * MIN_VISITS {
            return None;
        }
        let since_rise = rise_in_scatter(&self.curve).map(|time| self.curve.count_since(time));
        let since_rise =
            since_rise.filter(|length| *length >= MIN_VISITS && backlog >= length / SEARCH_PARTS);
        let regular = [RECENT_VISITS, 4 * RECENT_VISITS].into_iter();
        let regular = regular.filter(|length| backlog >= NOW_AND_THEN && count >= 2 * length);
        for length in since_rise.into_iter().chain(regular) {
            object.tracker.schedule.since_recent_search = 0;
            let start = self.curve.times[count - length] - self.curve.visit_length / 2.0;
            if self.prepare_part(object.window, start)
                && let Some(candidate) = self.searcher.search(&self.part, None)
                && self.exceeds_threshold(&candidate.best, Stretch::Recent)
            {
                return Some(candidate);
            }
        }
        None
    }

    /// If the candidate was seen to be absent before some time, the segment starts there.
    pub(super) fn find_onset(
        &mut self,
        object: &ObjectView,
        candidate: &Candidate,
        mut period: PeriodEstimate,
        stretch: Stretch,
    ) -> NewPeriod {
        self.forecast.compare(
            &candidate.model,
            stretch.curve(&self.curve, &self.part),
            &self.visits,
        );
        let Some(onset) = self.forecast.onset(candidate) else {
            // An object that has stopped once was seen not to be periodic since.
            let onset = object
                .tracker
                .segment_start
                .filter(|_| matches!(stretch, Stretch::Whole));
            return NewPeriod {
                period,
                onset,
                segment: SegmentChange::None,
            };
        };
        if self.prepare_part(object.window, onset)
            && let Some(found) = self.searcher.search(&self.part, Some(candidate.into()))
            && found.best.evidence > 0.0
        {
            period = object.estimate(&found, &self.part, Some(period));
        }
        NewPeriod {
            period,
            onset: Some(onset),
            segment: SegmentChange::StartsAt(onset),
        }
    }

    /// What a new search of the time lattice has found.
    pub(super) fn test_time_loop(
        &self,
        time_loop: Option<TimeLoop>,
        previous_days: Option<f64>,
        ended_at: Option<f64>,
    ) -> Option<Finding> {
        if ended_at.is_some() {
            return previous_days.map(|_| Finding::LoopEnded {
                at: ended_at,
                previous_days,
            });
        }
        let time_loop = time_loop.filter(|_| self.settings.time_lattice_alerts);
        let p_value = time_loop
            .and_then(|time_loop| time_loop.p_value)
            .unwrap_or(1.0);
        if p_value > LOOP_LOST_ABOVE {
            return Some(Finding::LoopEnded {
                at: None,
                previous_days,
            });
        }
        let days = f64::from(time_loop?.period?.days);
        (f64::from(p_value) < self.settings.time_lattice_level()).then_some(
            Finding::SignificantLoop {
                days,
                previous_days,
            },
        )
    }
}

/// Which of the detector's curves a candidate was fitted to.
#[derive(Clone, Copy)]
pub(super) enum Stretch {
    Whole,
    Recent,
}

impl Stretch {
    fn curve<'a>(self, whole: &'a Curve, part: &'a Curve) -> &'a Curve {
        match self {
            Self::Whole => whole,
            Self::Recent => part,
        }
    }
}
