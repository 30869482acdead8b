//! Format 1, which is only read. These types are frozen: a release has written them.

use compact_str::CompactString;
use serde::Deserialize;

use super::v2::{
    StoredChannel, StoredObject, StoredPeriod, StoredPhaseLoop, StoredPoint, StoredState,
    StoredTimeLoop, StoredTracker, TOPOCENTRIC,
};

/// The unit of survey packets, whose times are all topocentric.
const DIFFERENCE_FLUX: u8 = 2;

#[derive(Deserialize)]
pub(super) struct ObjectV1 {
    position: Option<(f64, f64)>,
    /// Band, field, unit and reference flux.
    channels: Vec<(CompactString, u32, u8, f32)>,
    points: Vec<StoredPoint>,
    future_outliers: u8,
    tracker: Option<TrackerV1>,
}

#[derive(Deserialize)]
struct TrackerV1 {
    verdict: VerdictV1,
    /// Each of these three is infinite when there is none.
    segment_start: f64,
    misfit_tested_until: f64,
    misfit_since: f64,
    /// Counts of a schedule that no longer exists. Every step is due after an upgrade.
    _schedule: [u16; 3],
    alerts: u32,
    period: Option<PeriodV1>,
    phase_loop: Option<StoredPhaseLoop>,
    time_loop: Option<StoredTimeLoop>,
}

#[derive(Deserialize)]
enum VerdictV1 {
    InsufficientData(ReasonV1),
    NotPeriodic,
    Periodic { is_coherent: bool },
}

#[derive(Deserialize)]
enum ReasonV1 {
    TooFewVisits(u8),
    Constant,
    SpanTooShort,
}

#[derive(Deserialize)]
struct PeriodV1 {
    frequency: f64,
    noise: u8,
    is_eclipse: bool,
    frequency_error: f32,
    evidence: f32,
    is_doubled: bool,
    amplitude: f32,
    amplitude_channel: u8,
    extremes: [f32; 2],
    alternative: Option<(f32, u8)>,
}

impl From<ObjectV1> for StoredObject {
    fn from(old: ObjectV1) -> Self {
        let channel = |(band, field, unit, reference_flux)| StoredChannel {
            band,
            field,
            unit,
            reference_flux,
            time_frame: if unit == DIFFERENCE_FLUX {
                TOPOCENTRIC
            } else {
                0
            },
        };
        Self {
            position: old.position,
            history: None,
            channels: old.channels.into_iter().map(channel).collect(),
            points: old.points,
            future_outliers: old.future_outliers,
            tracker: old.tracker.map(StoredTracker::from),
        }
    }
}

impl From<TrackerV1> for StoredTracker {
    fn from(old: TrackerV1) -> Self {
        let unless_infinite = |time: f64| (!time.is_infinite()).then_some(time);
        Self {
            state: match (old.verdict, unless_infinite(old.misfit_since)) {
                (VerdictV1::InsufficientData(ReasonV1::TooFewVisits(count)), _) => {
                    StoredState::TooFewVisits(count)
                }
                (VerdictV1::InsufficientData(ReasonV1::Constant), _) => StoredState::Constant,
                (VerdictV1::InsufficientData(ReasonV1::SpanTooShort), _) => {
                    StoredState::SpanTooShort
                }
                (VerdictV1::NotPeriodic, _) => StoredState::NotPeriodic,
                (VerdictV1::Periodic { is_coherent: false }, _) => StoredState::QuasiPeriodic,
                (VerdictV1::Periodic { .. }, None) => StoredState::Periodic,
                (VerdictV1::Periodic { .. }, Some(since)) => StoredState::SuspectedChange(since),
            },
            period: old.period.map(|old| StoredPeriod {
                frequency: old.frequency,
                noise: old.noise,
                is_eclipse: old.is_eclipse,
                frequency_error: old.frequency_error,
                evidence: old.evidence,
                is_doubled: old.is_doubled,
                amplitude: old.amplitude,
                amplitude_channel: old.amplitude_channel,
                extremes: old.extremes,
                alternative: old.alternative,
                longer_period_days: None,
                trend_days: None,
                is_barycentric: false,
            }),
            segment_start: unless_infinite(old.segment_start),
            misfit_tested_until: unless_infinite(old.misfit_tested_until),
            schedule: [0; 4],
            alerts: old.alerts,
            phase_loop: old.phase_loop,
            time_loop: old.time_loop,
            fit: None,
        }
    }
}
