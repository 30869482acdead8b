//! The first table in a FITS file that is a light curve (FITS Standard 4.0, sections 7.2 and 7.3).
//!
//! No library does this here: `fitsio` needs a C library, `fitrs` is under the GPL, and `fitsrs` brings
//! in a WCS library and an async runtime's traits for images that are never looked at.

mod keywords;

use std::io::{self, BufReader, Read};

use super::binary::CellType;
use super::origin::Origin;
use super::pass::{Pass, ReadError};
use super::table::{self, MAX_COLUMNS};
use crate::formats::InputLimits;
use crate::formats::compression;
use crate::formats::datum::{Datum, MAX_VALUES};
use crate::formats::plain::{Layout, Sample, TableSchema};
pub(super) use keywords::MAGIC;
use keywords::{Keywords, invalid, schema};

pub(super) fn read(
    pass: &mut Pass,
    origin: &Origin,
    input: &mut dyn Read,
) -> Result<(), ReadError> {
    let mut input = BufReader::new(input);
    let primary = Keywords::read(&mut input)?.ok_or_else(|| invalid("it is cut short"))?;
    let (mut to_skip, mut first_cause) = (primary.data_bytes()?, None);
    loop {
        io::copy(&mut (&mut input).take(to_skip), &mut io::sink())?;
        let Some(mut keywords) = Keywords::read(&mut input)? else {
            let cause = first_cause.unwrap_or_else(|| "it is FITS with no table".to_owned());
            return Err(ReadError::NotData(cause));
        };
        to_skip = keywords.data_bytes()?;
        if !matches!(keywords.text("XTENSION"), Some("BINTABLE" | "TABLE")) {
            continue;
        }
        let table = FitsTable::new(&keywords, pass.settings.limits)?;
        keywords.inherit(&primary);
        let schema = schema(&keywords, table.columns.len());
        match Layout::new(&schema, Sample::default(), pass.settings) {
            Ok(_) => return table.read(pass, origin, &schema, &mut input),
            Err(cause) => first_cause = first_cause.or(Some(cause)),
        }
    }
}

#[derive(Clone, Copy)]
enum Storage {
    /// A column of an ASCII table.
    Text,
    /// So many items in the row.
    InRow(CellType, usize),
    /// The row holds the count of the items, and their place in the heap after the table.
    InHeap(CellType),
}

struct FitsColumn {
    storage: Storage,
    bytes: std::ops::Range<usize>,
    null: Option<i64>,
    /// A stored number x stands for `zero` + `scale` x.
    scale: f64,
    zero: f64,
    /// astropy stores a time as two numbers, which add up to it.
    is_split_time: bool,
}

struct FitsTable {
    columns: Vec<FitsColumn>,
    row_bytes: usize,
    rows: usize,
    /// Where the heap starts and ends, from the start of the table.
    heap: std::ops::Range<usize>,
}

impl FitsTable {
    fn new(keywords: &Keywords, limits: InputLimits) -> Result<Self, ReadError> {
        let (row_bytes, rows) = (keywords.count("NAXIS1")?, keywords.count("NAXIS2")?);
        let count = keywords.count("TFIELDS")?;
        if row_bytes > limits.max_message_bytes || count > MAX_COLUMNS {
            return Err(ReadError::Unreadable(format!(
                "a row has more than {MAX_COLUMNS} columns, or more than {} bytes (format.limits.max_message_bytes)",
                limits.max_message_bytes
            )));
        }
        let (mut columns, mut end) = (Vec::new(), 0);
        for number in 1..=count {
            let key = |name: &str| format!("{name}{number}");
            let form = keywords.text(&key("TFORM")).unwrap_or_default();
            let (start, parsed) = match keywords.text("XTENSION") {
                Some("TABLE") => (
                    keywords.count(&key("TBCOL"))?.saturating_sub(1),
                    text_form(form),
                ),
                _ => (end, binary_form(form)),
            };
            let (storage, width) =
                parsed.ok_or_else(|| invalid(format_args!("TFORM{number} is not a format")))?;
            end = start.saturating_add(width);
            if end > row_bytes {
                return Err(invalid(format_args!("column {number} ends beyond its row")));
            }
            columns.push(FitsColumn {
                storage,
                bytes: start..end,
                null: keywords
                    .text(&key("TNULL"))
                    .and_then(|null| null.parse().ok()),
                scale: keywords.number(&key("TSCAL")).unwrap_or(1.0),
                zero: keywords.number(&key("TZERO")).unwrap_or(0.0),
                is_split_time: form == "2D" && keywords.text(&key("TCTYP")).is_some(),
            });
        }
        let table_bytes = row_bytes.saturating_mul(rows);
        let heap_end = table_bytes.saturating_add(keywords.count("PCOUNT").unwrap_or(0));
        Ok(Self {
            columns,
            row_bytes,
            // Rows of no bytes could be asked for without end.
            rows: if row_bytes == 0 { 0 } else { rows },
            heap: keywords.count("THEAP").unwrap_or(table_bytes)..heap_end,
        })
    }

    fn read(
        &self,
        pass: &mut Pass,
        origin: &Origin,
        schema: &TableSchema,
        input: &mut dyn Read,
    ) -> Result<(), ReadError> {
        let limits = pass.settings.limits;
        // The heap comes after the rows, so a table that has one is read into memory.
        let mut whole = Vec::new();
        if self
            .columns
            .iter()
            .any(|column| matches!(column.storage, Storage::InHeap(_)))
        {
            if self.heap.end > limits.max_decompressed_bytes {
                return Err(compression::too_large(limits).into());
            }
            (&mut *input)
                .take(self.heap.end as u64)
                .read_to_end(&mut whole)?;
        }
        let heap = whole.get(self.heap.start..).unwrap_or_default();
        let (mut input, mut bytes, mut number) =
            (whole.as_slice().chain(input), vec![0; self.row_bytes], 0);
        // Many rows can point at the same part of the heap.
        let mut heap_budget = 4 * heap.len();
        table::read(pass, origin, schema, || {
            number += 1;
            if number > self.rows {
                return Ok(None);
            }
            input
                .read_exact(&mut bytes)
                .map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => invalid(format_args!(
                        "it is cut short in row {number} of {}",
                        self.rows
                    )),
                    _ => error.into(),
                })?;
            let mut values = MAX_VALUES;
            let cells = self
                .columns
                .iter()
                .map(|column| column.cell(&bytes, heap, &mut values, &mut heap_budget));
            let cells = cells.collect::<Option<_>>();
            cells.map(Some).ok_or_else(|| {
                invalid(format_args!(
                    "row {number} has too many values, or points beyond the heap"
                ))
            })
        })
    }
}

/// Such as `E14.7`: a letter and the width.
fn text_form(form: &str) -> Option<(Storage, usize)> {
    Some((
        Storage::Text,
        form.get(1..)?.split('.').next()?.parse().ok()?,
    ))
}

/// Such as `D`, `20A` or `1PE(90)`. Gives the bytes that it takes in a row too.
fn binary_form(form: &str) -> Option<(Storage, usize)> {
    let (count, letters) = form.split_at(form.find(|letter: char| !letter.is_ascii_digit())?);
    let count = if count.is_empty() {
        1
    } else {
        count.parse().ok()?
    };
    let cell_type = |letter: u8| {
        Some(match letter {
            b'L' => CellType::Logical,
            b'X' => CellType::Bit,
            b'B' => CellType::Byte,
            b'I' => CellType::Short,
            b'J' => CellType::Int,
            b'K' => CellType::Long,
            b'A' => CellType::Ascii,
            b'E' => CellType::Float,
            b'D' => CellType::Double,
            b'C' => CellType::Opaque(8),
            b'M' => CellType::Opaque(16),
            _ => return None,
        })
    };
    match *letters.as_bytes() {
        [b'P', letter, ..] => Some((Storage::InHeap(cell_type(letter)?), 8 * count.min(1))),
        [b'Q', letter, ..] => Some((Storage::InHeap(cell_type(letter)?), 16 * count.min(1))),
        [letter, ..] => Some((
            Storage::InRow(cell_type(letter)?, count),
            cell_type(letter)?.width(count)?,
        )),
        [] => None,
    }
}

impl FitsColumn {
    /// None if the cell is beyond the heap, or takes more `values` or `heap_bytes` than are left.
    fn cell(
        &self,
        row: &[u8],
        heap: &[u8],
        values: &mut usize,
        heap_bytes: &mut usize,
    ) -> Option<Datum<'static>> {
        let bytes = &row[self.bytes.clone()];
        let (cell_type, count, bytes, is_list) = match self.storage {
            Storage::Text => {
                let text = CellType::Ascii.decode(bytes, None, |text| text);
                let integer = text.text().and_then(|text| text.parse().ok());
                let is_scaled = (self.scale, self.zero) != (1.0, 0.0);
                let number = text
                    .text()
                    .and_then(|text| text.parse().ok())
                    .filter(|_| is_scaled);
                let is_null = integer.is_some() && integer == self.null;
                return Some(if is_null {
                    Datum::Null
                } else {
                    number.map_or(text, |number| self.convert(Datum::Number(number)))
                });
            }
            Storage::InRow(cell_type, count) => (cell_type, count, bytes, count != 1),
            Storage::InHeap(cell_type) => {
                let (count, start) = bytes.split_at(bytes.len() / 2);
                let [count, start] = [count, start].map(|half| {
                    half.iter()
                        .fold(0, |sum: usize, &byte| sum << 8 | usize::from(byte))
                });
                let width = cell_type.width(count)?;
                *heap_bytes = heap_bytes.checked_sub(width)?;
                (cell_type, count, heap.get(start..)?.get(..width)?, true)
            }
        };
        if !cell_type.is_one_value() {
            *values = values.checked_sub(count)?;
        }
        let cell = cell_type.decode(bytes, is_list.then_some(count), |item| self.convert(item));
        Some(match self.is_split_time {
            true => Datum::Number(
                cell.items()
                    .iter()
                    .map(|part| part.number().unwrap_or(f64::NAN))
                    .sum(),
            ),
            false => cell,
        })
    }

    fn convert(&self, item: Datum<'static>) -> Datum<'static> {
        match item {
            Datum::Integer(integer) if Some(integer) == self.null => Datum::Null,
            _ if (self.scale, self.zero) == (1.0, 0.0) => item,
            // This is how unsigned integers are stored, and an id must keep all its digits.
            Datum::Integer(integer) if self.scale == 1.0 && self.zero.fract() == 0.0 => {
                let exact = i128::from(integer).saturating_add(self.zero as i128);
                i64::try_from(exact)
                    .map_or_else(|_| Datum::Text(exact.to_string().into()), Datum::Integer)
            }
            _ => item.number().map_or(item, |number| {
                Datum::Number(self.zero + self.scale * number)
            }),
        }
    }
}
