//! The tests by which an object becomes periodic.
//!
//! A period is sought in the whole segment, in the segment less its trend, and in its newest visits.
//! It alerts when its evidence exceeds what `threshold` asks, and no alias is about as likely.

use super::detector::{Detector, ObjectView};
use super::estimate::{PeriodCandidate, PeriodEstimate};
use super::schedule::{NOT_PLANNED, after_growth, growth_while_searching};
use super::segment::Extent;
use super::tracker::Tracker;
use super::transitions::{Finding, NewPeriod, SegmentChange};
use crate::period::{Candidate, InsufficientData, MIN_VISITS, Waveform, rise_in_scatter};

/// The newest visits are searched alone in these numbers, each time that the first has grown by
/// [`NEWEST_GROWTH`]. That finds a signal too weak or too slow to raise the scatter.
const NEWEST_VISITS: [usize; 2] = [64, 256];
const NEWEST_GROWTH: f64 = 0.75;
/// A curve is also searched without its trend if it has so many visits, and if no more than this
/// share of its variance is left then. The noise models cope with a weaker trend.
const MIN_VISITS_FOR_TREND: usize = 32;
const MAX_SHARE_WITHOUT_TREND: f64 = 0.15;
/// The best peak of noise has an evidence of about -4.
const MIN_EVIDENCE_TO_FOLLOW: f32 = -3.0;
/// The evidence that the second search, without the trend, costs.
const TREND_PENALTY: f64 = 2.5;

/// The evidence that the search of a part costs, besides what its place in a long curve does.
const PART_PENALTY: f64 = 2.5;
/// A shorter part is counted as if it had so many visits, since few such parts are ever searched.
const MIN_PART_VISITS: usize = 40;
/// The growth after which a period that waits for its alias is searched again: about a night.
const GROWTH_WHILE_WAITING: f64 = 0.06;

impl Detector {
    /// Looks for a coherent period in an object that has none.
    pub(super) fn detect(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
    ) -> Result<Finding, InsufficientData> {
        let before = tracker.state.period();
        let mut candidate = match before {
            Some(period) if tracker.schedule.search > 0 => {
                self.segment.load_current(object, tracker)?;
                self.segment
                    .refit(Extent::Whole, period.guess)
                    .ok_or(InsufficientData::SpanTooShort)?
            }
            _ => self.search_segment(object, tracker)?,
        };
        // An alert names the best period of all, and its alternative.
        if candidate.details.is_none() && self.exceeds_threshold(&candidate.best, Extent::Whole) {
            candidate = self
                .segment
                .search(Extent::Whole, Some((&candidate.best).into()))
                .unwrap_or(candidate);
        }
        let best = object.estimate(&candidate, &self.segment.curve, before);

        let mut new = None;
        if self.exceeds_threshold(&candidate.best, Extent::Whole) {
            new = self.confirm(object, tracker, &candidate, Extent::Whole);
        }
        if new.is_none()
            && let Some(recent) = self.search_recent(object, tracker)
        {
            new = self.confirm(object, tracker, &recent, Extent::Part);
        }
        Ok(new.map_or(
            Finding::NoSignificantPeriod(best),
            Finding::SignificantPeriod,
        ))
    }

    /// The best period of the segment, with its trend or without. Leaves that curve loaded.
    fn search_segment(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
    ) -> Result<PeriodCandidate, InsufficientData> {
        // A peak of noise is not worth following from one search to the next.
        let promising = tracker
            .state
            .period()
            .filter(|period| period.evidence > MIN_EVIDENCE_TO_FOLLOW);
        let (start, guess) = (tracker.segment_start, promising.map(|period| period.guess));
        self.segment.load(object, start, None)?;
        let plain = self
            .segment
            .search(Extent::Whole, guess)
            .ok_or(InsufficientData::SpanTooShort)?;
        let mut best = plain;
        if let Some(days) = self.dominant_trend() {
            let loaded = self.segment.load(object, start, Some(days)).ok();
            match loaded.and_then(|()| self.segment.search(Extent::Whole, guess)) {
                Some(found)
                    if found.best.evidence - TREND_PENALTY > plain.best.evidence.max(0.0) =>
                {
                    best = found
                }
                _ => {
                    self.segment.load(object, start, None)?;
                    self.segment.refit(Extent::Whole, (&plain.best).into());
                }
            }
        }
        let growth =
            growth_while_searching(&self.segment.curve, best.best.evidence, &mut self.scratch);
        tracker.schedule.search = after_growth(object.observations(tracker), growth);
        Ok(best)
    }

    /// The half-width of the loaded curve's trend, if that holds most of its variance.
    fn dominant_trend(&mut self) -> Option<f64> {
        let segment = &mut self.segment;
        if segment.curve.len() < MIN_VISITS_FOR_TREND || !self.settings.red_noise {
            return None;
        }
        // It is stored in single precision.
        let days = f64::from(segment.detrender.half_width(&segment.curve) as f32);
        let left = segment
            .detrender
            .subtract(&mut segment.visits.clone(), days);
        (left < MAX_SHARE_WITHOUT_TREND).then_some(days)
    }

    /// Whether a candidate has the evidence for an alert.
    pub(super) fn exceeds_threshold(&mut self, candidate: &Candidate, extent: Extent) -> bool {
        let (whole, curve) = (&self.segment.curve, self.segment.curve_of(extent));
        let mut evidence = candidate.evidence;
        if curve.trend_days.is_some() {
            evidence -= TREND_PENALTY;
        }
        if extent == Extent::Part {
            // Each part has a share of the false alerts. The shares fall with the square of the
            // part's number, so that they have a finite sum however long the object is watched.
            let number = whole.len() as f64 / curve.len().max(MIN_PART_VISITS) as f64;
            evidence -= PART_PENALTY + 2.0 * libm::log(number).max(0.0);
        }
        let has_loop = matches!(candidate.model.shape, Waveform::Harmonics(_));
        let required = |score| {
            self.settings
                .required_evidence(has_loop.then_some(score), curve.nights())
        };
        self.settings.phase_lattice_alerts
            && evidence >= required(1.0)
            && evidence
                >= required(
                    self.phase_embedder
                        .fold(curve, candidate.frequency())
                        .score(),
                )
    }

    /// A long quiet past hides a new signal, so the newest visits are searched alone: often since a
    /// rise in scatter, and now and then regardless. Leaves their curve in the segment's part.
    fn search_recent(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
    ) -> Option<PeriodCandidate> {
        let count = self.segment.curve.len();
        let observations_in =
            |visits: usize| (visits * object.observations(tracker)).div_ceil(count);
        let mut schedule = tracker.schedule;
        let mut found = None;
        match rise_in_scatter(&self.segment.innovations, &mut self.scratch)
            .map(|first| count - first)
        {
            None => schedule.search_since_change = NOT_PLANNED,
            Some(length) if length < MIN_VISITS => {
                schedule.search_since_change =
                    after_growth(observations_in(MIN_VISITS - length), 1.0);
            }
            // A count this large was not planned for any rise.
            Some(length)
                if schedule.search_since_change == 0
                    || usize::from(schedule.search_since_change) > observations_in(length) =>
            {
                let candidate = self.search_newest(object, length);
                let growth = candidate.map_or(0.25, |candidate| {
                    growth_while_searching(
                        &self.segment.part,
                        candidate.best.evidence,
                        &mut self.scratch,
                    )
                });
                schedule.search_since_change = after_growth(observations_in(length), growth);
                found = candidate
                    .filter(|candidate| self.exceeds_threshold(&candidate.best, Extent::Part));
            }
            Some(_) => {}
        }
        if schedule.search_newest == 0 && found.is_none() {
            schedule.search_newest = after_growth(observations_in(NEWEST_VISITS[0]), NEWEST_GROWTH);
            let round = object.observations(tracker) / usize::from(schedule.search_newest);
            let is_due = |length: &usize| {
                2 * count >= 3 * length && round.is_multiple_of(length / NEWEST_VISITS[0])
            };
            found = NEWEST_VISITS.into_iter().filter(is_due).find_map(|length| {
                let candidate = self.search_newest(object, length)?;
                self.exceeds_threshold(&candidate.best, Extent::Part)
                    .then_some(candidate)
            });
        }
        tracker.schedule = schedule;
        found
    }

    fn search_newest(&mut self, object: &ObjectView, visits: usize) -> Option<PeriodCandidate> {
        let start = self.segment.start_of_newest(visits)?;
        self.segment
            .load_part(object, Some(start), None)
            .then(|| self.segment.search(Extent::Part, None))?
    }

    /// Dates a candidate that exceeds the threshold. None while it must wait for more visits.
    fn confirm(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
        candidate: &PeriodCandidate,
        extent: Extent,
    ) -> Option<NewPeriod> {
        let start = self.segment.curve_of(extent).times[0] - self.segment.curve.visit_length / 2.0;
        let Some((mut new, decisive, fitted_to)) =
            self.find_onset(object, tracker, candidate, extent)
        else {
            tracker.schedule.search_since_change = 1;
            return None;
        };
        if !object.is_complete && self.must_wait(&decisive, fitted_to) {
            let soon = after_growth(self.segment.curve_of(fitted_to).len(), GROWTH_WHILE_WAITING);
            tracker.schedule.search_since_change = tracker.schedule.search_since_change.min(soon);
            return None;
        }
        if new.onset.is_none() {
            match extent {
                // An object that has stopped once was seen not to be periodic since.
                Extent::Whole => new.onset = tracker.segment_start,
                Extent::Part => new.segment = SegmentChange::StartsAt(start),
            }
        }
        Some(new)
    }

    /// If the candidate was seen to be absent before some time, the segment starts there, and the
    /// visits since are searched again. Also returns the newest search's candidate and its curve,
    /// by which aliases are judged. None while the visits since the onset are too few for a curve.
    pub(super) fn find_onset(
        &mut self,
        object: &ObjectView,
        tracker: &Tracker,
        candidate: &PeriodCandidate,
        extent: Extent,
    ) -> Option<(NewPeriod, PeriodCandidate, Extent)> {
        let curve = self.segment.curve_of(extent);
        let estimate = |candidate: &PeriodCandidate, curve| -> PeriodEstimate {
            object.estimate(candidate, curve, tracker.state.period())
        };
        self.forecast
            .compare(&candidate.best.model, curve, &self.segment.visits);
        let onset = self.forecast.onset(&candidate.best);
        let mut new = NewPeriod {
            period: estimate(candidate, curve),
            onset,
            segment: onset.map_or(SegmentChange::None, SegmentChange::StartsAt),
        };
        if onset.is_none() {
            return Some((new, *candidate, extent));
        }
        let found = self.segment.load_part(object, onset, None).then(|| {
            self.segment
                .search(Extent::Part, Some((&candidate.best).into()))
        });
        let Some(found) = found.flatten() else {
            // A segment that cannot be searched would end the period at the next update.
            new.segment = SegmentChange::None;
            return object
                .is_complete
                .then_some((new, *candidate, Extent::Whole));
        };
        if found.best.evidence > self.settings.required_evidence(Some(1.0), MIN_VISITS) {
            new.period = object.estimate(&found, &self.segment.part, None);
        }
        Some((new, found, Extent::Part))
    }
}
