//! A record of the state topic: one object, whole.

use super::{FormatError, body, object_id};
use crate::engine::{Object, StateError};
use crate::store::ObjectEntry;

/// No text in UTF-8 begins with this byte.
const KIND: u8 = 0xF5;
const VERSION: u8 = 1;

/// An object as it was read back.
#[derive(Debug, Clone, PartialEq)]
pub struct StateRecord {
    /// Over how many partitions the objects were spread.
    pub partition_count: i32,
    /// The object.
    pub entry: ObjectEntry,
}

impl StateRecord {
    /// The value of an entry's record. It ends in the object's bytes, with their own version.
    pub fn encode(entry: &ObjectEntry, partition_count: i32) -> Vec<u8> {
        let header = (KIND, VERSION, partition_count, entry.updated_at);
        let mut bytes = postcard::to_stdvec(&header).expect("a vector takes any number of bytes");
        bytes.extend_from_slice(&entry.object.to_bytes());
        bytes
    }

    /// Opens a record.
    ///
    /// # Errors
    /// If it is damaged, or comes from a later release.
    pub fn decode(key: Option<&[u8]>, value: &[u8]) -> Result<Self, FormatError> {
        let ((partition_count, updated_at), object) =
            postcard::take_from_bytes(body(value, KIND, VERSION)?).map_err(FormatError::damaged)?;
        let object = Object::from_bytes(object).map_err(|error| match error {
            StateError::NewerVersion(version) => FormatError::Newer(version),
            StateError::Damaged(cause) => FormatError::Damaged(cause),
        })?;
        let entry = ObjectEntry {
            id: object_id(key)?.into(),
            updated_at,
            object,
        };
        Ok(Self {
            partition_count,
            entry,
        })
    }
}
