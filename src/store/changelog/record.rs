//! The records that a change of an object writes, and what a record that is read back says.

use super::blocks::{BlockId, Blocks, POINT_BYTES};
use super::framing::{KIND, VERSION, block_key, body, parse_key};
use super::head::Head;
use crate::store::entry::ObjectEntry;
use crate::store::error::FormatError;

/// A record of the state topic. An object's records are written together, with the head last.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ChangelogRecord {
    /// The key of a head or of a block.
    pub key: Vec<u8>,
    /// None for a tombstone.
    pub value: Option<Vec<u8>>,
}

impl ChangelogRecord {
    /// The records that turn `before` into `after`. `stored_blocks` is asked for the blocks that
    /// the changelog holds, in the rare cases in which `before` does not tell.
    ///
    /// # Errors
    /// If `stored_blocks` fails.
    pub fn for_update<E>(
        before: Option<&ObjectEntry>,
        after: &ObjectEntry,
        partition_count: i32,
        stored_blocks: impl FnOnce() -> Result<Vec<BlockId>, E>,
    ) -> Result<Vec<Self>, E> {
        let new = Blocks::cut(after.object.window());
        let is_current = before.is_none_or(|entry| entry.blocks_are_current);
        let old = before.filter(|_| is_current);
        let old = old.map_or_else(Blocks::default, |entry| Blocks::cut(entry.object.window()));
        // An object's first blocks must not mix with any that a damaged one has left behind.
        let mut obsolete = match !is_current || (old.is_empty() && !new.is_empty()) {
            true => stored_blocks()?,
            false => old.ids(),
        };
        obsolete.retain(|&block| new.get(block).is_none());
        let mut records = Self::block_tombstones(&after.id, obsolete);
        for (block, points) in new.iter() {
            if old.get(block) != Some(points) {
                let fields = postcard::to_stdvec(&(KIND, VERSION, partition_count));
                let fields = fields.expect("a vector takes any number of bytes");
                records.push(Self {
                    key: block_key(&after.id, block),
                    value: Some([&fields, points].concat()),
                });
            }
        }
        records.push(Self {
            key: after.id.as_bytes().to_vec(),
            value: Some(Head::new(after, &new, partition_count).encode()),
        });
        Ok(records)
    }

    /// The tombstones that remove an object with these blocks.
    pub fn for_removal(id: &str, blocks: Vec<BlockId>) -> Vec<Self> {
        let mut records = Self::block_tombstones(id, blocks);
        let (key, value) = (id.into(), None);
        records.push(Self { key, value });
        records
    }

    /// What this record says.
    ///
    /// # Errors
    /// As [`StateChange::decode`].
    pub fn decode(&self) -> Result<StateChange<'_>, FormatError> {
        StateChange::decode(Some(&self.key), self.value.as_deref())
    }

    fn block_tombstones(id: &str, blocks: Vec<BlockId>) -> Vec<Self> {
        let keys = blocks.into_iter().map(|block| block_key(id, block));
        keys.map(|key| Self { key, value: None }).collect()
    }
}

/// What one record of the state topic says.
#[derive(Debug, Clone, PartialEq)]
pub struct StateChange<'a> {
    /// The object that it is about.
    pub id: &'a str,
    /// Over how many partitions the objects were spread. A tombstone does not say.
    pub partition_count: Option<i32>,
    pub(in crate::store) part: ObjectPart<'a>,
}

/// The new value of a head or of a block's points. None removes it.
#[derive(Debug, Clone, PartialEq)]
pub enum ObjectPart<'a> {
    Head(Option<Head<'a>>),
    Block(BlockId, Option<&'a [u8]>),
}

impl<'a> StateChange<'a> {
    /// Opens a record of any version.
    ///
    /// # Errors
    /// If it is damaged, or comes from a later release.
    pub fn decode(key: Option<&'a [u8]>, value: Option<&'a [u8]>) -> Result<Self, FormatError> {
        // The version comes first, since a later release may have other keys too.
        let fields = value.map(|value| body(value, KIND, VERSION)).transpose()?;
        let (id, block) = parse_key(key)?;
        let (partition_count, part) = match (block, value.zip(fields)) {
            (None, None) => (None, ObjectPart::Head(None)),
            (Some(block), None) => (None, ObjectPart::Block(block, None)),
            (None, Some((value, _))) => {
                let head = Head::decode(value)?;
                (Some(head.partition_count), ObjectPart::Head(Some(head)))
            }
            (Some(block), Some((_, fields))) => {
                let (count, points) =
                    postcard::take_from_bytes(fields).map_err(FormatError::damaged)?;
                if points.is_empty() || !points.len().is_multiple_of(POINT_BYTES) {
                    return Err(FormatError::damaged("it is cut short"));
                }
                (Some(count), ObjectPart::Block(block, Some(points)))
            }
        };
        Ok(Self {
            id,
            partition_count,
            part,
        })
    }

    /// Whether it is a head or a head's tombstone, with which an object's records end.
    pub fn is_head(&self) -> bool {
        matches!(self.part, ObjectPart::Head(_))
    }
}
