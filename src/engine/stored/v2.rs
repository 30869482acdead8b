//! Format 2, which is written. A change to any of these types needs a new format.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::incremental::StoredFit;
use super::{StateError, damaged};
use crate::engine::estimate::PeriodEstimate;
use crate::engine::schedule::Schedule;
use crate::engine::state::State;
use crate::engine::time_loop::{QuasiPeriod, TimeLoop};
use crate::engine::tracker::Tracker;
use crate::engine::{Object, Relation};
use crate::period::phase_lattice::PhaseLoop;
use crate::period::time_lattice::{EmbeddingParameters, Spacing};
use crate::period::{InsufficientData, PeriodGuess};
use crate::series::{Channel, DetectionHistory, Point, Position, TimeFrame, Unit, Window};

/// Each of these is stored as its index.
const RELATIONS: [Relation; 6] = [
    Relation::Double,
    Relation::Half,
    Relation::DailyAlias,
    Relation::LunarAlias,
    Relation::YearlyAlias,
    Relation::Other,
];
const TIME_FRAMES: [TimeFrame; 3] = [
    TimeFrame::Unknown,
    TimeFrame::Topocentric,
    TimeFrame::Corrected,
];
pub(super) const TOPOCENTRIC: u8 = 1;

/// Time, value, error and channel.
pub(super) type StoredPoint = (f64, f64, f32, u8);
/// Vectors, dimension, birth and death.
pub(super) type StoredPhaseLoop = (u16, u8, f32, f32);

#[derive(Serialize, Deserialize)]
pub(super) struct StoredObject {
    pub position: Option<(f64, f64)>,
    /// The first detection, and the non-detections before it.
    pub history: Option<(f64, u32)>,
    pub channels: Vec<StoredChannel>,
    pub points: Vec<StoredPoint>,
    pub future_outliers: u8,
    pub tracker: Option<StoredTracker>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredChannel {
    pub band: CompactString,
    pub field: u32,
    pub unit: u8,
    pub reference_flux: f32,
    pub time_frame: u8,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredTracker {
    pub state: StoredState,
    pub period: Option<StoredPeriod>,
    pub segment_start: Option<f64>,
    pub misfit_tested_until: Option<f64>,
    pub schedule: [u16; 4],
    pub alerts: u32,
    pub phase_loop: Option<StoredPhaseLoop>,
    pub time_loop: Option<StoredTimeLoop>,
    pub fit: Option<StoredFit>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum StoredState {
    TooFewVisits(u8),
    Constant,
    SpanTooShort,
    NotPeriodic,
    Periodic,
    SuspectedChange(f64),
    QuasiPeriodic,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredPeriod {
    pub frequency: f64,
    pub noise: u8,
    pub is_eclipse: bool,
    pub frequency_error: f32,
    pub evidence: f32,
    pub is_doubled: bool,
    pub amplitude: f32,
    pub amplitude_channel: u8,
    pub extremes: [f32; 2],
    pub alternative: Option<(f32, u8)>,
    pub longer_period_days: Option<f32>,
    pub trend_days: Option<f32>,
    pub is_barycentric: bool,
}

/// Format 1 has this type too.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredTimeLoop {
    spacing_days: f32,
    cadence_days: f32,
    dimension: u8,
    reach: u8,
    detailed: bool,
    vectors: u16,
    score: Option<f32>,
    p_value: Option<f32>,
    /// The period, its error and the amplitude.
    period: Option<[f32; 3]>,
}

fn index_in<T: PartialEq>(all: &[T], one: &T) -> u8 {
    all.iter().take_while(|other| *other != one).count() as u8
}

/// Converts what may be absent. The outer option is none if the conversion fails.
fn open_optional<S, T>(stored: Option<S>, open: impl FnOnce(S) -> Option<T>) -> Option<Option<T>> {
    stored.map_or(Some(None), |stored| open(stored).map(Some))
}

impl StoredObject {
    pub fn of<'a>(object: &Object, points: impl Iterator<Item = &'a Point>) -> Self {
        let channel = |channel: &Channel| StoredChannel {
            band: channel.band.clone(),
            field: channel.field,
            unit: channel.unit.code(),
            reference_flux: channel.reference_flux,
            time_frame: index_in(&TIME_FRAMES, &channel.time_frame),
        };
        Self {
            position: object.position.map(|position| (position.ra, position.dec)),
            history: object
                .history
                .map(|history| (history.first_detection, history.earlier_non_detections)),
            channels: object.window.channels().iter().map(channel).collect(),
            points: points
                .map(|p| (p.time, p.value, p.error, p.channel))
                .collect(),
            future_outliers: object.window.future_outliers(),
            tracker: object.tracker.as_deref().map(StoredTracker::of),
        }
    }

    /// The object, with `points` before its own.
    pub fn open(self, mut points: Vec<Point>) -> Result<Object, StateError> {
        let tracker = open_optional(self.tracker, |tracker| tracker.open(self.channels.len()))
            .ok_or_else(|| damaged("its analysis holds impossible numbers"))?;
        let channel = |stored: StoredChannel| {
            Some(Channel {
                band: stored.band,
                field: stored.field,
                unit: Unit::from_code(stored.unit)?,
                reference_flux: stored.reference_flux,
                time_frame: *TIME_FRAMES.get(usize::from(stored.time_frame))?,
            })
        };
        let channels = self
            .channels
            .into_iter()
            .map(channel)
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("a band has an unknown unit or time frame"))?;
        points.extend(
            self.points
                .iter()
                .map(|&(time, value, error, channel)| Point {
                    time,
                    value,
                    error,
                    channel,
                }),
        );
        Ok(Object {
            window: Window::from_parts(points, channels, self.future_outliers)
                .ok_or_else(|| damaged("its observations are out of order or not finite"))?,
            position: self.position.map(|(ra, dec)| Position { ra, dec }),
            history: self
                .history
                .map(
                    |(first_detection, earlier_non_detections)| DetectionHistory {
                        first_detection,
                        earlier_non_detections,
                    },
                ),
            tracker: tracker.map(Box::new),
        })
    }
}

impl StoredTracker {
    fn of(tracker: &Tracker) -> Self {
        let Schedule {
            search,
            search_since_change,
            search_newest,
            time_lattice,
        } = tracker.schedule;
        Self {
            state: match tracker.state {
                State::InsufficientData(InsufficientData::TooFewVisits(count)) => {
                    StoredState::TooFewVisits(count)
                }
                State::InsufficientData(InsufficientData::Constant) => StoredState::Constant,
                State::InsufficientData(InsufficientData::SpanTooShort) => {
                    StoredState::SpanTooShort
                }
                State::NotPeriodic { .. } => StoredState::NotPeriodic,
                State::Periodic { .. } => StoredState::Periodic,
                State::SuspectedChange { since, .. } => StoredState::SuspectedChange(since),
                State::QuasiPeriodic { .. } => StoredState::QuasiPeriodic,
            },
            period: tracker.state.period().map(StoredPeriod::of),
            segment_start: tracker.segment_start,
            misfit_tested_until: tracker.misfit_tested_until,
            schedule: [search, search_since_change, search_newest, time_lattice],
            alerts: tracker.alerts,
            phase_loop: tracker
                .phase_loop
                .map(|found| (found.vectors, found.dimension, found.birth, found.death)),
            time_loop: tracker.time_loop.map(StoredTimeLoop::of),
            fit: tracker.fit.as_deref().map(StoredFit::of),
        }
    }

    /// None unless an engine could have written it, as far as the analysis depends on that.
    fn open(self, channels: usize) -> Option<Tracker> {
        let finite = |time: f64| time.is_finite().then_some(time);
        let best = open_optional(self.period, |period| period.open(channels))?;
        let [search, search_since_change, search_newest, time_lattice] = self.schedule;
        Some(Tracker {
            state: match self.state {
                StoredState::TooFewVisits(count) => {
                    State::InsufficientData(InsufficientData::TooFewVisits(count))
                }
                StoredState::Constant => State::InsufficientData(InsufficientData::Constant),
                StoredState::SpanTooShort => {
                    State::InsufficientData(InsufficientData::SpanTooShort)
                }
                StoredState::NotPeriodic => State::NotPeriodic { best },
                StoredState::Periodic => State::Periodic { period: best? },
                StoredState::SuspectedChange(since) => State::SuspectedChange {
                    period: best?,
                    since: finite(since)?,
                },
                StoredState::QuasiPeriodic => State::QuasiPeriodic { best },
            },
            segment_start: open_optional(self.segment_start, finite)?,
            misfit_tested_until: open_optional(self.misfit_tested_until, finite)?,
            schedule: Schedule {
                search,
                search_since_change,
                search_newest,
                time_lattice,
            },
            alerts: self.alerts,
            phase_loop: self
                .phase_loop
                .map(|(vectors, dimension, birth, death)| PhaseLoop {
                    vectors,
                    dimension,
                    birth,
                    death,
                }),
            time_loop: open_optional(self.time_loop, StoredTimeLoop::open)?,
            fit: open_optional(self.fit, StoredFit::open)?.map(Box::new),
        })
    }
}

impl StoredPeriod {
    fn of(period: PeriodEstimate) -> Self {
        Self {
            frequency: period.guess.frequency,
            noise: period.guess.noise,
            is_eclipse: period.guess.is_eclipse,
            frequency_error: period.frequency_error,
            evidence: period.evidence,
            is_doubled: period.is_doubled,
            amplitude: period.amplitude,
            amplitude_channel: period.amplitude_channel,
            extremes: period.extremes,
            alternative: period
                .alternative
                .map(|(days, relation)| (days, index_in(&RELATIONS, &relation))),
            longer_period_days: period.longer_period_days,
            trend_days: period.trend_days,
            is_barycentric: period.is_barycentric,
        }
    }

    fn open(self, channels: usize) -> Option<PeriodEstimate> {
        let is_valid = self.frequency.is_finite()
            && self.frequency > 0.0
            && usize::from(self.amplitude_channel) < channels
            && self.trend_days.is_none_or(|days| days > 0.0);
        let alternative = open_optional(self.alternative, |(days, index)| {
            Some((days, *RELATIONS.get(usize::from(index))?))
        })?;
        is_valid.then_some(PeriodEstimate {
            guess: PeriodGuess {
                frequency: self.frequency,
                noise: self.noise,
                is_eclipse: self.is_eclipse,
            },
            frequency_error: self.frequency_error,
            evidence: self.evidence,
            is_doubled: self.is_doubled,
            amplitude: self.amplitude,
            amplitude_channel: self.amplitude_channel,
            extremes: self.extremes,
            alternative,
            longer_period_days: self.longer_period_days,
            trend_days: self.trend_days,
            is_barycentric: self.is_barycentric,
        })
    }
}

impl StoredTimeLoop {
    fn of(found: TimeLoop) -> Self {
        let EmbeddingParameters {
            spacing,
            dimension,
            reach,
            detailed,
        } = found.parameters;
        Self {
            spacing_days: spacing.days,
            cadence_days: spacing.cadence_days,
            dimension,
            reach,
            detailed,
            vectors: found.vectors,
            score: found.score,
            p_value: found.p_value,
            period: found
                .period
                .map(|period| [period.days, period.error_days, period.amplitude]),
        }
    }

    fn open(self) -> Option<TimeLoop> {
        let parameters = EmbeddingParameters {
            spacing: Spacing {
                days: self.spacing_days,
                cadence_days: self.cadence_days,
            },
            dimension: self.dimension,
            reach: self.reach,
            detailed: self.detailed,
        };
        parameters.is_valid().then(|| TimeLoop {
            parameters,
            vectors: self.vectors,
            score: self.score,
            p_value: self.p_value,
            period: self
                .period
                .map(|[days, error_days, amplitude]| QuasiPeriod {
                    days,
                    error_days,
                    amplitude,
                }),
        })
    }
}
