//! The keys of the internal topics, and the two bytes with which their values begin.

use super::blocks::BlockId;
use crate::store::error::FormatError;

/// The first byte of a value in the state topic. No text in UTF-8 begins with it.
pub const KIND: u8 = 0xF5;

/// The version that this release writes.
pub const VERSION: u8 = 2;

/// Ends the object's id in the key of a block.
pub const BLOCK_SEPARATOR: u8 = 0xFF;

/// Above any id that the readers accept, and below the longest key of the store on disk.
const MAX_ID_BYTES: usize = 16 << 10;

/// What follows the kind and the version.
pub(crate) fn body(bytes: &[u8], kind: u8, newest: u8) -> Result<&[u8], FormatError> {
    match bytes {
        [found, version, body @ ..] if *found == kind && *version > 0 => {
            if *version > newest {
                return Err(FormatError::Newer(*version));
            }
            Ok(body)
        }
        _ => Err(FormatError::damaged("Loopwatch did not write it")),
    }
}

/// A key that is just an object's id.
pub(crate) fn object_id(key: Option<&[u8]>) -> Result<&str, FormatError> {
    let key = key.filter(|key| key.len() <= MAX_ID_BYTES);
    let id = key.and_then(|key| str::from_utf8(key).ok());
    id.ok_or_else(|| FormatError::damaged("its key is no object id"))
}

pub fn block_key(id: &str, block: BlockId) -> Vec<u8> {
    [id.as_bytes(), &[BLOCK_SEPARATOR], &block.0].concat()
}

/// The object's id, and the block's if the key is that of a block.
pub fn parse_key(key: Option<&[u8]>) -> Result<(&str, Option<BlockId>), FormatError> {
    match key.and_then(<[u8]>::split_last_chunk) {
        Some(([id @ .., BLOCK_SEPARATOR], block)) => {
            Ok((object_id(Some(id))?, Some(BlockId(*block))))
        }
        _ => Ok((object_id(key)?, None)),
    }
}
