//! Excel workbooks. Each sheet is turned into text, and read as any other table of text is.

use std::fmt::Write;
use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use encoding_rs::UTF_8;

use super::lines::Lines;
use super::origin::Origin;
use super::panics::catch_panics;
use super::pass::{Pass, ReadError};
use super::table::MAX_COLUMNS;
use super::text;
use crate::formats::compression;

/// The caller has checked that the workbook's parts are within the limit when decompressed.
pub(super) fn read(pass: &mut Pass, origin: &Origin, bytes: &[u8]) -> Result<(), ReadError> {
    let limits = pass.settings.limits;
    let sheets = catch_panics("a damaged workbook", || {
        sheets(bytes, limits.max_decompressed_bytes)
    })?;
    let mut sheets = sheets.ok_or_else(|| compression::too_large(limits))?;
    let lines = |text| Lines::new(text, UTF_8, limits);
    // Sheets of notes and charts are passed over, unless there is nothing else.
    if sheets.iter().any(|sheet| sheet.has_numbers) {
        sheets.retain(|sheet| sheet.has_numbers);
    }
    match &sheets[..] {
        [] => Err(ReadError::NotData("it is an empty workbook".to_owned())),
        [sheet] => text::read(pass, origin, lines(sheet.text.as_bytes())),
        _ => {
            let files_before = pass.files_judged();
            for sheet in &sheets {
                // A sheet with no column of ids is an object of its own.
                let inner = origin.member(
                    &format!("sheet {}", sheet.name),
                    format!("{} {}.xlsx", origin.name(), sheet.name),
                );
                let outcome = text::read(pass, &inner, lines(sheet.text.as_bytes()));
                pass.finish_file(&inner, outcome)
                    .map_err(ReadError::Destination)?;
            }
            match pass.files_judged() > files_before {
                true => Ok(()),
                false => Err(ReadError::NotData(
                    "none of its sheets is a light curve".to_owned(),
                )),
            }
        }
    }
}

struct Sheet {
    name: String,
    /// Cells between tabs, with a line for each row, so that errors give the sheet's row numbers.
    text: String,
    has_numbers: bool,
}

/// The sheets that are not empty. None if their text is longer than `limit`.
fn sheets(bytes: &[u8], mut limit: usize) -> Result<Option<Vec<Sheet>>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let mut cells = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            other => other?,
        };
        let (mut text, mut at, mut numbers) = (String::new(), (0, 0), 0);
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            if *cell.get_value() == DataRef::Empty || column as usize >= MAX_COLUMNS {
                continue;
            } else if (row, column) < at || ((row, column) == at && !text.is_empty()) {
                return Err(XlsxError::Unexpected(
                    "the cells of a sheet are out of order",
                ));
            } else if text.len() + (row - at.0) as usize > limit {
                return Ok(None);
            }
            text.extend(std::iter::repeat_n('\n', (row - at.0) as usize));
            text.extend(std::iter::repeat_n(
                '\t',
                (column - if row > at.0 { 0 } else { at.1 }) as usize,
            ));
            at = (row, column);
            numbers += usize::from(write_cell(&mut text, cell.get_value()));
        }
        limit = limit.saturating_sub(text.len());
        if !text.is_empty() {
            sheets.push(Sheet {
                name,
                text,
                has_numbers: numbers > 1,
            });
        }
    }
    Ok(Some(sheets))
}

/// Returns whether the cell is a number or a date.
fn write_cell(text: &mut String, cell: &DataRef) -> bool {
    let words = match cell {
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => {
            words.as_str()
        }
        DataRef::SharedString(words) => words,
        _ => "",
    };
    // Writing to a `String` cannot fail.
    let _ = match cell {
        DataRef::Int(integer) => write!(text, "{integer}"),
        // The exponent keeps 1.234 from being taken for thousands, if other cells have decimal commas.
        DataRef::Float(number) if number.fract() != 0.0 => write!(text, "{number}e0"),
        DataRef::Float(number) => write!(text, "{number}"),
        DataRef::Bool(flag) => write!(text, "{flag}"),
        DataRef::DateTime(moment) if moment.is_duration() => write!(text, "{}", moment.as_f64()),
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let (date, clock) = (
                format!("{year:04}-{month:02}-{day:02}"),
                format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"),
            );
            match moment.as_f64() {
                ..1.0 => write!(text, "{clock}"),
                days if days.fract() == 0.0 => write!(text, "{date}"),
                _ => write!(text, "{date} {clock}"),
            }
        }
        DataRef::Error(_) => write!(text, "#N/A"),
        _ if words.starts_with('"') || words.starts_with("=\"") => {
            write!(
                text,
                "\"{}\"",
                words.replace('"', "\"\"").replace(char::is_control, " ")
            )
        }
        _ => write!(text, "{}", words.replace(char::is_control, " ")),
    };
    matches!(
        cell,
        DataRef::Int(_) | DataRef::Float(_) | DataRef::DateTime(_)
    ) || words.starts_with(|letter: char| letter.is_ascii_digit())
}
