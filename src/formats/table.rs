//! A long list of records with the same fields, and reading any list of records by column.

use super::datum::Datum;

/// A [`Datum`] that owns nothing, and so is cheap to make and to drop.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cell<'a> {
    Null,
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    pub fn is_true(self) -> bool {
        matches!(self, Self::Flag(true) | Self::Integer(1))
    }

    /// None for NaN and the infinities too, which surveys use for "missing".
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(integer) => Some(integer as f64),
            Self::Number(number) => number.is_finite().then_some(number),
            _ => None,
        }
    }

    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }
}

impl<'a> From<Cell<'a>> for Datum<'a> {
    #[inline(always)]
    fn from(cell: Cell<'a>) -> Self {
        match cell {
            Cell::Null => Self::Null,
            Cell::Flag(flag) => Self::Flag(flag),
            Cell::Integer(integer) => Self::Integer(integer),
            Cell::Number(number) => Self::Number(number),
            Cell::Text(text) => Self::Text(text.into()),
        }
    }
}

/// What a cell cannot hold becomes null.
impl<'a> From<Datum<'a>> for Cell<'a> {
    fn from(datum: Datum<'a>) -> Self {
        match datum {
            Datum::Flag(flag) => Self::Flag(flag),
            Datum::Integer(integer) => Self::Integer(integer),
            Datum::Number(number) => Self::Number(number),
            Datum::Text(std::borrow::Cow::Borrowed(text)) => Self::Text(text),
            _ => Self::Null,
        }
    }
}

/// Records whose fields' names are held once. A Rubin packet has up to a thousand rows of history,
/// and a [`Datum::Record`] for each would cost more than their analysis.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Table<'a> {
    pub names: &'a [Box<str>],
    pub row_count: usize,
    /// Row after row, with one cell for each name.
    pub cells: Vec<Cell<'a>>,
}

/// One field of each row of a [`Table`], of a list of records, or of a lone record.
#[derive(Clone, Copy)]
pub(super) enum Column<'d> {
    /// Every `stride`th of these cells.
    Cells {
        cells: &'d [Cell<'d>],
        stride: usize,
    },
    Records {
        records: &'d [Datum<'d>],
        name: &'d str,
    },
}

impl<'d> Column<'d> {
    pub fn new(rows: &'d Datum<'d>, name: &'d str) -> Self {
        let Datum::Table(table) = rows else {
            let records = rows.items();
            return Self::Records { records, name };
        };
        let first = table.names.iter().position(|other| **other == *name);
        Self::Cells {
            cells: first
                .and_then(|first| table.cells.get(first..))
                .unwrap_or(&[]),
            stride: table.names.len(),
        }
    }

    /// Null if there is no such field, or no such row.
    #[inline(always)]
    pub fn get(self, row: usize) -> Cell<'d> {
        let cell = match self {
            Self::Cells { cells, stride } => cells.get(row * stride).copied(),
            Self::Records { records, name } => records.get(row).map(|each| each.get(name).cell()),
        };
        cell.unwrap_or(Cell::Null)
    }
}

/// The number of rows that the columns of `rows` have.
pub(super) fn row_count(rows: &Datum) -> usize {
    match rows {
        Datum::Table(table) => table.row_count,
        other => other.items().len(),
    }
}
