//! The keys in a partition's tree. The first byte says what a key is.
//!
//! | Key | Value |
//! |---|---|
//! | `b`, id, 0xFF, block id | The block's points |
//! | `h`, id | The head, as in the changelog |
//! | `m` | The version of this layout, the checkpoint and the totals |
//! | `s`, status, 0, false-alarm probability, id | The object's summary |
//! | `s`, status, 1, id | Nothing: this object has no false-alarm probability |
//! | `u`, time, id | Nothing: this object was last updated at that time or later |
//!
//! The last three are indexes. Most objects never change their `s` key. A `u` key is not moved at
//! each update, but only when expiry reaches it.

use crate::engine::Status;
use crate::store::changelog::{BLOCK_SEPARATOR, BlockId, block_key, ordered_bits};
use crate::store::summary::{ObjectSummary, status_code};

pub const METADATA: &[u8] = b"m";
pub const HEADS: &[u8] = b"h";
pub const UPDATE_TIMES: &[u8] = b"u";

pub fn head(id: &str) -> Vec<u8> {
    [HEADS, id.as_bytes()].concat()
}

pub fn block(id: &str, block: BlockId) -> Vec<u8> {
    [b"b", &block_key(id, block)[..]].concat()
}

/// What the keys of all of an object's blocks begin with.
pub fn blocks(id: &str) -> Vec<u8> {
    [b"b", id.as_bytes(), &[BLOCK_SEPARATOR]].concat()
}

/// What the keys of a status begin with, for the objects with or without a probability.
pub fn status_section(status: Status, has_probability: bool) -> [u8; 3] {
    [b's', status_code(status), u8::from(!has_probability)]
}

pub fn status_position(status: Status, probability: Option<f64>, id: &str) -> Vec<u8> {
    let section = status_section(status, probability.is_some());
    let number = probability.map(ordered_bits);
    [&section, number.as_slice().as_flattened(), id.as_bytes()].concat()
}

pub fn status(id: &str, summary: &ObjectSummary) -> Vec<u8> {
    status_position(summary.status, summary.false_alarm_probability, id)
}

pub fn id_in_status(key: &[u8]) -> Option<&str> {
    let start = if *key.get(2)? == 0 { 11 } else { 3 };
    str::from_utf8(key.get(start..)?).ok()
}

pub fn id_in_head(key: &[u8]) -> Option<&str> {
    str::from_utf8(key.strip_prefix(HEADS)?).ok()
}

pub fn update_time(updated_at: u32, id: &str) -> Vec<u8> {
    [UPDATE_TIMES, &updated_at.to_be_bytes(), id.as_bytes()].concat()
}

pub fn parse_update_time(key: &[u8]) -> Option<(u32, &str)> {
    let (time, id) = key.strip_prefix(UPDATE_TIMES)?.split_first_chunk()?;
    Some((u32::from_be_bytes(*time), str::from_utf8(id).ok()?))
}

/// The first key after all that begin with `prefix`, whose last byte is not 0xFF.
pub fn end_of(prefix: &[u8]) -> Vec<u8> {
    let mut end = prefix.to_vec();
    end.last_mut().into_iter().for_each(|last| *last += 1);
    end
}
