//! The loops of one curve on the two lattices.

use super::tracker::{PhaseLoop, TimeLoop, Tracker};
use super::{AnalysisSettings, ephemeris};
use crate::period::Curve;
use crate::period::time_lattice::{Limits, Series, Workspace};
use crate::period::visits::{self, Visit};
use crate::series::Window;
use crate::sse::{PhaseLattice, Scorer};
use crate::topology::Cloud;

/// The most vectors whose diagram is computed. They lie near a curve, which this many cover well.
const LANDMARKS: usize = 32;
/// The most points that the time lattice is given.
const MOST_BINS: usize = 2000;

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

/// What has become of the loop that a search finds.
#[derive(Clone, Copy)]
pub(super) enum Sequel {
    GoesOn,
    /// The vectors since this time have left it.
    EndedAt(f64),
}

/// The time lattice's buffers.
#[derive(Default)]
pub(super) struct TimeLoops {
    pub workspace: Workspace,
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
    ) -> Option<Loaded<'a>> {
        let curve = match curve {
            Some(curve) => curve,
            None => {
                // A known cycle must stay resolved, even if that costs its oldest turns.
                let longest = tracker
                    .drifting_period()
                    .map_or(f64::INFINITY, |period| period / 10.0);
                let mut length = visit_length;
                loop {
                    visits::merge(window, tracker.since, length, &mut self.bins);
                    let excess = self.bins.len().div_ceil(MOST_BINS);
                    if excess <= 1 || length >= longest {
                        break;
                    }
                    let span = self.bins[self.bins.len() - 1].time - self.bins[0].time;
                    let doublings = (span / MOST_BINS as f64 / length).log2().ceil().max(1.0);
                    length = (length * doublings.exp2()).min(longest);
                }
                self.binned.visit_length = length;
                let newest = &self.bins[self.bins.len().saturating_sub(MOST_BINS)..];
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
        Some(Loaded {
            workspace: &mut self.workspace,
            series,
            curve,
        })
    }
}

/// The time lattice with one series loaded.
pub(super) struct Loaded<'a> {
    pub workspace: &'a mut Workspace,
    pub series: Series<'a>,
    curve: &'a Curve,
}

impl Loaded<'_> {
    pub fn search(
        self,
        window: &Window,
        settings: &AnalysisSettings,
        seed: u64,
        before: Option<TimeLoop>,
    ) -> Option<(TimeLoop, Sequel)> {
        let limits = Limits {
            min_period_days: settings.min_period_days,
            max_period_days: settings.max_period_days,
            ground_based: settings.ground_based,
        };
        let finding =
            self.workspace
                .search(self.series, limits, seed, settings.time_lattice_level())?;
        let cycle = finding.cycle.map(|cycle| {
            let half = cycle.amplitude as f32 / 2.0;
            let amplitude = ephemeris::amplitude(self.curve, window.channels(), [-half, half]);
            [
                cycle.period_days as f32,
                cycle.period_error_days as f32,
                amplitude,
            ]
        });
        let sequel = finding.ended_at.map_or(Sequel::GoesOn, Sequel::EndedAt);
        let found = TimeLoop {
            plan: finding.plan,
            vectors: finding.vectors as u16,
            score: Some(finding.score as f32),
            p_value: finding
                .p_value
                .map(|p_value| (p_value as f32).max(f32::MIN_POSITIVE)),
            cycle: cycle.or(before.and_then(|before| before.cycle)),
        };
        Some((found, sequel))
    }

    pub fn rescore(self, before: TimeLoop) -> TimeLoop {
        let now = self.workspace.score(self.series, before.plan);
        TimeLoop {
            vectors: now.vectors as u16,
            score: now.score.map(|score| score as f32),
            ..before
        }
    }
}
