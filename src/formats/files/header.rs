//! Finds where a table of text begins, what separates its cells, and what its columns are.

use std::borrow::Cow;

use super::cells::{SEPARATORS, split};
use super::lines::TextLine;
use super::pass::ReadError;
use super::preamble;
use crate::formats::plain::{
    Layout, Sample, TableSchema, UNTITLED_ARCHIVES, is_blank, looks_like_time, parse_number,
};
use crate::formats::{DecimalMark, FormatSettings};

/// How many rows a guess is tried on.
const TRIED_ROWS: usize = 40;

/// Longer lines are not looked at for titles.
const MAX_TITLES_BYTES: usize = 64 << 10;

/// Under its titles a table may have lines of types, units, null values and dashes.
const MAX_SUBTITLE_LINES: usize = 4;

/// SNANA begins its line of titles with the first of these, and each row with the second.
const SNANA_KEYS: [&str; 2] = ["VARLIST:", "OBS:"];

pub(super) struct Header {
    pub schema: TableSchema,
    pub separator: char,
    /// The number of the first line that may be a row.
    pub first_line: usize,
    /// The first cell of every row, if the file has other lines among them.
    row_key: Option<&'static str>,
}

impl Header {
    pub fn is_row(&self, cells: &[Cow<str>]) -> bool {
        self.row_key
            .is_none_or(|key| cells.first().is_some_and(|first| first == key))
    }

    /// Whether a row may have so many cells. Between blanks, a missing cell shifts all after it.
    pub fn fits(&self, count: usize) -> bool {
        let width = self.schema.columns.len();
        self.schema.is_positional
            || self.row_key.is_some() && count >= width
            || count == width
            || (count < width && self.separator != ' ')
    }
}

type TextCells<'a> = Vec<Cow<'a, str>>;

/// The lines that may be rows, with their numbers.
pub(super) fn rows<'a>(
    lines: &[&'a TextLine],
    separator: char,
) -> impl Iterator<Item = (usize, TextCells<'a>)> {
    let data = lines
        .iter()
        .filter(move |line| !is_comment_row(line, separator));
    let cells = data.filter_map(move |line| Some((line.number, split(&line.text, separator)?)));
    cells.filter(|(_, cells)| !cells.is_empty())
}

/// An IPAC table begins the lines of its header with a bar or a backslash.
pub(super) fn is_comment_row(line: &TextLine, separator: char) -> bool {
    line.is_comment() || (separator == ' ' && line.text.starts_with(['|', '\\']))
}

fn titles(line: &TextLine, separator: char) -> Option<TextCells<'_>> {
    let text = line.text.trim_start_matches(['#', '%']);
    match text.strip_prefix('|') {
        _ if text.len() > MAX_TITLES_BYTES => None,
        Some(barred) if separator == ' ' => split(barred, '|'),
        _ => split(text, separator),
    }
}

fn has_two_numbers(cells: &TextCells) -> bool {
    let numbers = cells
        .iter()
        .filter(|cell| looks_like_time(cell.trim_start_matches(['<', '>'])));
    numbers.take(2).count() == 2
}

/// A number, an upper limit, a list, or a blank.
fn looks_like_value(cell: &str) -> bool {
    looks_like_time(cell.trim_start_matches(['<', '>']))
        || cell.starts_with(['[', '('])
        || is_blank(cell)
        || cell.eq_ignore_ascii_case("nan")
}

pub(super) fn find(
    lines: &[&TextLine],
    name: &str,
    settings: &FormatSettings,
) -> Result<Header, ReadError> {
    let snana = || {
        let index = lines
            .iter()
            .position(|line| line.text.trim_start().starts_with(SNANA_KEYS[0]))?;
        Some((index, ' ', Some(SNANA_KEYS[1])))
    };
    let titled =
        || line_of_titles(lines, settings).map(|(index, separator)| (index, separator, None));
    let Some((index, separator, row_key)) = snana().or_else(titled) else {
        return untitled(lines, name, settings);
    };
    let mut header = Header {
        schema: TableSchema::of_titles(titles(lines[index], separator).unwrap_or_default()),
        separator,
        first_line: lines[index].number + 1,
        row_key,
    };
    preamble::read(&lines[..index], &mut header.schema);
    if row_key.is_some() {
        preamble::read_snana_keys(&lines[..index], &mut header.schema);
    } else {
        read_subtitles(&lines[index + 1..], &mut header);
    }
    Ok(header)
}

/// Passes over the lines without a number that stand right under the titles, and takes units from them.
fn read_subtitles(below: &[&TextLine], header: &mut Header) {
    const TYPES: [&str; 12] = [
        "double", "float", "real", "int", "integer", "long", "char", "date", "null", "n", "r", "i",
    ];
    let columns = &mut header.schema.columns;
    for line in below.iter().take(MAX_SUBTITLE_LINES) {
        let Some(cells) = titles(line, header.separator) else {
            break;
        };
        let is_data = |cell: &Cow<str>| {
            looks_like_time(cell) || (cell.starts_with(['[', '(']) && cell.contains(['.', ',']))
        };
        if cells.iter().any(is_data) {
            break;
        }
        header.first_line = line.number + 1;
        // Between blanks, units can be matched to their columns only if each column has one.
        let is_aligned =
            cells.len() == columns.len() || header.separator != ' ' || line.text.starts_with('|');
        // The types of an .rdb file are `N` and `S`, and `s` is a unit.
        let is_type = |cell: &Cow<str>| {
            TYPES.contains(
                &cell
                    .to_lowercase()
                    .trim_start_matches(|letter: char| letter.is_ascii_digit()),
            )
        };
        if is_aligned && !cells.iter().any(is_type) {
            for (column, unit) in columns.iter_mut().zip(&cells) {
                if column.unit.is_empty() && unit.chars().any(char::is_alphabetic) {
                    column.unit = unit.to_string();
                }
            }
        }
    }
}

/// The index and the separator of the line of known titles that the most rows below it fit. A
/// sentence above the table can mention "time" and "flux" too.
fn line_of_titles(lines: &[&TextLine], settings: &FormatSettings) -> Option<(usize, char)> {
    let mut rows_passed = 0;
    let mut best = None;
    for (index, line) in lines.iter().enumerate() {
        let is_row = |&separator: &char| {
            split(&line.text, separator).is_some_and(|cells| has_two_numbers(&cells))
        };
        // A title such as `Time (BJD - 2457000)` holds at most one number.
        if SEPARATORS.iter().any(is_row) {
            rows_passed += usize::from(!line.is_comment() && !line.text.starts_with('\\'));
            if rows_passed > TRIED_ROWS {
                break;
            }
            continue;
        }
        for separator in SEPARATORS {
            let Some(titles) = titles(line, separator).filter(|titles| titles.len() > 1) else {
                continue;
            };
            let Ok(layout) = Layout::new(
                &TableSchema::of_titles(&titles),
                Sample::default(),
                settings,
            ) else {
                continue;
            };
            let [time, value] = layout.main_columns();
            let fits = |cells: &TextCells| {
                let is_complete =
                    cells.len() == titles.len() || (separator != ' ' && cells.len() < titles.len());
                let is_time = |cell: &Cow<str>| {
                    looks_like_time(cell)
                        || cell.starts_with(['[', '('])
                        || cell.matches(':').count() == 2
                };
                is_complete
                    && cells.get(time).is_some_and(is_time)
                    && (layout.is_archive()
                        || cells.get(value).is_none_or(|cell| looks_like_value(cell)))
            };
            let below = rows(&lines[index + 1..], separator).take(TRIED_ROWS);
            let matching_rows = below.filter(|(_, cells)| fits(cells)).count();
            // With no row that fits, it must look like titles, for its rows' faults to be shown.
            let is_plausible = matching_rows > 0
                || (!line.is_comment()
                    && (separator != ' ' || lines.len() == 1 || layout.is_archive()));
            // Of equals the nearest to the rows wins. Titles further down belong to the rows after them.
            let rank = (
                matching_rows,
                !line.is_comment(),
                if rows_passed == 0 { index } else { 0 },
            );
            let is_better = |(other, _): &((usize, bool, usize), _)| {
                rank > *other && (rows_passed == 0 || other.0 == 0)
            };
            if is_plausible && best.as_ref().is_none_or(is_better) {
                best = Some((rank, (index, separator)));
            }
        }
    }
    best.map(|(_, found)| found)
}

/// Columns by their order: an archive's, or time, value and error, or a plain record's.
fn untitled(
    lines: &[&TextLine],
    name: &str,
    settings: &FormatSettings,
) -> Result<Header, ReadError> {
    let count = |separator: &char| {
        rows(lines, *separator)
            .take(TRIED_ROWS)
            .filter(|(_, cells)| has_two_numbers(cells))
            .count()
    };
    let separator = SEPARATORS
        .into_iter()
        .rev()
        .max_by_key(count)
        .unwrap_or(',');
    let why_not = |titles: &TextCells| {
        Layout::new(&TableSchema::of_titles(titles), Sample::default(), settings).err()
    };
    let all: Vec<_> = rows(lines, separator).collect();
    let numeric = all
        .iter()
        .filter(|(_, cells)| has_two_numbers(cells))
        .count();
    let start = all.iter().position(|(_, cells)| has_two_numbers(cells));
    let Some(start) = start.filter(|start| 2 * numeric > all.len() - start) else {
        let cause = all.first().and_then(|(_, cells)| why_not(cells));
        let cause = cause.map(|cause| format!("; {cause}")).unwrap_or_default();
        return Err(ReadError::NotData(format!(
            "it is no table with columns of times and values{cause}"
        )));
    };
    let (first_line, first) = &all[start];
    let width = all[start..]
        .iter()
        .take(TRIED_ROWS)
        .map(|(_, cells)| cells.len())
        .max()
        .unwrap_or(0);
    let above: Vec<_> = lines
        .iter()
        .copied()
        .take_while(|line| line.number < *first_line)
        .collect();
    // Titles that are not known say that the columns are not the usual ones. A comment of as many
    // words may be prose, so it counts only above a table that is wider than time, value and error.
    for line in above.iter().rev().take(MAX_SUBTITLE_LINES + 1).rev() {
        let is_header = !line.is_comment() || width > 3;
        if let Some(titles) = titles(line, separator)
            .filter(|titles| is_header && (first.len()..=width).contains(&titles.len()))
            && (above.last().is_some_and(|last| last.number == line.number)
                || line.text.starts_with('|'))
            && let Some(cause) = why_not(&titles)
        {
            return Err(ReadError::NotData(format!("line {}: {cause}", line.number)));
        }
    }

    let archive = UNTITLED_ARCHIVES.iter().find(|archive| {
        let matches = |(kind, cell): (char, &Cow<str>)| match kind {
            'j' => parse_number(cell, DecimalMark::Point)
                .is_ok_and(|jd| matches!(jd, Some(2.3e6..2.6e6))),
            'w' => cell.starts_with(char::is_alphabetic),
            _ => true,
        };
        let fits = |(_, cells): &&(usize, TextCells)| {
            cells.len() >= archive.pattern.len() && archive.pattern.chars().zip(cells).all(matches)
        };
        let tried = &all[start..all.len().min(start + TRIED_ROWS)];
        name.starts_with(archive.name_prefix) && 2 * tried.iter().filter(fits).count() > tried.len()
    });
    let is_number: Vec<_> = first.iter().map(|cell| looks_like_value(cell)).collect();
    let usual: &[&str] = match (archive, &is_number[..]) {
        (Some(archive), _) => archive.titles,
        _ if settings.fields.value.is_some() => &["time"],
        (_, [_, true, false, true, ..]) => &["object_id", "time", "band", "value", "error"],
        (_, [true, false, true, ..]) => &["time", "band", "value", "error"],
        (_, [false, true, true, ..]) => &["object_id", "time", "value", "error"],
        (_, [true, true, true, false, ..]) => &["time", "value", "error", "band"],
        (_, [true, true, false, ..]) => &["time", "value", "band"],
        _ => &["time", "value", "error"],
    };
    let title = |column: usize| {
        usual
            .get(column)
            .map_or(format!("column {}", column + 1), |&title| title.to_owned())
    };
    let mut schema = TableSchema::of_titles((0..width).map(title));
    schema.is_positional = true;
    schema.is_order_known = archive.is_some();
    preamble::read(&above, &mut schema);
    Ok(Header {
        schema,
        separator,
        first_line: *first_line,
        row_key: None,
    })
}
