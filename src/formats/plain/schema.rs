//! What a file says about its table, apart from the rows.

use crate::formats::datum::Datum;
use crate::series::{Position, TimeFrame};

use super::number;
use crate::formats::DecimalMark;

#[derive(Debug, Clone, Default)]
pub(in crate::formats) struct ColumnInfo {
    pub title: String,
    /// Empty if none is given apart from the title, as are the next two.
    pub unit: String,
    /// A VOTable's Unified Content Descriptor, such as `phot.mag;em.opt`.
    pub ucd: String,
    pub description: String,
    /// The Julian date from which the column counts, if it holds times.
    pub time_origin: Option<f64>,
    pub time_frame: Option<TimeFrame>,
}

#[derive(Debug, Clone, Default)]
pub(in crate::formats) struct TableSchema {
    pub columns: Vec<ColumnInfo>,
    /// The ending of the file's name, in lower case.
    pub extension: String,
    /// The comments above the table.
    pub notes: String,
    /// For a table that has no column of ids, as the next two are for theirs.
    pub object_id: Option<String>,
    pub position: Option<Position>,
    pub band: Option<String>,
    /// Whether the file has no titles, so that these were chosen by the order of the columns.
    pub is_positional: bool,
    /// Whether that order is a known archive's, and not a guess.
    pub is_order_known: bool,
}

impl TableSchema {
    pub fn of_titles(titles: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let columns = titles.into_iter().map(|title| ColumnInfo {
            title: title.as_ref().to_owned(),
            ..ColumnInfo::default()
        });
        Self {
            columns: columns.collect(),
            ..Self::default()
        }
    }
}

/// The first rows of a table, from which its layout is worked out.
#[derive(Clone, Copy, Default)]
pub(in crate::formats) struct Sample<'a>(pub &'a [Vec<Datum<'a>>]);

impl<'a> Sample<'a> {
    /// The cells of a column that are not null, and the items of those that are lists.
    pub(super) fn cells(self, column: usize) -> impl Iterator<Item = &'a Datum<'a>> {
        let cells = self.0.iter().filter_map(move |row| row.get(column));
        cells.flat_map(Datum::items)
    }

    pub(super) fn texts(self, column: usize) -> impl Iterator<Item = &'a str> {
        self.cells(column).filter_map(Datum::text)
    }

    /// The finite numbers of a column, in the order of the rows.
    pub(super) fn numbers(self, column: usize, mark: DecimalMark) -> Vec<f64> {
        let mark = if mark == DecimalMark::Auto {
            DecimalMark::Point
        } else {
            mark
        };
        let numbers = self
            .cells(column)
            .filter_map(|cell| number::of_cell(cell, mark).ok()?);
        numbers.collect()
    }
}

/// The value below which `share` of the numbers lie. None if there are none.
pub(super) fn quantile(numbers: &[f64], share: f64) -> Option<f64> {
    let rank = (numbers.len().checked_sub(1)? as f64 * share).round() as usize;
    Some(
        *numbers
            .to_vec()
            .select_nth_unstable_by(rank, f64::total_cmp)
            .1,
    )
}
