//! How an object becomes periodic.

use super::analyst::{Analyst, Case, News};
use super::ephemeris::Sighting;
use super::loops::Sequel;
use super::tracker::Verdict;
use super::{Event, Lattice};
use crate::period::{Candidate, Curve, LEAST_VISITS, Lack, Shape, rise_in_scatter};

/// A full search is due when the observations have grown by one part in this many.
const SEARCH_PARTS: usize = 14;
/// The visits in the shortest look at the recent past.
const RECENT_VISITS: usize = 40;
/// The further evidence asked of a period that closes no loop.
const OPEN_LOOP: f64 = 4.0;
/// An alert waits for its period to be settled until there are so many visits, or this much
/// further evidence. Waiting longer makes many more alerts late than right.
const PATIENT_VISITS: usize = 30;
const OVERWHELMING: f64 = 15.0;
/// The p-value above which the time lattice no longer holds an object periodic.
const LOST: f32 = 0.1;
/// The share by which a drifting signal's period may wander and still be the same.
pub(super) const WANDER: f64 = 0.2;

/// Whether two periods are the same, or a factor of two apart, within `slack` of either.
pub(super) fn are_alike(one: f64, other: f64, slack: f64) -> bool {
    [0.5, 1.0, 2.0]
        .iter()
        .any(|ratio| (one * ratio / other - 1.0).abs() <= slack)
}

impl Analyst {
    /// Looks for a coherent period in the whole curve, and in its newest part.
    pub(super) fn seek(&mut self, case: &mut Case) -> Result<Option<News>, Lack> {
        let sighting = self.look(case, SEARCH_PARTS)?;
        let drifting = case.tracker.drifting_period();
        case.adopt(&sighting, &self.curve);
        if drifting.is_none() {
            case.tracker.verdict = Verdict::NotPeriodic;
        }
        let onset = if self.convinces(&sighting.best, Stretch::Whole) {
            // An alert names the best period of all, and its rivals.
            let searched = match sighting.context {
                Some(_) => sighting,
                None => self
                    .looker
                    .search(&self.curve, Some((&sighting.best).into()))
                    .unwrap_or(sighting),
            };
            case.adopt(&searched, &self.curve);
            if self.is_premature(case, &searched.best) {
                return Ok(None);
            }
            self.date(case, &searched.best, Stretch::Whole)
        } else if let Some(recent) = self.look_at_recent(case) {
            case.adopt(&recent, &self.part);
            let start = self.part.times[0];
            let onset = self.date(case, &recent.best, Stretch::Recent);
            if onset.is_none() {
                case.tracker.restart_at(start);
            }
            onset
        } else {
            return Ok(None);
        };
        case.tracker.verdict = Verdict::Periodic(Lattice::Phase);
        let event = match drifting.zip(case.tracker.period_days()) {
            None => Event::BecamePeriodic,
            Some((before, now)) if are_alike(before, now, WANDER) => return Ok(None),
            Some(_) => Event::PeriodChanged,
        };
        Ok(Some(News {
            event,
            previous_period: drifting,
            onset,
        }))
    }

    /// A short curve is often plainly periodic a few visits before it tells its period from an alias.
    fn is_premature(&self, case: &Case, candidate: &Candidate) -> bool {
        self.curve.len() < PATIENT_VISITS
            && candidate.evidence < self.settings.least_evidence() + OVERWHELMING
            && case
                .tracker
                .period
                .is_some_and(|period| !period.is_settled())
    }

    /// Whether a candidate deserves an alert.
    fn convinces(&mut self, candidate: &Candidate, stretch: Stretch) -> bool {
        let (curve, mut margin) = (
            stretch.curve(&self.curve, &self.part),
            candidate.evidence - self.settings.least_evidence(),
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
        margin >= OPEN_LOOP
            || matches!(candidate.model.shape, Shape::Eclipse(_))
            || self.phase_loops.score(curve, candidate.frequency()).score()
                >= self.settings.min_loop_score
    }

    /// A long quiet past drowns a new signal, so the newest visits are searched alone: often since
    /// a rise in scatter, and now and then regardless. Leaves their curve in `part`.
    fn look_at_recent(&mut self, case: &mut Case) -> Option<Sighting> {
        const OFTEN: usize = 4;
        const NOW_AND_THEN: usize = 16;
        let count = self.curve.len();
        let backlog =
            usize::from(case.tracker.backlog.recent) / (case.observations() / count).max(1);
        if backlog < OFTEN || count < 2 * LEAST_VISITS {
            return None;
        }
        let since_rise = rise_in_scatter(&self.curve).map(|time| self.curve.count_since(time));
        let since_rise =
            since_rise.filter(|length| *length >= LEAST_VISITS && backlog >= length / SEARCH_PARTS);
        let regular = [RECENT_VISITS, 4 * RECENT_VISITS].into_iter();
        let regular = regular.filter(|length| backlog >= NOW_AND_THEN && count >= 2 * length);
        for length in since_rise.into_iter().chain(regular) {
            case.tracker.backlog.recent = 0;
            let start = self.curve.times[count - length] - self.curve.visit_length / 2.0;
            if self.prepare_part(case.window, start)
                && let Some(sighting) = self.looker.search(&self.part, None)
                && self.convinces(&sighting.best, Stretch::Recent)
            {
                return Some(sighting);
            }
        }
        None
    }

    /// If the candidate was seen to be absent before some time, restarts the analysis there.
    pub(super) fn date(
        &mut self,
        case: &mut Case,
        candidate: &Candidate,
        stretch: Stretch,
    ) -> Option<f64> {
        self.forecast.compare(
            &candidate.model,
            stretch.curve(&self.curve, &self.part),
            &self.visits,
        );
        // An object that has stopped once was seen not to be periodic since.
        let earlier = Some(case.tracker.since).filter(|since| since.is_finite());
        let Some(onset) = self.forecast.onset(candidate) else {
            return earlier.filter(|_| matches!(stretch, Stretch::Whole));
        };
        case.tracker.restart_at(onset);
        if self.prepare_part(case.window, onset)
            && let Some(sighting) = self.looker.search(&self.part, Some(candidate.into()))
            && sighting.best.evidence > 0.0
        {
            case.adopt(&sighting, &self.part);
        }
        Some(onset)
    }

    /// What a new p-value changes. A coherent period, being the more precise, has the last word.
    pub(super) fn judge_time_loop(
        &self,
        case: &mut Case,
        before: Option<f64>,
        sequel: Sequel,
    ) -> Option<News> {
        let tracker = &mut *case.tracker;
        if let Sequel::EndedAt(time) = sequel {
            // The loop's past would keep it significant for as long as the window holds that.
            before?;
            (
                tracker.verdict,
                tracker.period,
                tracker.phase_loop,
                tracker.time_loop,
            ) = (Verdict::NotPeriodic, None, None, None);
            tracker.restart_at(time);
            return Some(News {
                event: Event::NoLongerPeriodic,
                previous_period: before,
                onset: Some(time),
            });
        }
        let time_loop = tracker
            .time_loop
            .filter(|_| self.settings.time_lattice_alerts);
        let p_value = time_loop
            .and_then(|time_loop| time_loop.p_value)
            .unwrap_or(1.0);
        let period = time_loop
            .and_then(|time_loop| time_loop.cycle)
            .map(|[period, ..]| f64::from(period));
        let significant =
            period.filter(|_| f64::from(p_value) < self.settings.time_lattice_level());
        let (event, verdict) = match (tracker.verdict, before.zip(significant)) {
            (Verdict::NotPeriodic, _) if significant.is_some() => {
                (Event::BecamePeriodic, Verdict::Periodic(Lattice::Time))
            }
            (Verdict::Periodic(Lattice::Time), _) if p_value > LOST => {
                (Event::NoLongerPeriodic, Verdict::NotPeriodic)
            }
            (Verdict::Periodic(Lattice::Time), Some((before, now)))
                if !are_alike(before, now, WANDER) =>
            {
                (Event::PeriodChanged, tracker.verdict)
            }
            _ => return None,
        };
        tracker.verdict = verdict;
        Some(News {
            event,
            previous_period: before,
            onset: None,
        })
    }
}

/// Which of the analyst's curves a candidate was fitted to.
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
