//! The parts of Avro's binary encoding that containers and datums share.

use crate::formats::datum::Datum;
use crate::formats::outcome::{DecodeError, MALFORMED};

#[cold]
pub(super) fn malformed(problem: impl std::fmt::Display) -> DecodeError {
    DecodeError::new(MALFORMED, format!("it is not valid Avro: {problem}"))
}

/// Avro's variable-length, zigzag integer, from the bytes that `next` gives.
#[inline(always)]
pub(super) fn read_long(next: impl FnMut() -> Result<u8, DecodeError>) -> Result<i64, DecodeError> {
    try_read_long(next)?.ok_or_else(|| malformed("an integer is too long"))
}

/// As [`read_long`], with None for one that is too long.
#[inline(always)]
pub(super) fn try_read_long<E>(mut next: impl FnMut() -> Result<u8, E>) -> Result<Option<i64>, E> {
    let mut bits = 0_u64;
    for shift in (0..70).step_by(7) {
        let byte = next()?;
        bits |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(Some((bits >> 1).cast_signed() ^ -(bits & 1).cast_signed()));
        }
    }
    Ok(None)
}

/// A two's-complement, big-endian integer over 10 to the power `scale`. A whole number keeps all its
/// digits, since it may be an id. A fraction is rounded once, as its digits would be.
pub(super) fn decimal(bytes: &[u8], scale: i64) -> Datum<'static> {
    let sign = -i8::from(bytes.first().is_some_and(|byte| *byte >= 0x80));
    let exact = bytes.iter().try_fold(i128::from(sign), |sum, &byte| {
        Some(sum.checked_mul(256)? | i128::from(byte))
    });
    let digits = match (exact, scale) {
        (Some(whole), 0) => {
            return i64::try_from(whole)
                .map_or_else(|_| Datum::Text(whole.to_string().into()), Datum::Integer);
        }
        (Some(whole), _) => whole.to_string(),
        (None, _) => bytes
            .iter()
            .fold(f64::from(sign), |sum, &byte| 256.0 * sum + f64::from(byte))
            .to_string(),
    };
    Datum::Number(
        format!("{digits}e{}", scale.saturating_neg())
            .parse()
            .unwrap_or(f64::NAN),
    )
}
