//! Small rules about single cells, which tables and packets share.

use crate::formats::InputLimits;
use crate::formats::outcome::DecodeError;
use crate::series::Position;

pub(in crate::formats) const MAX_BAND_BYTES: usize = 64;

pub(in crate::formats) fn check_id(id: &str, limits: InputLimits) -> Result<&str, DecodeError> {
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
pub(in crate::formats) fn position(ra: Option<f64>, dec: Option<f64>) -> Option<Position> {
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
pub(in crate::formats) fn is_blank(text: &str) -> bool {
    const WORDS: [&str; 12] = [
        "", "-", "--", "---", "?", "na", "n/a", "#n/a", "null", "none", "nat", "masked",
    ];
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// The number that stands for a field or a camera: itself, or a hash of its name.
pub(super) fn field_number(name: &str) -> u32 {
    // A table with a blank in the column has been through floating point, and writes 416.0.
    let whole = name.strip_suffix(".0").unwrap_or(name);
    whole
        .parse()
        .unwrap_or_else(|_| crc32fast::hash(name.as_bytes()))
}
