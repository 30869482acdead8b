//! Tables of text. Each row is a message.

use super::cells::{next_row, split};
use super::header::{self, Header, is_comment_row};
use super::lines::{Lines, TextLine};
use super::reading::{InputReader, ReadError};
use super::source::Origin;
use crate::formats::datum::Datum;
use crate::formats::outcome::Skip;
use crate::formats::plain::{RowError, looks_like_time};

/// How many lines show what a table is like.
pub(super) const SAMPLE_LINES: usize = 2000;

/// Whether a line begins as the one does that a spreadsheet puts under a table.
fn is_total(line: &TextLine, separator: char) -> bool {
    let first = line
        .text
        .split(separator)
        .next()
        .unwrap_or_default()
        .trim_matches(['"', ':', ' ']);
    ["total", "totals", "sum", "average", "mean"]
        .iter()
        .any(|word| first.eq_ignore_ascii_case(word))
}

impl InputReader<'_> {
    pub(super) fn table(&mut self, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
        let name = origin.name();
        lines.look_ahead(SAMPLE_LINES)?;
        let header = header::find(
            &lines.ahead().collect::<Vec<_>>(),
            &name,
            &self.decoder.settings,
        )?;
        while lines
            .ahead()
            .next()
            .is_some_and(|line| line.number < header.first_line)
        {
            lines.next_line()?;
        }
        while let Some(line) = next_row(&mut lines, header.separator)? {
            if is_total(&line, header.separator)
                && lines
                    .look_ahead(1)
                    .map(|()| lines.ahead().next().is_none())?
            {
                self.refuse(
                    format_args!("line {}: ", line.number),
                    "it sums up the rows above it",
                );
            } else {
                self.table_row(&header, &line, &name)?;
            }
        }
        Ok(())
    }

    fn table_row(&mut self, header: &Header, line: &TextLine, name: &str) -> Result<(), ReadError> {
        let Header {
            layout,
            separator,
            width,
            ..
        } = header;
        let place = format_args!("line {}: ", line.number);
        if is_comment_row(line, *separator) {
            let cells = split(line.text.trim_start().trim_start_matches('#'), *separator)
                .unwrap_or_default();
            if [layout.time, layout.value]
                .iter()
                .all(|&column| cells.get(column).is_some_and(|cell| looks_like_time(cell)))
            {
                self.skip(Skip::CommentedOut);
            }
            return Ok(());
        }
        let Some(cells) = split(&line.text, *separator) else {
            self.refuse(place, "a quote is not closed");
            return Ok(());
        };
        // Files that were joined repeat their titles.
        if cells.is_empty() || cells == layout.titles() {
            return Ok(());
        }
        // Between blanks, a cell that is missing shifts all after it.
        let count = cells.len();
        if let Some(width) =
            width.filter(|&width| count > width || (count < width && *separator == ' '))
        {
            self.refuse(
                place,
                format_args!("it has {count} cells, and there are {width} titles"),
            );
            return Ok(());
        }
        let cells: Vec<_> = cells.into_iter().map(Datum::Text).collect();
        let cell = |column: usize| cells.get(column).unwrap_or(&Datum::Null);
        match layout.read(cell, Some(name), &self.decoder.settings) {
            Ok(update) => self.row(update)?,
            Err(RowError::Skipped(skip)) => self.skip(skip),
            Err(RowError::Unreadable(error)) => self.refuse(place, error),
            Err(RowError::Ambiguous(error)) => {
                return Err(ReadError::Unreadable(format!("{place}{error}")));
            }
        }
        Ok(())
    }
}
