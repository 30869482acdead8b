//! Format 1. These types are frozen: released versions have written them.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{StateError, damaged};
use crate::engine::estimate::PeriodEstimate;
use crate::engine::loops::{PhaseLoop, QuasiPeriod, TimeLoop};
use crate::engine::state::State;
use crate::engine::tracker::{Schedule, Tracker};
use crate::engine::{self, Relation};
use crate::period::time_lattice::{EmbeddingParameters, Spacing};
use crate::period::{InsufficientData, PeriodGuess};
use crate::series::{Channel, Point, Position, Unit, Window};

/// A relation is stored as its index here.
const RELATIONS: [Relation; 6] = [
    Relation::Double,
    Relation::Half,
    Relation::DailyAlias,
    Relation::LunarAlias,
    Relation::YearlyAlias,
    Relation::Other,
];

#[derive(Serialize, Deserialize)]
pub(super) struct Object {
    position: Option<(f64, f64)>,
    channels: Vec<(CompactString, u32, u8, f32)>,
    points: Vec<(f64, f64, f32, u8)>,
    strays: u8,
    tracker: Option<StoredTracker>,
}

#[derive(Serialize, Deserialize)]
struct StoredTracker {
    verdict: Verdict,
    times: [f64; 3],
    schedule: [u16; 3],
    alerts: u32,
    period: Option<Period>,
    phase_loop: Option<(u16, u8, f32, f32)>,
    time_loop: Option<StoredTimeLoop>,
}
#[derive(Serialize, Deserialize)]
enum Verdict {
    Lacking(Lack),
    NotPeriodic,
    Periodic(bool),
}
#[derive(Serialize, Deserialize)]
enum Lack {
    TooFew(u8),
    Constant,
    TooShort,
}
#[derive(Serialize, Deserialize)]
struct Period {
    guess: (f64, u8, bool),
    frequency_error: f32,
    evidence: f32,
    is_doubled: bool,
    amplitude: f32,
    amplitude_channel: u8,
    extremes: [f32; 2],
    alternative: Option<(f32, u8)>,
}
#[derive(Serialize, Deserialize)]
struct StoredTimeLoop {
    parameters: (f32, f32, u8, u8, bool),
    vectors: u16,
    score: Option<f32>,
    p_value: Option<f32>,
    period: Option<[f32; 3]>,
}

impl Object {
    pub fn of<'a>(object: &engine::Object, points: impl Iterator<Item = &'a Point>) -> Self {
        Self {
            position: object.position.map(|p| (p.ra, p.dec)),
            channels: object
                .window
                .channels()
                .iter()
                .map(|c| (c.band.clone(), c.field, c.unit.code(), c.reference_flux))
                .collect(),
            points: points
                .map(|p| (p.time, p.value, p.error, p.channel))
                .collect(),
            strays: object.window.strays(),
            tracker: object.tracker.as_deref().map(|t| StoredTracker {
                verdict: match t.state {
                    State::InsufficientData(InsufficientData::TooFewVisits(n)) => {
                        Verdict::Lacking(Lack::TooFew(n))
                    }
                    State::InsufficientData(InsufficientData::Constant) => {
                        Verdict::Lacking(Lack::Constant)
                    }
                    State::InsufficientData(InsufficientData::SpanTooShort) => {
                        Verdict::Lacking(Lack::TooShort)
                    }
                    State::NotPeriodic { .. } => Verdict::NotPeriodic,
                    state => Verdict::Periodic(!state.is_quasi_periodic()),
                },
                times: [
                    t.segment_start.unwrap_or(f64::NEG_INFINITY),
                    t.misfit_tested_until.unwrap_or(f64::NEG_INFINITY),
                    match t.state {
                        State::SuspectedChange { since, .. } => since,
                        _ => f64::INFINITY,
                    },
                ],
                schedule: [
                    t.schedule.since_search,
                    t.schedule.since_recent_search,
                    t.schedule.since_time_lattice,
                ],
                alerts: t.alerts,
                period: t.state.period().map(|p| Period {
                    guess: (p.guess.frequency, p.guess.noise, p.guess.is_eclipse),
                    frequency_error: p.frequency_error,
                    evidence: p.evidence,
                    is_doubled: p.is_doubled,
                    amplitude: p.amplitude,
                    amplitude_channel: p.amplitude_channel,
                    extremes: p.extremes,
                    alternative: p.alternative.map(|(days, r)| {
                        (
                            days,
                            RELATIONS.iter().take_while(|other| **other != r).count() as u8,
                        )
                    }),
                }),
                phase_loop: t
                    .phase_loop
                    .map(|l| (l.vectors, l.dimension, l.birth, l.death)),
                time_loop: t.time_loop.map(|l| {
                    let p = l.parameters;
                    StoredTimeLoop {
                        parameters: (
                            p.spacing.days,
                            p.spacing.cadence_days,
                            p.dimension,
                            p.reach,
                            p.detailed,
                        ),
                        vectors: l.vectors,
                        score: l.score,
                        p_value: l.p_value,
                        period: l.period.map(|p| [p.days, p.error_days, p.amplitude]),
                    }
                }),
            }),
        }
    }

    pub fn open(self, mut points: Vec<Point>) -> Result<engine::Object, StateError> {
        let count = self.channels.len();
        let tracker = self
            .tracker
            .map(|t| {
                t.open(count)
                    .map(Box::new)
                    .ok_or_else(|| damaged("its analysis holds impossible numbers"))
            })
            .transpose()?;
        let channels = self
            .channels
            .into_iter()
            .map(|(band, field, unit, reference_flux)| {
                Some(Channel {
                    band,
                    field,
                    unit: Unit::from_code(unit)?,
                    reference_flux,
                })
            })
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("a band has an unknown unit"))?;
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
        Ok(engine::Object {
            window: Window::from_parts(points, channels, self.strays)
                .ok_or_else(|| damaged("its observations are out of order or not finite"))?,
            position: self.position.map(|(ra, dec)| Position { ra, dec }),
            tracker,
        })
    }
}

impl StoredTracker {
    fn open(self, channels: usize) -> Option<Tracker> {
        if self.times.iter().any(|time| time.is_nan()) {
            return None;
        }
        let [segment_start, misfit_tested_until, misfit_since] =
            self.times.map(|time| time.is_finite().then_some(time));
        let best = match self.period {
            None => None,
            Some(p) if !p.guess.0.is_finite() || usize::from(p.amplitude_channel) >= channels => {
                return None;
            }
            Some(p) => Some(PeriodEstimate {
                guess: PeriodGuess {
                    frequency: p.guess.0,
                    noise: p.guess.1,
                    is_eclipse: p.guess.2,
                },
                frequency_error: p.frequency_error,
                evidence: p.evidence,
                is_doubled: p.is_doubled,
                amplitude: p.amplitude,
                amplitude_channel: p.amplitude_channel,
                extremes: p.extremes,
                alternative: match p.alternative {
                    None => None,
                    Some((days, code)) => Some((days, *RELATIONS.get(usize::from(code))?)),
                },
            }),
        };
        let state = match (self.verdict, misfit_since) {
            (Verdict::Lacking(Lack::TooFew(n)), _) => {
                State::InsufficientData(InsufficientData::TooFewVisits(n))
            }
            (Verdict::Lacking(Lack::Constant), _) => {
                State::InsufficientData(InsufficientData::Constant)
            }
            (Verdict::Lacking(Lack::TooShort), _) => {
                State::InsufficientData(InsufficientData::SpanTooShort)
            }
            (Verdict::NotPeriodic, _) => State::NotPeriodic { best },
            (Verdict::Periodic(false), _) => State::QuasiPeriodic { best },
            (Verdict::Periodic(true), None) => State::Periodic { period: best? },
            (Verdict::Periodic(true), Some(since)) => State::SuspectedChange {
                period: best?,
                since,
            },
        };
        let time_loop = self.time_loop.map(|l| {
            let (days, cadence_days, dimension, reach, detailed) = l.parameters;
            TimeLoop {
                parameters: EmbeddingParameters {
                    spacing: Spacing { days, cadence_days },
                    dimension,
                    reach,
                    detailed,
                },
                vectors: l.vectors,
                score: l.score,
                p_value: l.p_value,
                period: l.period.map(|[days, error_days, amplitude]| QuasiPeriod {
                    days,
                    error_days,
                    amplitude,
                }),
            }
        });
        let [since_search, since_recent_search, since_time_lattice] = self.schedule;
        time_loop
            .is_none_or(|l| l.parameters.is_valid())
            .then(|| Tracker {
                state,
                segment_start,
                misfit_tested_until,
                schedule: Schedule {
                    since_search,
                    since_recent_search,
                    since_time_lattice,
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
                time_loop,
            })
    }
}
