//! Parquet, row by row.

use std::fs::File;
use std::io::Read;

use bytes::Bytes;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};

use super::origin::Origin;
use super::panics::catch_panics;
use super::pass::{Pass, ReadError};
use crate::formats::compression::{self, read_up_to};
use crate::formats::datum::Datum;

const DAMAGED: &str = "damaged Parquet";

/// Its index is at its end, so what is not a plain file has to be read into memory.
pub(super) fn read(
    pass: &mut Pass,
    origin: &Origin,
    input: &mut dyn Read,
) -> Result<(), ReadError> {
    let limits = pass.decoder.settings.limits;
    let file: Box<dyn FileReader> = if origin.nesting == 0 && origin.path.is_file() {
        Box::new(catch_panics(DAMAGED, || {
            SerializedFileReader::new(File::open(origin.path)?)
        })?)
    } else {
        let bytes = read_up_to(input, limits.max_decompressed_bytes)?;
        if bytes.len() > limits.max_decompressed_bytes {
            return Err(compression::too_large(limits).into());
        }
        Box::new(catch_panics(DAMAGED, || {
            SerializedFileReader::new(Bytes::from(bytes))
        })?)
    };
    let in_nanoseconds = columns_in_nanoseconds(&*file);
    let (name, mut rows) = (
        origin.name(),
        catch_panics(DAMAGED, || file.get_row_iter(None))?,
    );
    let mut number = 0_u64;
    while let Some(row) = catch_panics(DAMAGED, || rows.next().transpose())? {
        number += 1;
        let decoded = pass
            .decoder
            .interpret(&record(&row, &in_nanoseconds), Some(&name));
        pass.message(format_args!("row {number}: "), decoded, || None)?;
    }
    Ok(())
}

/// pandas writes such timestamps, and the library's rows give them as bare integers.
fn columns_in_nanoseconds(file: &dyn FileReader) -> Vec<String> {
    let columns = file
        .metadata()
        .file_metadata()
        .schema_descr()
        .columns()
        .iter();
    let stamps = columns.filter(|column| {
        matches!(column.logical_type_ref(), Some(LogicalType::Timestamp(stamp)) if stamp.unit == TimeUnit::NANOS)
    });
    stamps.map(|column| column.name().to_owned()).collect()
}

fn record<'a>(row: &'a Row, in_nanoseconds: &[String]) -> Datum<'a> {
    let fields = row.get_column_iter().map(|(name, field)| match field {
        Field::Long(count) if in_nanoseconds.contains(name) => {
            (name.into(), Datum::Instant(*count as f64 / 1e9))
        }
        _ => (name.into(), datum(field, in_nanoseconds)),
    });
    Datum::Record(fields.collect())
}

fn datum<'a>(field: &'a Field, in_nanoseconds: &[String]) -> Datum<'a> {
    match field {
        Field::Bool(flag) => Datum::Flag(*flag),
        Field::Byte(integer) => Datum::Integer((*integer).into()),
        Field::Short(integer) => Datum::Integer((*integer).into()),
        Field::Int(integer) => Datum::Integer((*integer).into()),
        Field::Long(integer) => Datum::Integer(*integer),
        Field::UByte(integer) => Datum::Integer((*integer).into()),
        Field::UShort(integer) => Datum::Integer((*integer).into()),
        Field::UInt(integer) => Datum::Integer((*integer).into()),
        Field::ULong(_) | Field::Decimal(_) => Datum::Text(field.to_string().into()),
        Field::Float16(number) => Datum::Number(number.to_f64()),
        Field::Float(number) => Datum::Number((*number).into()),
        Field::Double(number) => Datum::Number(*number),
        Field::Str(text) => Datum::Text(text.into()),
        // astropy writes its strings as bytes.
        Field::Bytes(bytes) => bytes.as_utf8().map_or(Datum::Null, |text| {
            Datum::Text(text.trim_end_matches('\0').into())
        }),
        Field::Date(days) => Datum::Instant(f64::from(*days) * 86_400.0),
        Field::TimestampMillis(count) => Datum::Instant(*count as f64 / 1e3),
        Field::TimestampMicros(count) => Datum::Instant(*count as f64 / 1e6),
        Field::Group(row) => record(row, in_nanoseconds),
        Field::ListInternal(list) => Datum::List(
            list.elements()
                .iter()
                .map(|item| datum(item, in_nanoseconds))
                .collect(),
        ),
        Field::Null | Field::TimeMillis(_) | Field::TimeMicros(_) | Field::MapInternal(_) => {
            Datum::Null
        }
    }
}
