//! The stored form of an object.
//!
//! The first byte is the format's version. The rest is in the postcard wire format, whose layout
//! follows the order of the fields: any change to a stored type needs a new version.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::Object;
use super::tracker::Tracker;
use crate::series::{Channel, Point, Position, Unit, Window};

const VERSION: u8 = 1;

/// Why stored bytes do not open.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// A later release wrote them.
    #[error(
        "the state has format version {0}, and this release reads up to {VERSION}: \
         run the newer Loopwatch that wrote it"
    )]
    NewerVersion(u8),
    /// No release wrote them.
    #[error("the state is damaged: {0}")]
    Damaged(String),
}

#[derive(Serialize, Deserialize)]
struct Stored {
    position: Option<(f64, f64)>,
    /// Band, field, unit and reference flux.
    channels: Vec<(CompactString, u32, u8, f32)>,
    /// Time, value, error and channel.
    points: Vec<(f64, f64, f32, u8)>,
    strays: u8,
    tracker: Option<Box<Tracker>>,
}

impl Object {
    /// The object in a compact form that every later release opens.
    pub fn to_bytes(&self) -> Vec<u8> {
        let channel = |c: &Channel| (c.band.clone(), c.field, c.unit.code(), c.reference_flux);
        let point = |p: &Point| (p.time, p.value, p.error, p.channel);
        let stored = Stored {
            position: self.position.map(|position| (position.ra, position.dec)),
            channels: self.window.channels().iter().map(channel).collect(),
            points: self.window.points().iter().map(point).collect(),
            strays: self.window.strays(),
            tracker: self.tracker.clone(),
        };
        let mut bytes = Vec::with_capacity(self.memory_bytes());
        bytes.push(VERSION);
        postcard::to_extend(&stored, bytes).expect("a vector takes any number of bytes")
    }

    /// The object that [`Object::to_bytes`] stored.
    ///
    /// # Errors
    /// If the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, StateError> {
        let damaged = |cause: &str| StateError::Damaged(cause.to_owned());
        let stored: Stored = match bytes {
            [VERSION, body @ ..] => match postcard::take_from_bytes(body) {
                Ok((stored, [])) => stored,
                Ok(_) => return Err(damaged("bytes follow its end")),
                Err(error) => return Err(damaged(&error.to_string())),
            },
            [] | [0, ..] => return Err(damaged("it has no version")),
            [version, ..] => return Err(StateError::NewerVersion(*version)),
        };
        if stored
            .tracker
            .as_ref()
            .is_some_and(|tracker| !tracker.is_sound(stored.channels.len()))
        {
            return Err(damaged("its analysis holds impossible numbers"));
        }
        let channels = stored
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
        let points = stored.points.iter();
        let points = points.map(|&(time, value, error, channel)| Point {
            time,
            value,
            error,
            channel,
        });
        Ok(Self {
            window: Window::from_parts(points.collect(), channels, stored.strays)
                .ok_or_else(|| damaged("its observations are out of order or not finite"))?,
            position: stored.position.map(|(ra, dec)| Position { ra, dec }),
            tracker: stored.tracker,
        })
    }
}
