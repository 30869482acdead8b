//! Finds where a table begins, what parts its cells, and what its columns are.

use std::borrow::Cow;

use super::cells::{SEPARATORS, split};
use super::lines::TextLine;
use super::reading::ReadError;
use crate::formats::plain::{Layout, looks_like_time};
use crate::formats::{FormatSettings, TimeFormat};

/// How many rows a guess is tried on.
const TRIED_ROWS: usize = 40;

/// Longer lines are not looked at for titles.
const MAX_TITLES_BYTES: usize = 64 << 10;

pub(super) struct Header {
    pub layout: Layout,
    pub separator: char,
    /// The number of the first line that may be a row.
    pub first_line: usize,
    /// How many cells a row has at most; none if there are no titles.
    pub width: Option<usize>,
}

type Cells<'a> = Vec<Cow<'a, str>>;

/// The lines that may be rows. The bars of an IPAC table's header are not in its rows.
pub(super) fn rows<'a>(
    lines: &[&'a TextLine],
    separator: char,
) -> impl Iterator<Item = (usize, Cells<'a>)> {
    let data = lines
        .iter()
        .filter(move |line| !is_comment_row(line, separator));
    let cells = data.filter_map(move |line| Some((line.number, split(&line.text, separator)?)));
    cells.filter(|(_, cells)| !cells.is_empty())
}

pub(super) fn is_comment_row(line: &TextLine, separator: char) -> bool {
    line.is_comment() || (separator == ' ' && line.text.starts_with(['|', '\\']))
}

fn titles(line: &TextLine, separator: char) -> Option<Cells<'_>> {
    let text = line.text.trim_start_matches(['#', '%']);
    match text.strip_prefix('|') {
        _ if text.len() > MAX_TITLES_BYTES => None,
        Some(barred) if separator == ' ' => split(barred, '|'),
        _ => split(text, separator),
    }
}

/// A number, an upper limit, or a blank.
fn looks_like_value(cell: &str) -> bool {
    looks_like_time(cell.trim_start_matches(['<', '>']))
        || cell.is_empty()
        || cell.eq_ignore_ascii_case("nan")
}

pub(super) fn find(
    lines: &[&TextLine],
    name: &str,
    settings: &FormatSettings,
) -> Result<Header, ReadError> {
    let mut header = match titled(lines, settings) {
        Some(header) => header,
        None => untitled(lines, name, settings)?,
    };
    let body = rows(lines, header.separator).filter(|(number, _)| *number >= header.first_line);
    header
        .layout
        .learn(&body.map(|(_, cells)| cells).collect::<Vec<_>>());
    Ok(header)
}

/// The line of known titles that the most rows below it bear out. A sentence above the table can
/// mention "time" and "flux" too.
fn titled(lines: &[&TextLine], settings: &FormatSettings) -> Option<Header> {
    let is_row = |line: &TextLine| {
        SEPARATORS.iter().any(|&separator| {
            split(&line.text, separator)
                .is_some_and(|cells| cells.iter().filter(|cell| looks_like_time(cell)).count() > 1)
        })
    };
    let mut rows_passed = 0;
    let mut best: Option<((usize, bool, usize), Header)> = None;
    for (index, line) in lines.iter().enumerate() {
        if is_row(line) {
            rows_passed += usize::from(!line.is_comment());
            if rows_passed > TRIED_ROWS {
                break;
            }
            continue;
        }
        for separator in SEPARATORS {
            let Some(titles) = titles(line, separator).filter(|titles| titles.len() > 1) else {
                continue;
            };
            let Ok(layout) = Layout::new(&with_units(&titles, &lines[..index]), settings) else {
                continue;
            };
            let fits = |cells: &Cells| {
                let is_complete =
                    cells.len() == titles.len() || (separator != ' ' && cells.len() < titles.len());
                is_complete
                    && cells
                        .get(layout.time)
                        .is_some_and(|cell| looks_like_time(cell))
                    && cells
                        .get(layout.value)
                        .is_none_or(|cell| looks_like_value(cell))
            };
            let matching_rows = rows(&lines[index + 1..], separator)
                .take(TRIED_ROWS)
                .filter(|(_, cells)| fits(cells))
                .count();
            // With no row that fits, it must look like titles, for its rows' faults to be shown.
            let is_plausible =
                matching_rows > 0 || (!line.is_comment() && (separator != ' ' || lines.len() == 1));
            // Of equals the nearest to the rows wins, but a repeat further down does not.
            let rank = (
                matching_rows,
                !line.is_comment(),
                if rows_passed == 0 { index } else { 0 },
            );
            if is_plausible
                && best.as_ref().is_none_or(|(other, best)| {
                    rank > *other && (rows_passed == 0 || best.layout.titles() != layout.titles())
                })
            {
                let (first_line, width) = (line.number + 1, Some(titles.len()));
                best = Some((
                    rank,
                    Header {
                        layout,
                        separator,
                        first_line,
                        width,
                    },
                ));
            }
        }
    }
    best.map(|(_, header)| header)
}

/// ECSV says a column's unit in a comment: `# - {name: time, unit: s, datatype: float64}`.
fn with_units(titles: &[Cow<str>], above: &[&TextLine]) -> Vec<String> {
    let is_ecsv = above
        .first()
        .is_some_and(|line| line.text.starts_with("# %ECSV"));
    let with_unit = |title: &Cow<str>| {
        let entry = format!("{{name: {title}, unit: ");
        let mut comments = above.iter().filter(|_| is_ecsv);
        match comments.find_map(|line| line.text.split_once(&entry)?.1.split([',', '}']).next()) {
            Some(unit) => format!("{title} ({unit})"),
            None => title.to_string(),
        }
    };
    titles.iter().map(with_unit).collect()
}

/// Columns by their order: time, value and error, or the order of a plain record.
fn untitled(
    lines: &[&TextLine],
    name: &str,
    settings: &FormatSettings,
) -> Result<Header, ReadError> {
    let is_row = |cells: &Cells| cells.iter().filter(|cell| looks_like_time(cell)).count() > 1;
    let count = |separator: &char| {
        rows(lines, *separator)
            .take(TRIED_ROWS)
            .filter(|(_, cells)| is_row(cells))
            .count()
    };
    let separator = SEPARATORS
        .into_iter()
        .rev()
        .max_by_key(count)
        .unwrap_or(',');
    let all: Vec<_> = rows(lines, separator).collect();
    let numeric = all.iter().filter(|(_, cells)| is_row(cells)).count();
    let start = all
        .iter()
        .position(|(_, cells)| is_row(cells))
        .filter(|start| 2 * numeric > all.len() - start);
    let Some(start) = start else {
        let unknown = all
            .first()
            .and_then(|(_, cells)| Layout::new(cells, settings).err());
        let unknown = unknown
            .map(|cause| format!("; {cause}"))
            .unwrap_or_default();
        return Err(ReadError::NotData(format!(
            "it is no table with columns of times and values{unknown}"
        )));
    };
    let (first_line, first) = &all[start];
    if let Some((number, titles)) = all[..start]
        .last()
        .filter(|(_, titles)| titles.len() == first.len())
        && let Err(cause) = Layout::new(titles, settings)
    {
        return Err(ReadError::NotData(format!("line {number}: {cause}")));
    }

    let is_number: Vec<_> = first.iter().map(|cell| looks_like_time(cell)).collect();
    let usual: &[&str] = match is_number[..] {
        _ if settings.fields.value.is_some() => &["time"],
        [_, true, false, true, ..] => &["object_id", "time", "band", "value", "error"],
        [true, false, true, ..] => &["time", "band", "value", "error"],
        [false, true, true, ..] => &["object_id", "time", "value", "error"],
        [true, true, true, false, ..] => &["time", "value", "error", "band"],
        [true, true, false, ..] => &["time", "value", "band"],
        _ if is_ogle(name) => &["time", "mag", "error"],
        _ => &["time", "value", "error"],
    };
    let title = |column: usize| {
        usual
            .get(column)
            .map_or(format!("column {}", column + 1), |&title| title.to_owned())
    };
    let titles: Vec<_> = (0..first.len()).map(title).collect();
    let mut settings = settings.clone();
    if settings.time == TimeFormat::Auto && is_ogle(name) {
        settings.time = TimeFormat::Ogle;
    }
    if usual.len() > 1 && first.len() > 3 {
        tracing::info!(
            "{name} has no titles, so its columns are taken as {}",
            titles.join(", ")
        );
    }
    let layout = Layout::new(&titles, &settings).map_err(ReadError::Unreadable)?;
    Ok(Header {
        layout,
        separator,
        first_line: *first_line,
        width: None,
    })
}

/// OGLE names a light curve after its star.
fn is_ogle(name: &str) -> bool {
    name.starts_with("OGLE")
}
