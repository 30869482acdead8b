//! An object's loop on the time lattice, which can alert alone for a signal whose phase drifts.

use super::detector::{Detector, ObjectView};
use super::schedule::after_growth;
use super::tracker::Tracker;
use super::transitions::Finding;
use super::{AnalysisSettings, estimate, timed};
use crate::period::Curve;
use crate::period::time_lattice::{EmbeddingParameters, PeriodRange, Series, TimeLatticeSearch};
use crate::period::visits::{self, Visit};
use crate::series::Window;

/// The most points that the time lattice is given.
const MAX_BINS: usize = 2000;
/// The p-value above which a loop is gone.
const LOST_ABOVE: f32 = 0.1;
/// The growth of the curve between tests while there is a loop, and while there is none.
const GROWTH: [f64; 2] = [0.2, 0.4];

/// The loop on the time lattice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct TimeLoop {
    pub parameters: EmbeddingParameters,
    pub vectors: u16,
    pub score: Option<f32>,
    pub p_value: Option<f32>,
    /// As of the last search that found one.
    pub period: Option<QuasiPeriod>,
}

/// The mean period of a signal whose phase may drift.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct QuasiPeriod {
    pub days: f32,
    pub error_days: f32,
    pub amplitude: f32,
}

impl Detector {
    /// Tests the time lattice if that is due, and otherwise only scores it anew.
    pub(super) fn update_time_loop(
        &mut self,
        object: &ObjectView,
        tracker: &mut Tracker,
    ) -> Option<Finding> {
        let is_due = tracker.schedule.time_lattice == 0;
        let (before, previous_days) = (tracker.time_loop, tracker.quasi_period_days());
        if !is_due && before.is_none() {
            return None;
        }
        let segment = &mut self.segment;
        let (curve, visit_length) = (
            (!segment.is_thinned).then_some(&segment.curve),
            segment.curve.visit_length,
        );
        // Without its trend, red noise has a peak in its spectrum, and so a loop.
        let curve = curve.filter(|curve| curve.trend_days.is_none());
        let mut ended_at = None;
        tracker.time_loop = timed(&mut segment.timings.time_lattice, || {
            let loaded = self
                .time_loops
                .load(object.window, tracker, curve, visit_length)?;
            if let Some(before) = before.filter(|_| !is_due) {
                return Some(loaded.rescore(before));
            }
            let seed = object.seed.wrapping_add(object.window.len() as u64);
            let found;
            (found, ended_at) = loaded.search(object.window, &self.settings, seed, before)?;
            Some(found)
        });
        if !is_due {
            return None;
        }
        let time_loop = tracker
            .time_loop
            .filter(|_| self.settings.time_lattice_alerts);
        let p_value = time_loop.and_then(|found| found.p_value).unwrap_or(1.0);
        let is_lost = p_value > LOST_ABOVE;
        tracker.schedule.time_lattice =
            after_growth(object.observations(tracker), GROWTH[usize::from(is_lost)]);
        if is_lost || ended_at.is_some() {
            return Some(Finding::LoopEnded {
                at: ended_at,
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

/// The time lattice's buffers.
#[derive(Default)]
pub(super) struct TimeLoops {
    pub workspace: TimeLatticeSearch,
    bins: Vec<Visit>,
    binned: Curve,
    times: Vec<f64>,
    values: Vec<f64>,
    errors: Vec<f64>,
}

impl TimeLoops {
    /// Takes the series from `curve` if that holds every visit, and otherwise bins the window.
    /// Says which curve it took, if any.
    pub fn load<'a>(
        &'a mut self,
        window: &Window,
        tracker: &Tracker,
        curve: Option<&'a Curve>,
        visit_length: f64,
    ) -> Option<LoadedSeries<'a>> {
        let curve = match curve {
            Some(curve) => curve,
            None => {
                // A known cycle must stay resolved, even if that costs its oldest turns.
                let longest = tracker
                    .quasi_period_days()
                    .map_or(f64::INFINITY, |period| period / 10.0);
                let mut length = visit_length;
                loop {
                    visits::merge(window, tracker.segment_start, length, &mut self.bins);
                    let excess = self.bins.len().div_ceil(MAX_BINS);
                    if excess <= 1 || length >= longest {
                        break;
                    }
                    let span = self.bins[self.bins.len() - 1].time - self.bins[0].time;
                    let doublings = (span / MAX_BINS as f64 / length).log2().ceil().max(1.0);
                    length = (length * doublings.exp2()).min(longest);
                }
                self.binned.visit_length = length;
                let newest = &self.bins[self.bins.len().saturating_sub(MAX_BINS)..];
                self.binned.prepare(newest, window.channels()).ok()?;
                &self.binned
            }
        };
        self.times.clone_from(&curve.times);
        self.values.clear();
        self.values
            .extend(curve.values.iter().copied().map(f64::from));
        self.errors.clear();
        self.errors.extend(
            curve
                .variances
                .iter()
                .map(|variance| f64::from(Curve::weight(*variance).recip().sqrt())),
        );
        let series = Series {
            times: &self.times,
            values: &self.values,
            errors: &self.errors,
        };
        Some(LoadedSeries {
            workspace: &mut self.workspace,
            series,
            curve,
        })
    }
}

/// The time lattice with one series loaded.
pub(super) struct LoadedSeries<'a> {
    pub workspace: &'a mut TimeLatticeSearch,
    pub series: Series<'a>,
    curve: &'a Curve,
}

impl LoadedSeries<'_> {
    /// The best loop, and the time at which the vectors left it, if they have.
    pub fn search(
        self,
        window: &Window,
        settings: &AnalysisSettings,
        seed: u64,
        before: Option<TimeLoop>,
    ) -> Option<(TimeLoop, Option<f64>)> {
        let limits = PeriodRange {
            min_period_days: settings.min_period_days,
            max_period_days: settings.max_period_days,
            ground_based: settings.ground_based,
        };
        let finding =
            self.workspace
                .search(self.series, limits, seed, settings.time_lattice_level())?;
        let cycle = finding.cycle.map(|cycle| {
            let half = cycle.amplitude as f32 / 2.0;
            let amplitude = estimate::amplitude(self.curve, window.channels(), [-half, half]);
            QuasiPeriod {
                days: cycle.period_days as f32,
                error_days: cycle.period_error_days as f32,
                amplitude,
            }
        });
        let found = TimeLoop {
            parameters: finding.parameters,
            vectors: finding.vectors as u16,
            score: Some(finding.score as f32),
            p_value: finding
                .p_value
                .map(|p_value| (p_value as f32).max(f32::MIN_POSITIVE)),
            period: cycle.or(before.and_then(|before| before.period)),
        };
        Some((found, finding.ended_at))
    }

    pub fn rescore(self, before: TimeLoop) -> TimeLoop {
        let now = self.workspace.score(self.series, before.parameters);
        TimeLoop {
            vectors: now.vectors as u16,
            score: now.score.map(|score| score as f32),
            ..before
        }
    }
}
