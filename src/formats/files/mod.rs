//! Files, folders and standard input, as a series of messages.

mod cells;
mod documents;
mod header;
mod lines;
mod lists;
mod packets;
mod parquet;
mod reading;
mod source;
mod summary;
mod table;
mod walk;

use std::path::PathBuf;

pub use lists::{read_cells, read_points};
pub use summary::ReadSummary;
pub use walk::total_bytes;

use super::FormatSettings;
use crate::series::Update;
use reading::{Destination, InputReader};

/// A message as it would stand in a topic.
pub struct RawMessage<'a> {
    pub key: Option<&'a [u8]>,
    pub payload: &'a [u8],
}

/// Gives `each` the update of every packet and row, and `advance` the bytes as they are read. A
/// file that cannot be read does not stop the others: end with [`ReadSummary::finish`].
///
/// # Errors
/// If a path does not exist, or `each` fails.
pub fn read_files(
    paths: &[PathBuf],
    settings: &FormatSettings,
    advance: impl Fn(u64),
    mut each: impl FnMut(Update) -> anyhow::Result<()>,
) -> anyhow::Result<ReadSummary> {
    InputReader::new(settings, Destination::Updates(&mut each)).read_all(paths, &advance)
}

/// Likewise, but gives each message as a survey would send it, whether it can be decoded or not.
///
/// # Errors
/// As [`read_files`].
pub fn raw_messages(
    paths: &[PathBuf],
    settings: &FormatSettings,
    advance: impl Fn(u64),
    mut each: impl FnMut(RawMessage) -> anyhow::Result<()>,
) -> anyhow::Result<ReadSummary> {
    InputReader::new(settings, Destination::Messages(&mut each)).read_all(paths, &advance)
}
