//! What tables of every container have in common. Each measurement in a row is a message.

use std::fmt::Display;

use super::origin::Origin;
use super::pass::{Pass, ReadError};
use crate::formats::datum::Datum;
use crate::formats::plain::{Layout, RowError, Sample, TableSchema};

/// How many rows show what a table is like.
pub(super) const SAMPLE_ROWS: usize = 2000;

/// The most cells that are held for that.
pub(super) const SAMPLE_CELLS: usize = 1 << 20;

/// The most columns of a table.
pub(super) const MAX_COLUMNS: usize = 2000;

/// The layout of a table whose first rows are `sample`.
pub(super) fn layout(
    pass: &Pass,
    origin: &Origin,
    schema: &TableSchema,
    sample: &[Vec<Datum>],
    is_whole: bool,
) -> Result<Layout, ReadError> {
    let (settings, sample) = (&pass.decoder.settings, Sample(sample));
    let mut layout = Layout::new(schema, sample, settings).map_err(ReadError::NotData)?;
    layout
        .check(schema, sample, settings)
        .map_err(ReadError::Unreadable)?;
    for warning in layout.warnings(schema, sample, is_whole, settings) {
        tracing::warn!("{}: {warning}", origin.label);
    }
    Ok(layout)
}

/// Passes on what one row says. `place` ends in a colon. Returns false if it is unreadable.
pub(super) fn row(
    pass: &mut Pass,
    layout: &mut Layout,
    cells: &[Datum],
    name: &str,
    place: impl Display,
) -> Result<bool, ReadError> {
    let (mut is_readable, settings) = (true, pass.settings);
    let cell = |column: usize| cells.get(column).unwrap_or(&Datum::Null);
    layout.read(cell, Some(name), settings, |result| {
        match result {
            Ok(update) => pass.row(update)?,
            Err(RowError::Skipped(skip)) => pass.skip(skip),
            Err(RowError::Unreadable(error)) => {
                if std::mem::take(&mut is_readable) {
                    pass.refuse(&place, error);
                }
            }
            Err(RowError::Ambiguous(error)) => {
                return Err(ReadError::Unreadable(format!("{place}{error}")));
            }
        }
        Ok(())
    })?;
    Ok(is_readable)
}

/// Reads a table of a binary container, whose rows `next_row` gives until there is none.
pub(super) fn read(
    pass: &mut Pass,
    origin: &Origin,
    schema: &TableSchema,
    mut next_row: impl FnMut() -> Result<Option<Vec<Datum<'static>>>, ReadError>,
) -> Result<(), ReadError> {
    let (mut sample, mut cells, mut is_whole) = (Vec::new(), 0, false);
    while sample.len() < SAMPLE_ROWS && cells < SAMPLE_CELLS && !is_whole {
        match next_row()? {
            Some(row) => {
                let size =
                    |cell: &Datum| cell.items().len() + cell.text().map_or(1, str::len) / 32 + 1;
                cells += row.iter().map(size).sum::<usize>();
                sample.push(row);
            }
            None => is_whole = true,
        }
    }
    let mut layout = layout(pass, origin, schema, &sample, is_whole)?;
    let rest = std::iter::from_fn(|| {
        if is_whole {
            None
        } else {
            next_row().transpose()
        }
    });
    let name = origin.name();
    for (number, cells) in (1_u64..).zip(sample.into_iter().map(Ok).chain(rest)) {
        row(
            pass,
            &mut layout,
            &cells?,
            &name,
            format_args!("row {number}: "),
        )?;
    }
    pass.note_layout(layout.describe());
    Ok(())
}
