//! Tables of text.

use std::borrow::Cow;

use super::cells::{next_row, split};
use super::header::{self, Header, is_comment_row};
use super::lines::{Lines, TextLine};
use super::origin::Origin;
use super::pass::{Pass, ReadError};
use super::table::{self, SAMPLE_CELLS, SAMPLE_ROWS};
use crate::formats::datum::Datum;
use crate::formats::outcome::Skip;
use crate::formats::plain::{Layout, Sample, TableSchema, looks_like_time};

/// So many unreadable lines are tried as the titles of another table, at up to a millisecond each.
const MAX_TRIED_AS_TITLES: usize = 100;

/// A table that is being read.
struct TextTable {
    header: Header,
    layout: Layout,
    /// Stands in for a missing id.
    name: String,
    /// For each column its place in a row, once the titles have been repeated in another order.
    order: Option<Vec<usize>>,
    unreadable_lines: usize,
}

pub(super) fn read(pass: &mut Pass, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
    lines.look_ahead(SAMPLE_ROWS)?;
    let (name, ahead): (_, Vec<_>) = (origin.name(), lines.ahead().collect());
    let mut header = header::find(&ahead, &name, pass.settings)?;
    header.schema.extension = origin.extension();
    let body =
        header::rows(&ahead, header.separator).filter(|(number, _)| *number >= header.first_line);
    let body = body
        .map(|(_, cells)| cells)
        .filter(|cells| header.is_row(cells) && header.fits(cells.len()));
    let most_rows = SAMPLE_CELLS / header.schema.columns.len().max(1);
    let sample: Vec<_> = body.take(most_rows).map(data).collect();
    let layout = table::layout(
        pass,
        origin,
        &header.schema,
        &sample,
        ahead.len() < SAMPLE_ROWS,
    )?;
    let mut table = TextTable {
        header,
        layout,
        name,
        order: None,
        unreadable_lines: 0,
    };

    while lines
        .ahead()
        .next()
        .is_some_and(|line| line.number < table.header.first_line)
    {
        table
            .layout
            .read_comment(&lines.next_line()?.map(|line| line.text).unwrap_or_default());
    }
    let separator = table.header.separator;
    while let Some(line) = next_row(&mut lines, separator)? {
        if is_total(&line, separator)
            && lines
                .look_ahead(1)
                .map(|()| lines.ahead().next().is_none())?
        {
            pass.refuse(
                format_args!("line {}: ", line.number),
                "it sums up the rows above it",
            );
        } else if is_comment_row(&line, separator) {
            table.comment(pass, &line);
        } else {
            table.row(pass, &line)?;
        }
    }
    pass.note_layout(table.layout.describe());
    Ok(())
}

impl TextTable {
    fn comment(&mut self, pass: &mut Pass, line: &TextLine) {
        self.layout.read_comment(&line.text);
        let text = line.text.trim_start().trim_start_matches('#');
        let cells = split(text, self.header.separator).unwrap_or_default();
        let is_number = |column: usize| cells.get(column).is_some_and(|cell| looks_like_time(cell));
        if !self.repeats_titles(&cells) && self.layout.main_columns().into_iter().all(is_number) {
            pass.skip(Skip::CommentedOut);
        }
    }

    fn row(&mut self, pass: &mut Pass, line: &TextLine) -> Result<(), ReadError> {
        let place = format_args!("line {}: ", line.number);
        let Some(mut cells) = split(&line.text, self.header.separator) else {
            pass.refuse(place, "a quote is not closed");
            return Ok(());
        };
        if cells.is_empty() || !self.header.is_row(&cells) || self.repeats_titles(&cells) {
            return Ok(());
        }
        let is_readable = if self.header.fits(cells.len()) {
            if let Some(order) = &self.order {
                cells = order
                    .iter()
                    .map(|&place| cells.get(place).cloned().unwrap_or_default())
                    .collect();
            }
            table::row(pass, &mut self.layout, &data(cells), &self.name, place)?
        } else {
            let (count, width) = (cells.len(), self.header.schema.columns.len());
            pass.refuse(
                place,
                format_args!("it has {count} cells, and the table has {width} columns"),
            );
            false
        };
        self.unreadable_lines += usize::from(!is_readable);
        if !is_readable && self.unreadable_lines <= MAX_TRIED_AS_TITLES {
            let titles = split(&line.text, self.header.separator).unwrap_or_default();
            let is_words = !titles.iter().any(|title| looks_like_time(title));
            let schema = TableSchema::of_titles(&titles);
            if is_words
                && !self.header.schema.is_positional
                && Layout::new(&schema, Sample::default(), pass.settings).is_ok()
            {
                return Err(ReadError::Unreadable(format!(
                    "{place}it has the titles of another table: put each table in a file of its own"
                )));
            }
        }
        Ok(())
    }

    /// Files that were joined repeat their titles, and ASAS-3 does so in a new order for each field.
    fn repeats_titles(&mut self, cells: &[Cow<str>]) -> bool {
        let titles = self.layout.titles();
        let is_title = |cell: &Cow<str>| titles.iter().any(|title| title == cell);
        if cells.len() != titles.len() || !cells.iter().all(is_title) {
            return false;
        }
        let places = titles
            .iter()
            .map(|title| cells.iter().position(|cell| cell == title));
        match places.collect::<Option<Vec<_>>>() {
            Some(order) => self.order = (cells != titles).then_some(order),
            None => return false,
        }
        true
    }
}

/// A cell in brackets is a list, as in Gaia's `[1.5,2.5]` and pandas's `[1.5 2.5]`.
fn data<'a>(cells: Vec<Cow<'a, str>>) -> Vec<Datum<'a>> {
    let datum = |cell: Cow<'a, str>| match cell.as_bytes() {
        [b'[', .., b']'] | [b'(', .., b')'] if cell.contains([',', ' ']) => {
            let inside = &cell[1..cell.len() - 1];
            let item =
                |item: &str| Datum::Text(item.trim().trim_matches(['"', '\'']).to_owned().into());
            Datum::List(match inside.contains(',') {
                true => inside.split(',').map(item).collect(),
                false => inside.split_whitespace().map(item).collect(),
            })
        }
        [b'[', .., b']'] if looks_like_time(&cell[1..cell.len() - 1]) => {
            Datum::List(vec![Datum::Text(cell[1..cell.len() - 1].to_owned().into())])
        }
        _ => Datum::Text(cell),
    };
    cells.into_iter().map(datum).collect()
}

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
