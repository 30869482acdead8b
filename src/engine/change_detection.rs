//! The tests by which a periodic object stops being so, or changes its period.
//!
//! New visits are compared with what the period predicts. When several in a row disagree, a change
//! is suspected, and those visits are searched on their own. If they have a different period, the
//! period has changed. If they have none and are quiet, it has ended.

use super::detector::{Detector, ObjectView};
use super::estimate::{PeriodCandidate, PeriodEstimate, SearchDetails};
use super::relations::{QUASI_PERIOD_TOLERANCE, are_equal_or_double, are_related};
use super::schedule::{NOT_PLANNED, after_growth, growth_while_periodic};
use super::segment::Extent;
use super::tracker::Tracker;
use super::transitions::{Finding, NewPeriod, SegmentChange};
use crate::period::{Candidate, InsufficientData, MIN_CYCLES};

/// The log likelihood ratio against the period at which a change is suspected. It takes five visits.
const MIN_MISFIT: f64 = 12.0;
/// The evidence by which another period must beat the present one to replace it: odds of 1000 to 1.
const DECISIVE: f64 = 7.0;
/// The evidence at a known frequency that shows the signal is still there, and the evidence below
/// which it has faded. Unlike an alert's, it is not charged for the search over frequencies.
const PRESENT: f64 = 8.0;
const FADED: f64 = 2.0;
/// The evidence of a short curve rises and falls, so it needs so many independent visits to fade.
const MIN_VISITS_TO_FADE: usize = 60;
/// The score of a loop that noise does not make. A signal whose phase drifts folds into none.
const CLEAR_LOOP: f64 = 0.35;
/// The visits since a change are quiet if they scatter by less than this share of those before.
const QUIET_RATIO: f32 = 0.6;
/// The independent visits that show an end if they are quiet, and if they are not. A star that
/// varies as much as before has far more often shifted its phase than lost its period. An
/// eclipsing star needs more still.
const QUIET_VISITS: usize = 16;
const NOISY_VISITS: usize = 80;
/// The least share by which a coherent period must move to have changed. The periods of modulated
/// and spotted stars wander by less.
const MIN_CHANGE: f64 = 0.01;

impl Detector {
    /// Checks that the period of a periodic object still fits.
    pub(super) fn check_period(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
        period: PeriodEstimate,
    ) -> Result<Option<Finding>, InsufficientData> {
        self.segment.load_current(object, tracker)?;
        (
            tracker.schedule.search_since_change,
            tracker.schedule.search_newest,
        ) = (NOT_PLANNED, NOT_PLANNED);
        let fitted = if tracker.schedule.search == 0 {
            tracker.schedule.search =
                after_growth(object.observations(tracker), growth_while_periodic(&period));
            self.segment.search(Extent::Whole, Some(period.guess))
        } else {
            self.segment.refit(Extent::Whole, period.guess)
        };
        let mut candidate = fitted.ok_or(InsufficientData::SpanTooShort)?;

        // A large step in level hides a signal from the whole curve, but not from its newest part.
        let evidence = candidate.best.local_evidence;
        if evidence < PRESENT
            && let Some((newest, start)) = self.refit_newest(object, period, evidence.max(FADED))
        {
            let period = object.estimate(&newest, &self.segment.part, Some(period));
            let finding = Finding::PeriodHolds(period, SegmentChange::StartsAt(start));
            return Ok((newest.best.local_evidence > PRESENT).then_some(finding));
        }
        if let Some(old) = self.displaced_period(period, &candidate.best) {
            if candidate.best.evidence > (old.evidence + DECISIVE).max(self.settings.min_evidence())
            {
                return Ok(Some(
                    self.replace_period(object, tracker, period, &candidate),
                ));
            }
            // A period that has faded was an alias, or noise. It gives way to any fair one.
            let gives_way =
                old.local_evidence <= PRESENT && candidate.best.evidence >= old.evidence.max(0.0);
            if !gives_way && !candidate.best.is_stronger_mode_than(&old) {
                let details = SearchDetails {
                    second: Some(candidate.best),
                    asymmetry: self.segment.asymmetry(&old),
                    longer_period_days: None,
                };
                candidate = PeriodCandidate {
                    best: old,
                    details: Some(details),
                };
            }
        }
        let now = object.estimate(&candidate, &self.segment.curve, Some(period));
        self.forecast.compare(
            &candidate.best.model,
            &self.segment.curve,
            &self.segment.visits,
        );
        // Over a few cycles smooth noise explains a signal as well, so the loop must be gone too.
        let has_faded = candidate.details.is_some()
            && candidate.best.local_evidence < FADED
            && self.forecast.count_since(self.segment.curve.times[0]) >= MIN_VISITS_TO_FADE
            && tracker
                .phase_loop
                .is_none_or(|found| found.score() < CLEAR_LOOP);
        Ok(Some(
            match self.forecast.worst_stretch(tracker.misfit_tested_until) {
                Some((since, misfit)) if misfit > MIN_MISFIT => {
                    Finding::Misfit { period: now, since }
                }
                _ if has_faded && self.still_loops(tracker) => Finding::PhaseDrifts(now),
                _ if has_faded => Finding::PeriodEnded {
                    at: None,
                    best: Some(now),
                },
                _ => Finding::PeriodHolds(now, SegmentChange::None),
            },
        ))
    }

    /// The old period's own fit, if a search has preferred an unrelated one.
    fn displaced_period(&mut self, period: PeriodEstimate, best: &Candidate) -> Option<Candidate> {
        let (old, span) = (period.guess.frequency, self.segment.curve.span());
        let is_other = (best.frequency() - old).abs() * span > 0.5
            && !are_related(old, best.frequency(), span);
        Some(
            is_other
                .then(|| self.segment.refit(Extent::Whole, period.guess))??
                .best,
        )
    }

    /// Another period fits the whole curve far better. That is a change only if it was absent at
    /// first. Otherwise it corrects a wrong period, or is the stronger of two modes.
    fn replace_period(
        &mut self,
        object: &ObjectView,
        tracker: &Tracker,
        old: PeriodEstimate,
        candidate: &PeriodCandidate,
    ) -> Finding {
        let Some((new, ..)) = self.find_onset(object, tracker, candidate, Extent::Whole) else {
            return Finding::PeriodHolds(old, SegmentChange::None);
        };
        match new.onset {
            Some(onset)
                if self
                    .was_present_before(object, old, onset)
                    .is_some_and(|past| past.differs_from(&candidate.best)) =>
            {
                Finding::OtherPeriod(new)
            }
            _ => Finding::PeriodHolds(new.period, new.segment),
        }
    }

    /// The period in the newest visits alone, and their start, if they show more of it than `least`.
    /// Their curve is left in the part. A step is clipped away until a fifth of the visits follow it.
    fn refit_newest(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        least: f64,
    ) -> Option<(PeriodCandidate, f64)> {
        const FEWEST: usize = 20;
        let segment = &mut self.segment;
        [segment.curve.len() / 5, FEWEST]
            .into_iter()
            .find_map(|length| {
                let start = segment.start_of_newest(length.max(FEWEST))?;
                let is_enough = segment.load_part(object, Some(start), None)
                    && segment.part.span() * period.guess.frequency >= MIN_CYCLES;
                let newest = is_enough.then(|| segment.refit(Extent::Part, period.guess))??;
                (newest.best.local_evidence > least).then_some((newest, start))
            })
    }

    /// Fits the period to the visits before `time`, whose curve is left in the part.
    fn was_present_before(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        time: f64,
    ) -> Option<EarlierFit> {
        let segment = &mut self.segment;
        let fitted = segment
            .load_part(object, None, Some(time))
            .then(|| segment.refit(Extent::Part, period.guess))??
            .best;
        let loop_score = self
            .phase_embedder
            .fold(&segment.part, fitted.frequency())
            .score();
        Some(EarlierFit {
            fitted,
            span: segment.part.span(),
            was_coherent: loop_score > CLEAR_LOOP,
        })
    }

    /// Searches the visits since a suspected change. None while they are too few to tell.
    pub(super) fn test_change(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
        period: PeriodEstimate,
        since: f64,
    ) -> Result<Option<Finding>, InsufficientData> {
        let recent = object.window.plausible_points(Some(since)).len();
        (tracker.schedule.search, tracker.schedule.search_newest) = (NOT_PLANNED, NOT_PLANNED);
        tracker.schedule.search_since_change = after_growth(recent, 0.1).max(2);
        self.segment.load_current(object, tracker)?;
        let Some(past) = self.was_present_before(object, period, since) else {
            // Too little is left of the time before to compare with. The segment starts anew, once
            // the visits since are enough to make a curve.
            let finding = Finding::PeriodHolds(period, SegmentChange::StartsAt(since));
            let is_enough = self.segment.load_part(object, Some(since), None);
            return Ok(is_enough.then_some(finding));
        };
        self.forecast
            .compare(&past.fitted.model, &self.segment.part, &self.segment.visits);
        let misfit = self.forecast.misfit_since(since);
        let suspicion = self
            .forecast
            .worst_stretch(Some(since))
            .map_or(0.0, |(_, sum)| sum);
        if misfit < 0.0 && suspicion < MIN_MISFIT / 2.0 {
            return Ok(Some(Finding::PeriodHolds(
                period,
                SegmentChange::ConfirmedUntil(since),
            )));
        }
        let (is_quiet, visits) = (
            self.forecast.scatter_ratio(since) < QUIET_RATIO,
            self.forecast.count_since(since),
        );

        let needed = match (
            is_quiet,
            period.guess.is_eclipse || self.forecast.was_intermittent(since),
        ) {
            (true, false) => QUIET_VISITS,
            (true, true) | (false, false) => NOISY_VISITS,
            (false, true) => 4 * NOISY_VISITS,
        };

        if self.segment.load_part(object, Some(since), None)
            && let Some(new) = self.segment.search(Extent::Part, Some(period.guess))
            && let Some(still) = self.segment.refit(Extent::Part, period.guess)
        {
            let is_clear = self.exceeds_threshold(&new.best, Extent::Part);
            // A change to nearly half the period is at first the same as the loss of its odd harmonics.
            let may_be_half = past.is_double_of(&new.best) || still.best.model.is_second_harmonic();
            let is_told_apart =
                is_clear && past.differs_from(&new.best) && !self.must_wait(&new, Extent::Part);
            if may_be_half && !is_quiet && !is_told_apart && visits < NOISY_VISITS / 2 {
                return Ok(None);
            }
            let is_better = new.best.evidence > still.best.evidence + DECISIVE || may_be_half;
            if is_clear && (is_better || still.best.local_evidence <= PRESENT) {
                return Ok(Some(
                    self.compare_periods(object, period, &new, &past, since),
                ));
            }
            if still.best.local_evidence > PRESENT {
                let (period, segment) = self.extend_back(object, &still, period, since);
                return Ok(Some(Finding::PeriodHolds(period, segment)));
            }
        }
        let has_ended = misfit > MIN_MISFIT
            && (self.segment.curve.newest() - since) * period.guess.frequency >= MIN_CYCLES
            && visits >= needed;
        if has_ended && !is_quiet && self.still_loops(tracker) {
            return Ok(Some(Finding::PhaseDrifts(period)));
        }
        if !(has_ended && is_quiet)
            && visits >= QUIET_VISITS
            && let Some(finding) = self.correct_period(object, period, since)
        {
            return Ok(Some(finding));
        }
        Ok(has_ended.then(|| {
            let loaded = self.segment.load(object, Some(since), None).ok();
            let best = loaded.and_then(|()| self.segment.search(Extent::Whole, None));
            Finding::PeriodEnded {
                at: Some(since),
                best: best.map(|best| object.estimate(&best, &self.segment.curve, None)),
            }
        }))
    }

    /// A period that fits the whole curve, the suspected visits too. The old one was then its alias.
    fn correct_period(
        &mut self,
        object: &ObjectView,
        period: PeriodEstimate,
        since: f64,
    ) -> Option<Finding> {
        let best = self.segment.search(Extent::Whole, Some(period.guess))?;
        self.forecast
            .compare(&best.best.model, &self.segment.curve, &self.segment.visits);
        let fits = self.forecast.misfit_since(since) < -MIN_MISFIT / 2.0;
        (fits && best.best.evidence > self.settings.min_evidence()).then(|| {
            let period = object.estimate(&best, &self.segment.curve, Some(period));
            Finding::PeriodHolds(
                period,
                SegmentChange::ConfirmedUntil(self.segment.curve.newest()),
            )
        })
    }

    /// A significant period has been found in the suspected visits, whose curve is in the part.
    fn compare_periods(
        &mut self,
        object: &ObjectView,
        old: PeriodEstimate,
        new: &PeriodCandidate,
        past: &EarlierFit,
        since: f64,
    ) -> Finding {
        let (period, segment) = if past.is_double_of(&new.best) {
            // The earlier visits would add to its evidence by their second harmonic.
            (
                object.estimate(new, &self.segment.part, None),
                SegmentChange::StartsAt(since),
            )
        } else {
            self.extend_back(object, new, old, since)
        };
        // The old period must have been real, and the new one must not have been there all along.
        if matches!(segment, SegmentChange::StartsAt(_))
            && past.fitted.evidence > 0.0
            && past.differs_from(&new.best)
        {
            Finding::OtherPeriod(NewPeriod {
                period,
                onset: Some(since),
                segment,
            })
        } else {
            Finding::PeriodHolds(period, segment)
        }
    }

    /// Tries the period of the suspected visits on the whole curve. If the earlier visits do not add
    /// to its evidence, the phase or the period has moved, and the segment starts anew.
    fn extend_back(
        &mut self,
        object: &ObjectView,
        recent: &PeriodCandidate,
        before: PeriodEstimate,
        since: f64,
    ) -> (PeriodEstimate, SegmentChange) {
        let whole = self.segment.refit(Extent::Whole, (&recent.best).into());
        let Self { segment, .. } = self;
        match whole.filter(|whole| whole.best.evidence > recent.best.evidence) {
            Some(whole) => (
                object.estimate(&whole, &segment.curve, Some(before)),
                SegmentChange::ConfirmedUntil(segment.curve.newest()),
            ),
            None => (
                object.estimate(recent, &segment.part, Some(before)),
                SegmentChange::StartsAt(since),
            ),
        }
    }

    /// Whether the time lattice has a loop that is enough to keep an object periodic.
    fn still_loops(&self, tracker: &Tracker) -> bool {
        const MAX_P_VALUE: f32 = 1e-3;
        self.settings.time_lattice_alerts
            && tracker.time_loop.is_some_and(|found| {
                found.period.is_some() && found.p_value.is_some_and(|p_value| p_value < MAX_P_VALUE)
            })
    }
}

/// The period as the visits before a change give it.
struct EarlierFit {
    fitted: Candidate,
    span: f64,
    was_coherent: bool,
}

impl EarlierFit {
    /// Whether `new` is neither this period, nor exactly its half or double, nor its alias.
    fn differs_from(&self, new: &Candidate) -> bool {
        let (old, frequency) = (self.fitted.frequency(), new.frequency());
        if !self.was_coherent {
            return !are_equal_or_double(old, frequency, QUASI_PERIOD_TOLERANCE)
                && !are_related(old, frequency, self.span);
        }
        // Formal errors are too small for real stars by about a factor of two.
        let error =
            2.0 * (self.fitted.frequency_error / old).hypot(new.frequency_error / frequency);
        // A signal that was seen for few cycles never had a sharp period.
        let same = (3.0 * error)
            .max(MIN_CHANGE)
            .max(3.0 / (self.span * old))
            .min(QUASI_PERIOD_TOLERANCE);
        let doubled = (3.0 * error)
            .max(0.3 / (self.span * old))
            .min(QUASI_PERIOD_TOLERANCE);
        (frequency / old - 1.0).abs() > same && !are_equal_or_double(old, frequency, doubled)
    }

    /// Whether `new` is within 2% of half this period.
    fn is_double_of(&self, new: &Candidate) -> bool {
        (new.frequency() / self.fitted.frequency() / 2.0 - 1.0).abs() < 0.02
    }
}
