//! An object's head record, and the object that it makes together with its blocks.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::blocks::{BlockId, Blocks, POINT_BYTES, decode_points};
use super::framing::{KIND, VERSION, body, object_id};
use crate::engine::{Object, StateError};
use crate::store::entry::ObjectEntry;
use crate::store::error::FormatError;
use crate::store::summary::{ObjectSummary, StoredSummary};

/// The fields of version 2. `tail` and `object` follow them, to the end of the value.
#[derive(Serialize, Deserialize)]
struct StoredHead {
    partition_count: i32,
    updated_at: u32,
    summary: StoredSummary,
    /// The CRC-32 of the points in the blocks.
    blocks_checksum: u32,
    tail_points: u32,
}

/// All of an object but its blocks.
#[derive(Debug, Clone, PartialEq)]
pub struct Head<'a> {
    /// Over how many partitions the objects were spread.
    pub partition_count: i32,
    pub updated_at: u32,
    /// What listings and totals need, so that they read neither the blocks nor the engine's state.
    pub summary: ObjectSummary,
    blocks_checksum: u32,
    /// The points after the last block.
    tail: Cow<'a, [u8]>,
    /// From [`Object::to_bytes_without_points`]. It has a version of its own.
    object: Cow<'a, [u8]>,
}

impl<'a> Head<'a> {
    /// The head of `entry`, whose points are cut as in `blocks`.
    pub fn new(entry: &ObjectEntry, blocks: &'a Blocks, partition_count: i32) -> Self {
        let (sealed, tail) = blocks.sealed_and_tail();
        Self {
            partition_count,
            updated_at: entry.updated_at,
            summary: ObjectSummary::of(&entry.object),
            blocks_checksum: crc32fast::hash(sealed),
            tail: tail.into(),
            object: entry.object.to_bytes_without_points().into(),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let stored = StoredHead {
            partition_count: self.partition_count,
            updated_at: self.updated_at,
            summary: self.summary.into(),
            blocks_checksum: self.blocks_checksum,
            tail_points: (self.tail.len() / POINT_BYTES) as u32,
        };
        let bytes = Vec::with_capacity(64 + self.variable_bytes());
        let bytes = postcard::to_extend(&(KIND, VERSION, stored), bytes);
        let mut bytes = bytes.expect("a vector takes any number of bytes");
        bytes.extend_from_slice(&self.tail);
        bytes.extend_from_slice(&self.object);
        bytes
    }

    pub fn decode(value: &'a [u8]) -> Result<Self, FormatError> {
        let fields = body(value, KIND, VERSION)?;
        if value[1] == 1 {
            return Self::decode_version_1(fields);
        }
        let (stored, rest): (StoredHead, _) =
            postcard::take_from_bytes(fields).map_err(FormatError::damaged)?;
        let tail_bytes = (stored.tail_points as usize).saturating_mul(POINT_BYTES);
        let (tail, object) = rest
            .split_at_checked(tail_bytes)
            .ok_or_else(|| FormatError::damaged("it is cut short"))?;
        Ok(Self {
            partition_count: stored.partition_count,
            updated_at: stored.updated_at,
            summary: stored.summary.try_into()?,
            blocks_checksum: stored.blocks_checksum,
            tail: tail.into(),
            object: object.into(),
        })
    }

    /// Version 1 has the number of partitions, the time of the update, and [`Object::to_bytes`].
    fn decode_version_1(fields: &[u8]) -> Result<Self, FormatError> {
        let ((partition_count, updated_at), object) =
            postcard::take_from_bytes(fields).map_err(FormatError::damaged)?;
        let object = Object::from_bytes(object).map_err(format_error)?;
        let points = Blocks::cut(object.window()).uncut();
        let entry = ObjectEntry::new("", updated_at, object);
        Ok(Head::new(&entry, &points, partition_count).into_owned())
    }

    pub fn into_owned(self) -> Head<'static> {
        Head {
            tail: self.tail.into_owned().into(),
            object: self.object.into_owned().into(),
            ..self
        }
    }

    /// The size of its tail and of the engine's state.
    pub fn variable_bytes(&self) -> usize {
        self.tail.len() + self.object.len()
    }

    pub fn has_blocks(&self) -> bool {
        self.summary.observations != self.tail.len() / POINT_BYTES
    }

    /// The object, from this head and its `blocks` in the order of their ids. A head that has no
    /// blocks ignores any that are left over from an earlier object with its id.
    pub fn assemble(
        &self,
        id: &str,
        blocks: &[(BlockId, impl AsRef<[u8]>)],
    ) -> Result<ObjectEntry, FormatError> {
        let blocks = if self.has_blocks() { blocks } else { &[] };
        let blocks = blocks.iter().map(|(id, bytes)| (*id, bytes.as_ref()));
        let parts = blocks.clone().map(|(_, bytes)| bytes);
        let length = parts.clone().map(<[u8]>::len).sum::<usize>() + self.tail.len();
        let mut checksum = crc32fast::Hasher::new();
        let mut points = Vec::with_capacity(length / POINT_BYTES);
        for bytes in parts {
            checksum.update(bytes);
            points.extend(decode_points(bytes));
        }
        points.extend(decode_points(&self.tail));
        if (points.len(), checksum.finalize()) != (self.summary.observations, self.blocks_checksum)
        {
            return Err(FormatError::damaged("its blocks do not match its head"));
        }
        let object = Object::from_bytes_with_points(&self.object, points).map_err(format_error)?;
        let blocks_are_current = Blocks::cut(object.window()).iter().eq(blocks);
        Ok(ObjectEntry {
            blocks_are_current,
            ..ObjectEntry::new(id, self.updated_at, object)
        })
    }

    /// The object of a head that has no blocks.
    pub fn assemble_alone(&self, id: &str) -> Result<ObjectEntry, FormatError> {
        self.assemble(id, &[] as &[(BlockId, &[u8])])
    }
}

fn format_error(error: StateError) -> FormatError {
    match error {
        StateError::NewerVersion(version) => FormatError::Newer(version),
        StateError::Damaged(cause) => FormatError::Damaged(cause),
    }
}

/// A whole object in one record, as a backup holds it: a head with every point in its tail.
#[derive(Debug, Clone, PartialEq)]
pub struct StateRecord {
    /// Over how many partitions the objects were spread.
    pub partition_count: i32,
    /// The object.
    pub entry: ObjectEntry,
}

impl StateRecord {
    /// The value of an entry's record.
    pub fn encode(entry: &ObjectEntry, partition_count: i32) -> Vec<u8> {
        let points = Blocks::cut(entry.object.window()).uncut();
        Head::new(entry, &points, partition_count).encode()
    }

    /// Opens a record.
    ///
    /// # Errors
    /// If it is damaged, or comes from a later release.
    pub fn decode(key: Option<&[u8]>, value: &[u8]) -> Result<Self, FormatError> {
        let head = Head::decode(value)?;
        Ok(Self {
            partition_count: head.partition_count,
            entry: head.assemble_alone(object_id(key)?)?,
        })
    }
}
