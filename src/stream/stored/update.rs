//! A record of the observations topic: what one message said about one object.

use serde::{Deserialize, Serialize};

use super::{FormatError, body, object_id};
use crate::series::{DetectionHistory, Observation, Position, TimeFrame, Unit, Update};

/// No text in UTF-8 begins with this byte.
const KIND: u8 = 0xF6;
const VERSION: u8 = 2;

/// Below what a broker takes by default.
const MAX_BYTES: usize = 900_000;

/// Time, band, value, error, unit, field and reference flux.
type ObservationRow<'a> = (f64, &'a str, f64, Option<f64>, u8, u32, Option<f64>);

/// What version 2 adds after the rows: the time frame's index in [`TIME_FRAMES`], and the first
/// detection with the non-detections before it.
type AddedInV2 = (u8, Option<(f64, u32)>);

const TIME_FRAMES: [TimeFrame; 3] = [
    TimeFrame::Unknown,
    TimeFrame::Topocentric,
    TimeFrame::Corrected,
];

/// All of version 1.
#[derive(Serialize, Deserialize)]
struct StoredUpdate<'a> {
    partition_count: i32,
    sent_at_ms: Option<i64>,
    muted: bool,
    position: Option<(f64, f64)>,
    #[serde(borrow)]
    rows: Vec<ObservationRow<'a>>,
}

/// An update on its way from the ingest stage to the score stage.
#[derive(Debug, Clone, PartialEq)]
pub struct UpdateRecord {
    /// Over how many partitions the objects were spread.
    pub partition_count: i32,
    /// The timestamp of the survey's message.
    pub sent_at_ms: Option<i64>,
    /// The update, to the last bit.
    pub update: Update,
}

impl UpdateRecord {
    /// The values of its records: one, unless the update has some 20,000 observations or more.
    pub fn encode(&self) -> Vec<Vec<u8>> {
        self.encode_some(&self.update.observations)
    }

    /// Opens a record.
    ///
    /// # Errors
    /// If it is damaged, or comes from a later release.
    pub fn decode(key: Option<&[u8]>, value: &[u8]) -> Result<Self, FormatError> {
        let (stored, rest): (StoredUpdate, _) =
            postcard::take_from_bytes(body(value, KIND, VERSION)?).map_err(FormatError::damaged)?;
        let ((time_frame, history), rest): (AddedInV2, _) = match value {
            [_, 1, ..] => ((0, None), rest),
            _ => postcard::take_from_bytes(rest).map_err(FormatError::damaged)?,
        };
        if !rest.is_empty() {
            return Err(FormatError::damaged("bytes follow its end"));
        }
        let time_frame = TIME_FRAMES.get(usize::from(time_frame));
        let time_frame =
            *time_frame.ok_or_else(|| FormatError::damaged("its time frame is unknown"))?;
        let observation =
            |(time, band, value, error, unit, field, reference_flux): ObservationRow| {
                Some(Observation {
                    unit: Unit::from_code(unit)?,
                    field,
                    reference_flux,
                    ..Observation::new(time, band, value, error)
                })
            };
        let observations: Option<_> = stored.rows.into_iter().map(observation).collect();
        let observations = observations.ok_or_else(|| FormatError::damaged("a unit is unknown"))?;
        Ok(Self {
            partition_count: stored.partition_count,
            sent_at_ms: stored.sent_at_ms,
            update: Update {
                position: stored.position.map(|(ra, dec)| Position { ra, dec }),
                time_frame,
                history: history.map(|(first_detection, earlier_non_detections)| {
                    DetectionHistory {
                        first_detection,
                        earlier_non_detections,
                    }
                }),
                muted: stored.muted,
                ..Update::new(object_id(key)?, observations)
            },
        })
    }

    fn encode_some(&self, observations: &[Observation]) -> Vec<Vec<u8>> {
        let rows = observations.iter().map(|each| {
            (
                each.time,
                each.band(),
                each.value,
                each.error,
                each.unit.code(),
                each.field,
                each.reference_flux,
            )
        });
        let stored = StoredUpdate {
            partition_count: self.partition_count,
            sent_at_ms: self.sent_at_ms,
            muted: self.update.muted,
            position: self.update.position.map(|at| (at.ra, at.dec)),
            rows: rows.collect(),
        };
        let time_frame = TIME_FRAMES
            .iter()
            .position(|frame| *frame == self.update.time_frame);
        let history = self.update.history;
        let added: AddedInV2 = (
            time_frame.unwrap_or(0) as u8,
            history.map(|history| (history.first_detection, history.earlier_non_detections)),
        );
        let bytes = Vec::with_capacity(48 + 48 * observations.len());
        let bytes = postcard::to_extend(&(KIND, VERSION, stored, added), bytes);
        let bytes = bytes.expect("a vector takes any number of bytes");
        if bytes.len() <= MAX_BYTES || observations.len() < 2 {
            return vec![bytes];
        }
        let (first, second) = observations.split_at(observations.len() / 2);
        [self.encode_some(first), self.encode_some(second)].concat()
    }
}
