//! The few numbers of an object that listings and totals need.

use serde::{Deserialize, Serialize};

use super::error::FormatError;
use crate::engine::{Object, Status};

/// What a listing shows of an object. A number that is not finite counts as missing.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct ObjectSummary {
    /// The time of the newest observation.
    pub time: Option<f64>,
    /// The number of observations in the window.
    pub observations: usize,
    /// Whether it is periodic.
    pub status: Status,
    /// The periodicity score.
    pub score: Option<f64>,
    /// The best period so far.
    pub period_days: Option<f64>,
    /// That period's false-alarm probability.
    pub false_alarm_probability: Option<f64>,
}

impl ObjectSummary {
    pub(super) fn of(object: &Object) -> Self {
        let summary = object.summary();
        Self {
            time: finite(Some(summary.time)),
            observations: summary.observations,
            status: summary.status,
            score: finite(summary.score),
            period_days: finite(summary.period_days),
            false_alarm_probability: finite(summary.false_alarm_probability),
        }
    }
}

fn finite(number: Option<f64>) -> Option<f64> {
    number.filter(|number| number.is_finite())
}

/// The number under which a status is stored.
pub(super) fn status_code(status: Status) -> u8 {
    match status {
        Status::InsufficientData => 0,
        Status::NotPeriodic => 1,
        Status::Periodic => 2,
    }
}

/// Every status, in the order of their codes.
pub(super) const STATUSES: [Status; 3] = [
    Status::InsufficientData,
    Status::NotPeriodic,
    Status::Periodic,
];

/// The stored form in version 2: status, observations, time, score, period and probability.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSummary(u8, u32, [Option<f64>; 4]);

impl From<ObjectSummary> for StoredSummary {
    fn from(summary: ObjectSummary) -> Self {
        let numbers = [
            summary.time,
            summary.score,
            summary.period_days,
            summary.false_alarm_probability,
        ];
        Self(
            status_code(summary.status),
            summary.observations as u32,
            numbers,
        )
    }
}

impl TryFrom<StoredSummary> for ObjectSummary {
    type Error = FormatError;

    fn try_from(
        StoredSummary(status, observations, numbers): StoredSummary,
    ) -> Result<Self, FormatError> {
        let status = STATUSES.get(usize::from(status));
        let [time, score, period_days, false_alarm_probability] = numbers.map(finite);
        Ok(Self {
            time,
            observations: observations as usize,
            status: *status.ok_or_else(|| FormatError::damaged("its status is unknown"))?,
            score,
            period_days,
            false_alarm_probability,
        })
    }
}
