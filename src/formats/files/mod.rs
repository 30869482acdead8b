//! Files, folders and standard input, as a series of messages.
//!
//! `source.rs` tells what each file is, and hands it to the reader of its container. Those of tables
//! (`text`, `fits`, `votable`, `workbook`) go on through `table.rs`. All report to `pass.rs`.

mod binary;
mod cells;
mod documents;
mod fits;
mod header;
mod lines;
mod lists;
mod origin;
mod packets;
mod panics;
mod parquet;
mod pass;
mod preamble;
mod source;
mod summary;
mod table;
mod text;
mod votable;
mod walk;
mod workbook;

use std::path::PathBuf;

pub use lists::{read_cells, read_points};
pub use pass::RawMessage;
pub use summary::ReadSummary;
pub use walk::total_bytes;

use super::FormatSettings;
use crate::series::Update;
use pass::{Destination, Pass};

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
    let mut pass = Pass::new(settings, Destination::Updates(&mut each));
    source::read_all(&mut pass, paths, &advance)?;
    Ok(pass.into_summary())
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
    let mut pass = Pass::new(settings, Destination::Messages(&mut each));
    source::read_all(&mut pass, paths, &advance)?;
    Ok(pass.into_summary())
}
