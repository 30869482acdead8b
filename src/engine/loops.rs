//! The loops of one curve on the two lattices.

use super::tracker::Tracker;
use super::{AnalysisSettings, estimate};
use crate::period::Curve;
use crate::period::time_lattice::{EmbeddingParameters, PeriodRange, Series, TimeLatticeSearch};
use crate::period::visits::{self, Visit};
use crate::series::Window;
use crate::sse::{PhaseLattice, Scorer};
use crate::topology::Cloud;

/// The most vectors whose diagram is computed. They lie near a curve, which this many cover well.
const LANDMARKS: usize = 32;
/// The most points that the time lattice is given.
const MAX_BINS: usize = 2000;

/// The phase lattice's buffers.
#[derive(Default)]
pub(super) struct PhaseLoops {
    pub lattice: PhaseLattice,
    pub scorer: Scorer,
    cloud: Cloud,
    phases: Vec<f64>,
    values: Vec<f64>,
}

impl PhaseLoops {
    pub fn score(&mut self, curve: &Curve, frequency: f64) -> PhaseLoop {
        // A vector needs a visit in every slot, so there are as many as the visits can fill.
        let slots = match curve.len() {
            ..32 => 5,
            32..64 => 6,
            _ => 8,
        };
        self.phases.clear();
        self.phases.extend(curve.times.iter().map(|time| {
            let cycles = (time - curve.times[0]) * frequency;
            cycles - cycles as u64 as f64
        }));
        self.values.clear();
        self.values
            .extend(curve.values.iter().copied().map(f64::from));
        self.lattice
            .embed(&self.phases, &self.values, slots, &mut self.cloud);
        let score = self.scorer.score(&self.cloud, LANDMARKS);
        let [birth, death] = score
            .bar
            .map_or([0.0; 2], |bar| [bar.birth as f32, bar.death as f32]);
        PhaseLoop {
            vectors: score.vectors as u16,
            dimension: slots as u8,
            birth,
            death,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct PhaseLoop {
    pub vectors: u16,
    pub dimension: u8,
    /// Both zero when there is no bar.
    pub birth: f32,
    pub death: f32,
}

impl PhaseLoop {
    pub fn score(&self) -> f64 {
        f64::from(self.death - self.birth) / 3.0_f64.sqrt()
    }
}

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
                .map(|variance| f64::from((0.6 + 0.4 * variance).sqrt())),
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
