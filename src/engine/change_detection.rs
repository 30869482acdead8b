//! The tests by which a periodic object stops being so, or changes its period.

use super::detection::Stretch;
use super::detector::{Detector, ObjectView};
use super::estimate::{PeriodCandidate, PeriodEstimate};
use super::relations::{QUASI_PERIOD_TOLERANCE, are_equal_or_double, are_related};
use super::transitions::{Finding, NewPeriod, SegmentChange};
use crate::period::{InsufficientData, MIN_CYCLES};

/// The log likelihood ratio against the period that raises a doubt.
const MIN_MISFIT: f64 = 12.0;
/// The evidence by which another period must beat the present one to replace it.
const DECISIVE: f64 = 7.0;
/// The evidence at a known frequency that shows the signal is still there, and the evidence below
/// which it has faded. An alert takes about 17.
const PRESENT: f64 = 8.0;
const FADED: f64 = 2.0;
/// The score of a loop that is plain to see. A signal whose phase drifts folds into none.
const CLEAR_LOOP: f64 = 0.35;

/// The visits that show an end if they are quiet, and if they scatter as much as before. The
/// second leaves a new period the time to show.
const QUIET_VISITS: usize = 20;
const NOISY_VISITS: usize = 60;

/// The visits before a doubt.
#[derive(Clone, Copy)]
struct Past {
    span: f64,
    kept_time: bool,
}

impl Detector {
    pub(super) fn check_period(
        &mut self,
        object: &mut ObjectView,
        period: PeriodEstimate,
    ) -> Result<Option<Finding>, InsufficientData> {
        let mut candidate =
            self.search_or_refit(object, if period.is_unambiguous() { 6 } else { 14 })?;
        let evidence = candidate.best.local_evidence;
        if evidence < PRESENT
            && let Some(newest) = self.refit_newest(object, period, evidence.max(FADED))
        {
            let start = self.part.times[0] - self.part.visit_length / 2.0;
            return Ok((newest.best.local_evidence > PRESENT).then(|| {
                Finding::PeriodHolds(
                    object.estimate(&newest, &self.part, Some(period)),
                    SegmentChange::StartsAt(start),
                )
            }));
        }
        let mut replaced = None;
        if (candidate.best.frequency() - period.guess.frequency).abs() * self.curve.span() > 0.5
            && let Some(old) = self.searcher.refit(&self.curve, period.guess)
            && !are_related(
                period.guess.frequency,
                candidate.best.frequency(),
                self.curve.span(),
            )
        {
            if candidate.best.evidence
                > (old.best.evidence + DECISIVE).max(self.settings.min_evidence())
            {
                replaced = Some(old.best);
            } else {
                candidate = PeriodCandidate {
                    context: Some((
                        Some(candidate.best),
                        self.searcher.asymmetry(&self.curve, &old.best),
                    )),
                    ..old
                };
            }
        }

        let now = object.estimate(&candidate, &self.curve, Some(period));
        if let Some(old) = replaced {
            let mut new = self.find_onset(object, &candidate.best, now, Stretch::Whole);
            new.onset = new
                .onset
                .filter(|onset| Some(*onset) > object.tracker.segment_start);
            let has_changed = (new.onset.is_some() || old.evidence < 0.0)
                && !are_equal_or_double(
                    period.guess.frequency,
                    candidate.best.frequency(),
                    QUASI_PERIOD_TOLERANCE,
                );
            return Ok(Some(if has_changed {
                Finding::OtherPeriod(new)
            } else {
                Finding::PeriodHolds(new.period, new.segment)
            }));
        }
        self.forecast
            .compare(&candidate.best.model, &self.curve, &self.visits);
        let is_open = object
            .tracker
            .phase_loop
            .is_some_and(|phase_loop| phase_loop.score() > CLEAR_LOOP);
        Ok(Some(
            match self.forecast.worst_stretch(
                object
                    .tracker
                    .misfit_tested_until
                    .unwrap_or(f64::NEG_INFINITY),
            ) {
                Some((since, misfit)) if misfit > MIN_MISFIT => {
                    Finding::Misfit { period: now, since }
                }
                _ if candidate.context.is_some()
                    && candidate.best.local_evidence < FADED
                    && !is_open =>
                {
                    self.end(object, now, None)
                }
                _ => Finding::PeriodHolds(now, SegmentChange::None),
            },
        ))
    }

    /// The period in the newest visits alone, if they show more of it than `least`. Their curve is
    /// left in `part`. A step is clipped away until about a fifth of the visits lie beyond it.
    fn refit_newest(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        least: f64,
    ) -> Option<PeriodCandidate> {
        let count = self.curve.len();
        [count / 5, QUIET_VISITS].into_iter().find_map(|length| {
            let first = count.checked_sub(length.max(QUIET_VISITS))?;
            let start = self.curve.times[first] - self.curve.visit_length / 2.0;
            let is_enough = self.prepare_part(object.window, start)
                && self.part.span() * period.guess.frequency >= MIN_CYCLES;
            is_enough
                .then(|| self.searcher.refit(&self.part, period.guess))?
                .filter(|newest| newest.best.local_evidence > least)
        })
    }

    pub(super) fn test_change(
        &mut self,
        object: &mut ObjectView,
        period: PeriodEstimate,
        since: f64,
    ) -> Option<Finding> {
        let channels = object.window.channels();
        if usize::from(object.tracker.schedule.since_recent_search)
            < (object.window.plausible_points(Some(since)).len() / 12).max(2)
        {
            return None;
        }
        object.tracker.schedule.since_recent_search = 0;
        let before = &self.visits[..self.visits.partition_point(|visit| visit.time < since)];
        let prepared = self.part.prepare(before, channels);
        let Some(old) = prepared
            .ok()
            .and_then(|()| self.searcher.refit(&self.part, period.guess))
        else {
            // Too little is left of the time before to compare with.
            return Some(Finding::PeriodHolds(period, SegmentChange::StartsAt(since)));
        };
        let past = Past {
            span: self.part.span(),
            kept_time: self
                .phase_loops
                .score(&self.part, period.guess.frequency)
                .score()
                > CLEAR_LOOP,
        };
        self.forecast
            .compare(&old.best.model, &self.part, &self.visits);
        let misfit = self.forecast.misfit_since(since);
        if misfit < 0.0 {
            return Some(Finding::PeriodHolds(period, SegmentChange::None));
        }
        let is_quiet = self.forecast.scatter_ratio(since) < 0.6;
        let is_over = misfit > MIN_MISFIT
            && (self.curve.newest() - since) * period.guess.frequency >= MIN_CYCLES
            && self.curve.count_since(since) >= if is_quiet { QUIET_VISITS } else { NOISY_VISITS };

        if self.prepare_part(object.window, since)
            && let Some(new) = self.searcher.search(&self.part, Some(period.guess))
            && let Some(still) = self.searcher.refit(&self.part, period.guess)
        {
            let is_new_clear = new.best.evidence > self.settings.min_evidence();
            if still.best.local_evidence > PRESENT
                && (!is_new_clear || new.best.evidence < still.best.evidence + DECISIVE)
            {
                let (period, segment) = self.extend_back(object, &still, period, since);
                return Some(Finding::PeriodHolds(period, segment));
            }
            if is_new_clear {
                return Some(self.compare_periods(object, period, &new, past, since));
            }
        }
        if is_over {
            Some(self.end(object, period, Some((since, is_quiet))))
        } else {
            None
        }
    }

    fn compare_periods(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        new: &PeriodCandidate,
        past: Past,
        since: f64,
    ) -> Finding {
        let (old_frequency, new_frequency) = (period.guess.frequency, new.best.frequency());
        // A signal that kept time badly, or for few cycles, never had a sharp period.
        let resolution = (0.5 / self.part.span()).max(3.0 / past.span) / old_frequency;
        let slack = if past.kept_time {
            resolution.clamp(0.005, QUASI_PERIOD_TOLERANCE)
        } else {
            QUASI_PERIOD_TOLERANCE
        };

        let (period, segment) = self.extend_back(object, new, period, since);
        let has_restarted = matches!(segment, SegmentChange::StartsAt(_));
        if are_equal_or_double(old_frequency, new_frequency, slack)
            || (!has_restarted && are_related(old_frequency, new_frequency, past.span))
        {
            Finding::PeriodHolds(period, segment)
        } else {
            Finding::OtherPeriod(NewPeriod {
                period,
                onset: has_restarted.then_some(since),
                segment,
            })
        }
    }

    fn extend_back(
        &mut self,
        object: &ObjectView,
        recent: &PeriodCandidate,
        before: PeriodEstimate,
        since: f64,
    ) -> (PeriodEstimate, SegmentChange) {
        let whole = self.searcher.refit(&self.curve, (&recent.best).into());
        match whole.filter(|whole| whole.best.evidence > recent.best.evidence) {
            Some(whole) => (
                object.estimate(&whole, &self.curve, Some(before)),
                SegmentChange::ConfirmedUntil(self.curve.newest()),
            ),
            None => (
                object.estimate(recent, &self.part, Some(before)),
                SegmentChange::StartsAt(since),
            ),
        }
    }

    fn end(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        stop: Option<(f64, bool)>,
    ) -> Finding {
        let still_loops = object.tracker.time_loop.is_some_and(|time_loop| {
            time_loop.period.is_some() && time_loop.p_value.is_some_and(|p_value| p_value < 1e-3)
        });
        if self.settings.time_lattice_alerts
            && still_loops
            && !stop.is_some_and(|(_, is_quiet)| is_quiet)
        {
            return Finding::PhaseDrifts(period);
        }
        let at = stop.map(|(time, _)| time);
        let best = match at {
            None => Some(period),
            Some(_) => self
                .prepare(object.window, at)
                .ok()
                .and_then(|()| self.searcher.search(&self.curve, None))
                .map(|found| object.estimate(&found, &self.curve, None)),
        };
        Finding::PeriodEnded { at, best }
    }
}
