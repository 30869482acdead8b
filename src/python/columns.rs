//! Tables as they cross between Python and Rust.

use pyo3::prelude::*;
use serde_json::Value;

use crate::formats::PlainRecord;
use crate::series::Update;

/// A missing cell is NaN or `None`.
#[derive(FromPyObject, IntoPyObject)]
pub(super) enum ColumnData {
    /// The bytes of an array of `f64`.
    Numbers(#[pyo3(from_py_with = bytes)] Vec<u8>),
    Texts(Vec<Option<String>>),
}

fn bytes(object: &Bound<PyAny>) -> PyResult<Vec<u8>> {
    Ok(object.extract::<&[u8]>()?.to_vec())
}

/// Each with its title.
pub(super) type Columns = Vec<(String, ColumnData)>;

pub(super) fn numbers(bytes: &[u8]) -> impl Iterator<Item = f64> {
    let (whole, _) = bytes.as_chunks();
    whole.iter().copied().map(f64::from_ne_bytes)
}

pub(super) fn to_bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_ne_bytes).collect()
}

impl ColumnData {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(bytes) => bytes.len() / size_of::<f64>(),
            Self::Texts(texts) => texts.len(),
        }
    }

    /// Appends a cell's JSON, in which NaN and the infinities are null.
    pub fn write_cell(&self, row: usize, json: &mut Vec<u8>) -> serde_json::Result<()> {
        match self {
            Self::Numbers(bytes) => {
                let cell = bytes.as_chunks().0.get(row).copied();
                serde_json::to_writer(json, &cell.map(f64::from_ne_bytes))
            }
            Self::Texts(texts) => serde_json::to_writer(json, &texts.get(row)),
        }
    }

    fn push(&mut self, cell: Value) {
        match (&mut *self, cell) {
            (Self::Texts(texts), Value::String(text)) => texts.push(Some(text)),
            (Self::Texts(texts), _) => texts.push(None),
            (Self::Numbers(bytes), cell @ (Value::Null | Value::Number(_))) => {
                bytes.extend(cell.as_f64().unwrap_or(f64::NAN).to_ne_bytes());
            }
            // The column has had only nulls.
            (Self::Numbers(_), cell) => {
                *self = Self::Texts(vec![None; self.len()]);
                self.push(
                    cell.as_str()
                        .map_or_else(|| cell.to_string(), str::to_owned)
                        .into(),
                );
            }
        }
    }
}

/// Gathers observations into a column for each field that `loopwatch decode` prints.
#[derive(Default)]
pub(super) struct ObservationTable {
    pub columns: Columns,
    rows: usize,
}

impl ObservationTable {
    pub fn add(&mut self, update: &Update) -> anyhow::Result<()> {
        for record in PlainRecord::all(update) {
            let Value::Object(mut fields) = serde_json::to_value(record)? else {
                anyhow::bail!("an observation is a record");
            };
            for (title, column) in &mut self.columns {
                column.push(fields.remove(title).unwrap_or_default());
            }
            for (title, cell) in fields {
                let missing = std::iter::repeat_n(f64::NAN, self.rows);
                let mut column = ColumnData::Numbers(to_bytes(missing));
                column.push(cell);
                self.columns.push((title, column));
            }
            self.rows += 1;
        }
        Ok(())
    }
}
