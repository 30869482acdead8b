//! How a periodic object stops being so, or changes its period.
//!
//! New visits are compared with what the period foretells. A run of misses raises a doubt, and the
//! visits since are then searched alone until they settle it.

use super::analyst::{Analyst, Case, News};
use super::ephemeris::{Sighting, are_related};
use super::seek::{Stretch, WANDER, are_alike};
use super::tracker::{Period, Verdict};
use super::{Event, Lattice};
use crate::period::{LEAST_CYCLES, Lack};

/// The log likelihood ratio against the period that raises a doubt.
const DOUBT: f64 = 12.0;
/// The evidence by which another period must beat the present one to replace it.
const DECISIVE: f64 = 7.0;
/// The evidence at a known frequency that shows the signal is still there, and the evidence below
/// which it has faded. An alert takes about 17.
const PRESENT: f64 = 8.0;
const FADED: f64 = 2.0;
/// The score of a loop that is plain to see. A signal whose phase drifts folds into none.
const WIDE_OPEN: f64 = 0.35;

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

impl Analyst {
    pub(super) fn keep_watch(
        &mut self,
        case: &mut Case,
        period: Period,
    ) -> Result<Option<News>, Lack> {
        let mut sighting = self.look(case, if period.is_settled() { 6 } else { 14 })?;
        // A large step in level hides a signal from the whole curve, but not from its newest part.
        let evidence = sighting.best.local_evidence;
        if evidence < PRESENT
            && let Some(newest) = self.look_at_newest(case, period, evidence.max(FADED))
        {
            if newest.best.local_evidence > PRESENT {
                case.adopt(&newest, &self.part);
                case.tracker
                    .restart_at(self.part.times[0] - self.part.visit_length / 2.0);
            }
            return Ok(None);
        }
        let mut replaced = None;
        if (sighting.best.frequency() - period.lead.frequency).abs() * self.curve.span() > 0.5
            && let Some(old) = self.looker.follow(&self.curve, period.lead)
            && !are_related(
                period.lead.frequency,
                sighting.best.frequency(),
                self.curve.span(),
            )
        {
            if sighting.best.evidence
                > (old.best.evidence + DECISIVE).max(self.settings.least_evidence())
            {
                replaced = Some(old.best);
            } else {
                sighting = Sighting {
                    context: Some((
                        Some(sighting.best),
                        self.looker.asymmetry(&self.curve, &old.best),
                    )),
                    ..old
                };
            }
        }
        case.adopt(&sighting, &self.curve);

        if let Some(old) = replaced {
            let since = case.tracker.since;
            let onset = self
                .date(case, &sighting.best, Stretch::Whole)
                .filter(|onset| *onset > since);
            // A star may pulsate in two modes at once, and then neither has ended.
            let (was, now) = (period.lead.frequency, sighting.best.frequency());
            let has_changed =
                (onset.is_some() || old.evidence < 0.0) && !are_alike(was, now, WANDER);
            return Ok(has_changed.then(|| News {
                event: Event::PeriodChanged,
                previous_period: Some(period.days()),
                onset,
            }));
        }
        self.forecast
            .compare(&sighting.best.model, &self.curve, &self.visits);
        // Over a few cycles smooth noise explains a signal as well, so its evidence can fade.
        let is_open = case
            .tracker
            .phase_loop
            .is_some_and(|phase_loop| phase_loop.score() > WIDE_OPEN);
        if let Some((start, misfit)) = self.forecast.worst_stretch(case.tracker.cleared_until)
            && misfit > DOUBT
        {
            case.tracker.doubted_since = start;
            case.tracker.backlog.recent = u16::MAX;
        } else if sighting.context.is_some() && sighting.best.local_evidence < FADED && !is_open {
            return Ok(self.end(case, period, None));
        }
        Ok(None)
    }

    /// The period in the newest visits alone, if they show more of it than `least`. Their curve is
    /// left in `part`. A step is clipped away until about a fifth of the visits lie beyond it.
    fn look_at_newest(&mut self, case: &Case, period: Period, least: f64) -> Option<Sighting> {
        let count = self.curve.len();
        [count / 5, QUIET_VISITS].into_iter().find_map(|length| {
            let first = count.checked_sub(length.max(QUIET_VISITS))?;
            let start = self.curve.times[first] - self.curve.visit_length / 2.0;
            let is_enough = self.prepare_part(case.window, start)
                && self.part.span() * period.lead.frequency >= LEAST_CYCLES;
            is_enough
                .then(|| self.looker.follow(&self.part, period.lead))?
                .filter(|newest| newest.best.local_evidence > least)
        })
    }

    pub(super) fn resolve_doubt(&mut self, case: &mut Case, period: Period) -> Option<News> {
        let (doubt, channels) = (case.tracker.doubted_since, case.window.channels());
        if usize::from(case.tracker.backlog.recent)
            < (case.window.sound_points(doubt).len() / 12).max(2)
        {
            return None;
        }
        case.tracker.backlog.recent = 0;
        let before = &self.visits[..self.visits.partition_point(|visit| visit.time < doubt)];
        let prepared = self.part.prepare(before, channels);
        let Some(old) = prepared
            .ok()
            .and_then(|()| self.looker.follow(&self.part, period.lead))
        else {
            // Too little is left of the time before to compare with.
            case.tracker.restart_at(doubt);
            return None;
        };
        let past = Past {
            span: self.part.span(),
            kept_time: self
                .phase_loops
                .score(&self.part, period.lead.frequency)
                .score()
                > WIDE_OPEN,
        };
        self.forecast
            .compare(&old.best.model, &self.part, &self.visits);
        let misfit = self.forecast.misfit_since(doubt);
        if misfit < 0.0 {
            case.tracker.doubted_since = f64::INFINITY;
            return None;
        }
        let is_quiet = self.forecast.scatter_ratio(doubt) < 0.6;
        let is_over = misfit > DOUBT
            && (self.curve.newest() - doubt) * period.lead.frequency >= LEAST_CYCLES
            && self.curve.count_since(doubt) >= if is_quiet { QUIET_VISITS } else { NOISY_VISITS };

        if self.prepare_part(case.window, doubt)
            && let Some(new) = self.looker.search(&self.part, Some(period.lead))
            && let Some(still) = self.looker.follow(&self.part, period.lead)
        {
            let is_new_clear = new.best.evidence > self.settings.least_evidence();
            if still.best.local_evidence > PRESENT
                && (!is_new_clear || new.best.evidence < still.best.evidence + DECISIVE)
            {
                self.carry_on(case, &still);
                return None;
            }
            if is_new_clear {
                return self.succeed(case, period, &new, past);
            }
        }
        if is_over {
            self.end(case, period, Some((doubt, is_quiet)))
        } else {
            None
        }
    }

    /// A clear period has been found in the doubted visits, whose curve is in `part`.
    fn succeed(
        &mut self,
        case: &mut Case,
        period: Period,
        new: &Sighting,
        past: Past,
    ) -> Option<News> {
        let (old_frequency, new_frequency) = (period.lead.frequency, new.best.frequency());
        // A signal that kept time badly, or for few cycles, never had a sharp period.
        let resolution = (0.5 / self.part.span()).max(3.0 / past.span) / old_frequency;
        let slack = if past.kept_time {
            resolution.clamp(0.005, WANDER)
        } else {
            WANDER
        };
        let doubt = case.tracker.doubted_since;
        let has_restarted = self.carry_on(case, new);
        let is_same = are_alike(old_frequency, new_frequency, slack)
            || (!has_restarted && are_related(old_frequency, new_frequency, past.span));
        (!is_same).then(|| News {
            event: Event::PeriodChanged,
            previous_period: Some(period.days()),
            onset: has_restarted.then_some(doubt),
        })
    }

    /// Goes on with what the doubted visits show. If the earlier ones do not add to its evidence,
    /// the phase or the period has moved: the analysis restarts at the doubt, and says so.
    fn carry_on(&mut self, case: &mut Case, recent: &Sighting) -> bool {
        let whole = self.looker.follow(&self.curve, (&recent.best).into());
        let whole = whole.filter(|whole| whole.best.evidence > recent.best.evidence);
        let since = if let Some(whole) = &whole {
            case.adopt(whole, &self.curve);
            case.tracker.cleared_until = self.curve.newest();
            case.tracker.since
        } else {
            case.adopt(recent, &self.part);
            case.tracker.doubted_since
        };
        case.tracker.restart_at(since);
        whole.is_none()
    }

    /// The coherent period is gone: by fading, or at a time after which the curve may be quiet.
    fn end(&mut self, case: &mut Case, period: Period, stop: Option<(f64, bool)>) -> Option<News> {
        let tracker = &mut *case.tracker;
        let still_loops = tracker.time_loop.is_some_and(|time_loop| {
            time_loop.cycle.is_some() && time_loop.p_value.is_some_and(|p_value| p_value < 1e-3)
        });
        if self.settings.time_lattice_alerts
            && still_loops
            && !stop.is_some_and(|(_, is_quiet)| is_quiet)
        {
            tracker.verdict = Verdict::Periodic(Lattice::Time);
            tracker.restart_at(tracker.since);
            return None;
        }
        tracker.verdict = Verdict::NotPeriodic;
        let onset = stop.map(|(time, _)| time);
        if let Some(time) = onset {
            tracker.restart_at(time);
            tracker.period = None;
            if let Some(sighting) = self
                .prepare(case.window, time)
                .ok()
                .and_then(|()| self.looker.search(&self.curve, None))
            {
                case.adopt(&sighting, &self.curve);
            }
        }
        Some(News {
            event: Event::NoLongerPeriodic,
            previous_period: Some(period.days()),
            onset,
        })
    }
}
