//! A record of the checkpoints topic: one number, whose key says what it is.

use super::{FormatError, body};

/// No text in UTF-8 begins with this byte.
const KIND: u8 = 0xF7;
/// The topic came with this version.
const VERSION: u8 = 2;

/// An offset, or a date as the number YYYYMMDD.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CheckpointRecord(pub i64);

impl CheckpointRecord {
    /// The value of its record.
    pub fn encode(self) -> Vec<u8> {
        [&[KIND, VERSION][..], &self.0.to_le_bytes()].concat()
    }

    /// Opens a record.
    ///
    /// # Errors
    /// If it is damaged, or comes from a later release.
    pub fn decode(value: &[u8]) -> Result<Self, FormatError> {
        let bytes = body(value, KIND, VERSION)?.try_into();
        Ok(Self(i64::from_le_bytes(
            bytes.map_err(FormatError::damaged)?,
        )))
    }
}
