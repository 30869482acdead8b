//! Observations from files or from a table in memory, through the readers that the command uses.

use std::path::PathBuf;

use anyhow::Context;
use pyo3::prelude::*;

use super::columns::Columns;
use super::job::Cancellation;
use crate::formats::{Decoder, Encoding, FormatSettings, Skipped, read_files};
use crate::series::Update;

/// The id of a table's rows if it has no column of ids.
const UNNAMED: &str = "object";

#[derive(FromPyObject)]
pub(super) enum Input {
    Paths(Vec<PathBuf>),
    Table(Columns),
}

impl Input {
    /// Gives `each` the update of every packet or row.
    pub fn read(
        &self,
        settings: &FormatSettings,
        cancellation: &Cancellation,
        mut each: impl FnMut(Update) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let each = |update| cancellation.check().and_then(|()| each(update));
        match self {
            Self::Paths(paths) => read_files(paths, settings, drop, each)?.finish(),
            Self::Table(columns) => read_table(columns, &mut table_decoder(settings), each),
        }
    }
}

pub(super) fn table_decoder(settings: &FormatSettings) -> Decoder {
    Decoder::new(&FormatSettings {
        encoding: Encoding::Json,
        ..settings.clone()
    })
}

/// Each row is decoded as the JSON message that it would be in a topic.
pub(super) fn read_table(
    columns: &Columns,
    decoder: &mut Decoder,
    mut each: impl FnMut(Update) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let rows = columns.first().map_or(0, |(_, column)| column.len());
    let (mut json, mut skipped) = (Vec::new(), Skipped::default());
    for row in 0..rows {
        json.clear();
        for (title, column) in columns {
            json.push(if json.is_empty() { b'{' } else { b',' });
            serde_json::to_writer(&mut json, title)?;
            json.push(b':');
            column.write_cell(row, &mut json)?;
        }
        json.push(b'}');
        let decoded = decoder.decode(Some(UNNAMED.as_bytes()), &json);
        let decoded = decoded.with_context(|| format!("cannot read the row at index {row}"))?;
        skipped += decoded.skipped;
        decoded.updates.into_iter().try_for_each(&mut each)?;
    }
    for (reason, rows) in skipped.iter().filter(|(_, rows)| *rows > 0) {
        tracing::info!("skipped rows: {rows} {reason}");
    }
    Ok(())
}
