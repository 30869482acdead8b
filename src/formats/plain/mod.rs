//! Plain observations: the rows of a table, and the records of any JSON, Avro or Parquet.
//!
//! A [`TableSchema`] holds a table's titles and metadata. From it `finder.rs` works out which column
//! is what, by the usual titles (`titles.rs`) and the known archives (`archives.rs`). For a file,
//! `plausibility.rs` checks that against the first rows. Then `row.rs` reads each row.

mod archives;
mod cell;
mod cuts;
mod description;
mod finder;
mod layout;
mod number;
mod output;
mod plausibility;
mod records;
mod row;
mod schema;
mod time;
mod time_column;
mod titles;

pub(super) use archives::UNTITLED_ARCHIVES;
pub(super) use cell::{MAX_BAND_BYTES, ParseFailure, check_id, is_blank, position};
pub(super) use layout::Layout;
pub(super) use number::{decimal_mark_of, parse as parse_number};
pub use output::{PlainRecord, plain_json};
pub(super) use records::Records;
pub(super) use row::RowError;
pub(super) use schema::{ColumnInfo, Sample, TableSchema};
pub(super) use time::{MJD_ZERO, looks_like_time};
