//! Standard output: JSON lines, or a table on a terminal.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::progress;

/// How much is gathered before it is written to a pipe or a file.
const BUFFER_BYTES: usize = 64 << 10;

/// Room for a score in JSON.
const LINE_BYTES: usize = 896;

/// How records are printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Style {
    /// A table on a terminal, otherwise JSON lines
    Auto,
    /// One JSON object a line, with every field
    Json,
    /// The main fields, in columns
    Table,
}

/// A column of a table. Widths are fixed, so that rows can be printed as they come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    /// A title and a width, for text.
    Left(&'static str, usize),
    /// The same, for numbers.
    Right(&'static str, usize),
}

/// A record that can also be a row of a table.
pub(super) trait TableRow: Serialize {
    const COLUMNS: &'static [Column];

    /// One for each column. They may hold any text.
    fn cells(&self) -> Vec<String>;
}

/// A record laid out for printing, which any thread can do.
pub(super) enum FormattedRecord {
    Json(Vec<u8>),
    TableRow(&'static [Column], Vec<String>),
}

impl FormattedRecord {
    pub(super) fn of<R: TableRow>(record: &R, is_table: bool) -> Self {
        if is_table {
            Self::TableRow(R::COLUMNS, record.cells())
        } else {
            let mut json = Vec::with_capacity(LINE_BYTES);
            serde_json::to_writer(&mut json, record).expect("records are plain data");
            Self::Json(json)
        }
    }
}

/// The reader has closed standard output. This ends a command quietly, with status 0.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub(super) struct ClosedPipe;

/// Standard output, buffered. End with [`Output::flush`], so that a full disk is noticed.
pub(super) struct Output {
    is_table: bool,
    is_terminal: bool,
    /// The columns whose titles were printed last.
    titled: &'static [Column],
    buffer: Vec<u8>,
}

impl Output {
    pub(super) fn new(style: Style) -> Self {
        let is_terminal = io::stdout().is_terminal();
        Self {
            is_table: style == Style::Table || (style == Style::Auto && is_terminal),
            is_terminal,
            titled: &[],
            buffer: Vec::new(),
        }
    }

    pub(super) fn is_table(&self) -> bool {
        self.is_table
    }

    /// Prints a record in the chosen style.
    pub(super) fn write<R: TableRow>(&mut self, record: &R) -> anyhow::Result<()> {
        if self.is_table {
            self.row(R::COLUMNS, &record.cells())
        } else {
            self.json(record)
        }
    }

    pub(super) fn print(&mut self, line: &FormattedRecord) -> anyhow::Result<()> {
        match line {
            FormattedRecord::Json(json) => {
                self.buffer.extend_from_slice(json);
                self.end_line()
            }
            FormattedRecord::TableRow(columns, cells) => self.row(columns, cells),
        }
    }

    /// Prints a JSON line, whatever the style.
    pub(super) fn json(&mut self, record: &impl Serialize) -> anyhow::Result<()> {
        serde_json::to_writer(&mut self.buffer, record)?;
        self.end_line()
    }

    /// Prints a row, whatever the style, under titles if its columns are new.
    pub(super) fn row(
        &mut self,
        columns: &'static [Column],
        cells: &[String],
    ) -> anyhow::Result<()> {
        if self.titled != columns {
            self.titles(columns)?;
        }
        self.line(&lay_out(columns, cells.iter().map(String::as_str)))
    }

    /// Prints a line of text, whatever the style.
    pub(super) fn line(&mut self, text: &str) -> anyhow::Result<()> {
        self.buffer
            .extend_from_slice(escape_controls(text).as_bytes());
        self.end_line()
    }

    pub(super) fn flush(&mut self) -> anyhow::Result<()> {
        let mut stdout = io::stdout();
        let mut write = || stdout.write_all(&self.buffer).and_then(|()| stdout.flush());
        let written = if self.is_terminal {
            progress::suspend(write)
        } else {
            write()
        };
        self.buffer.clear();
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => ClosedPipe.into(),
            _ => anyhow::Error::new(error).context("cannot write to standard output"),
        })
    }

    fn titles(&mut self, columns: &'static [Column]) -> anyhow::Result<()> {
        if !self.titled.is_empty() {
            self.line("")?;
        }
        self.titled = columns;
        let titles = columns.iter();
        let titles = titles.map(|(Column::Left(title, _) | Column::Right(title, _))| *title);
        self.line(&lay_out(columns, titles))
    }

    fn end_line(&mut self) -> anyhow::Result<()> {
        self.buffer.push(b'\n');
        if self.is_terminal || self.buffer.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(())
    }
}

impl Drop for Output {
    /// Keeps what was printed before a failure, which is the error worth reporting.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

fn lay_out<'a>(columns: &[Column], cells: impl Iterator<Item = &'a str>) -> String {
    let padded = columns
        .iter()
        .zip(cells)
        .map(|(column, cell)| match *column {
            Column::Left(_, width) => format!("{cell:<width$}"),
            Column::Right(_, width) => format!("{cell:>width$}"),
        });
    padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
}

/// A cell for a number that may be missing.
pub(super) fn decimal(number: Option<f64>, places: usize) -> String {
    match number {
        Some(number) if number.abs() < 1e12 => format!("{number:.places$}"),
        Some(number) if number.is_finite() => format!("{number:.3e}"),
        _ => "-".to_owned(),
    }
}

/// The text with its control characters escaped, so that a terminal does not act on them.
pub(super) fn escape_controls(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        let reorders = matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if letter.is_control() || reorders {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}
