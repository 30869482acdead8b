//! Plain observations: the rows of a table, and the records of any JSON, Avro or Parquet.

mod layout;
mod number;
mod output;
mod records;
mod time;
mod titles;

pub(super) use layout::{Layout, RowError};
pub(super) use number::{decimal_mark_of, parse as parse_number};
pub use output::{PlainRecord, plain_json};
pub(super) use records::Records;
pub(super) use time::{MJD_ZERO, looks_like_time};

use super::InputLimits;
use super::outcome::DecodeError;
use crate::series::Position;

pub(super) const MAX_BAND_BYTES: usize = 64;

pub(super) fn check_id(id: &str, limits: InputLimits) -> Result<&str, DecodeError> {
    match limits.max_id_bytes {
        limit if id.len() > limit => Err(DecodeError::over_limit(
            "the id",
            limit,
            "bytes",
            "max_id_bytes",
        )),
        _ => Ok(id),
    }
}

/// None unless both are there, and on the sky.
pub(super) fn position(ra: Option<f64>, dec: Option<f64>) -> Option<Position> {
    let ra = ra.filter(|ra| (0.0..=360.0).contains(ra))?;
    let dec = dec.filter(|dec| (-90.0..=90.0).contains(dec))?;
    Some(Position { ra, dec })
}

/// Why text is no number or no time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::formats) enum ParseFailure {
    Invalid,
    /// It could mean two things. This says which, and how to choose.
    Ambiguous(&'static str),
}

/// Whether a cell holds one of the usual ways to say "no value".
fn is_blank(text: &str) -> bool {
    const WORDS: [&str; 12] = [
        "", "-", "--", "---", "?", "na", "n/a", "#n/a", "null", "none", "nat", "masked",
    ];
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}
