//! The cells of a line.
//!
//! The `csv` crate cannot split at runs of blanks, and lets one stray quote swallow a whole file.

use std::borrow::Cow;
use std::io;

use super::lines::{Lines, TextLine};
use super::table::MAX_COLUMNS;

/// A space stands for any run of blanks. The likeliest come first.
pub(super) const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];

/// The most lines that a quoted cell may run over.
const MAX_CELL_LINES: usize = 20;

/// The cells, trimmed and unquoted, without the empty ones at the end. None if a quote stays open.
/// The rest of a line of more than [`MAX_COLUMNS`] cells stays in its last one.
pub(super) fn split(line: &str, separator: char) -> Option<Vec<Cow<'_, str>>> {
    let is_separator = |letter: char| letter == separator || (separator == ' ' && letter == '\t');
    let is_padding =
        |letter: char| letter.is_whitespace() && (separator == ' ' || letter != separator);
    let (mut cells, mut rest) = (Vec::<Cow<str>>::with_capacity(8), Some(line));
    while let Some(text) = rest.map(|text| text.trim_start_matches(is_padding)) {
        if separator == ' ' && text.starts_with('#') && !cells.is_empty() {
            break;
        }
        // A spreadsheet keeps a long number whole by writing ="123".
        let (quoted, text) = match text.strip_prefix("=\"").or(text.strip_prefix('"')) {
            Some(inside) => unquote(inside).map(|(cell, after)| (Some(cell), after))?,
            None => (None, text),
        };
        let end = text
            .split_once(is_separator)
            .filter(|_| cells.len() < MAX_COLUMNS);
        let bare = end.map_or(text, |(bare, _)| bare).trim();
        cells.push(quoted.map_or(bare.into(), |quoted| (quoted + bare).into()));
        rest = end.map(|(_, after)| after);
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    Some(cells)
}

/// The text up to the closing quote, and what follows that.
fn unquote(mut text: &str) -> Option<(String, &str)> {
    let mut cell = String::new();
    loop {
        let (part, after) = text.split_once('"')?;
        cell += part;
        let Some(more) = after.strip_prefix('"') else {
            return Some((cell, after));
        };
        cell.push('"');
        text = more;
    }
}

/// The next line, with those that a quoted cell of it runs over.
pub(super) fn next_row(lines: &mut Lines, separator: char) -> io::Result<Option<TextLine>> {
    let Some(mut line) = lines.next_line()? else {
        return Ok(None);
    };
    if line.text.contains('"') && !line.is_comment() && split(&line.text, separator).is_none() {
        lines.look_ahead(MAX_CELL_LINES)?;
        let closes = |more: &TextLine| more.text.matches('"').count() % 2 == 1;
        let count = lines
            .ahead()
            .take(MAX_CELL_LINES)
            .position(closes)
            .map_or(0, |last| last + 1);
        for _ in 0..count {
            line.text.push('\n');
            line.text.extend(lines.next_line()?.map(|more| more.text));
        }
    }
    Ok(Some(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_blanks_and_empty_cells() {
        assert_eq!(
            split(r#" a , "b,""c""" ,,="1",,"#, ',').unwrap(),
            ["a", r#"b,"c""#, "", "1"]
        );
        assert_eq!(
            split("  1 \t 2  \"a b\" # note", ' ').unwrap(),
            ["1", "2", "a b"]
        );
        assert_eq!(split("\ta 5\"\t\t2", '\t').unwrap(), ["", "a 5\"", "", "2"]);
        assert_eq!(split("1,\"open", ','), None);
    }
}
