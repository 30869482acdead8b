//! Observations as plain records, which read back as they were.

use serde::Serialize;

use crate::formats::TimeFormat;
use crate::series::{Observation, TimeFrame, Unit, Update};

/// One observation, as `decode` prints it.
#[derive(Debug, Serialize)]
pub struct PlainRecord<'a> {
    pub object_id: &'a str,
    pub time: f64,
    pub band: &'a str,
    pub value: f64,
    pub error: Option<f64>,
    pub magnitude: Option<f64>,
    pub unit: Unit,
    pub field: u32,
    pub reference_flux: Option<f64>,
    pub ra: Option<f64>,
    pub dec: Option<f64>,
    pub time_frame: TimeFrame,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable_since: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earlier_non_detections: Option<u32>,
    /// So that a reader with another `format.time` does not convert the time again.
    time_format: TimeFormat,
}

impl<'a> PlainRecord<'a> {
    pub fn all(update: &'a Update) -> impl Iterator<Item = Self> {
        let record = |observation: &'a Observation| Self {
            object_id: &update.object_id,
            time: observation.time,
            band: observation.band(),
            value: observation.value,
            error: observation.error,
            magnitude: observation.magnitude(),
            unit: observation.unit,
            field: observation.field,
            reference_flux: observation.reference_flux,
            ra: update.position.map(|position| position.ra),
            dec: update.position.map(|position| position.dec),
            time_frame: update.time_frame,
            variable_since: update.history.map(|history| history.first_detection),
            earlier_non_detections: update.history.map(|history| history.earlier_non_detections),
            time_format: TimeFormat::Days,
        };
        update.observations.iter().map(record)
    }
}

/// A message that says what `update` says.
pub fn plain_json(update: &Update) -> Vec<u8> {
    let json = match &PlainRecord::all(update).collect::<Vec<_>>()[..] {
        [one] => serde_json::to_vec(one),
        many => serde_json::to_vec(many),
    };
    json.expect("records are plain data")
}
