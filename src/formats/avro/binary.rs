//! The parts of Avro's binary encoding that containers and datums share.

use crate::formats::outcome::{DecodeError, MALFORMED};

#[cold]
pub(super) fn malformed(problem: impl std::fmt::Display) -> DecodeError {
    DecodeError::new(MALFORMED, format!("it is not valid Avro: {problem}"))
}

/// Avro's variable-length, zigzag integer, from the bytes that `next` gives.
#[inline(always)]
pub(super) fn read_long(
    mut next: impl FnMut() -> Result<u8, DecodeError>,
) -> Result<i64, DecodeError> {
    let mut bits = 0_u64;
    for shift in (0..70).step_by(7) {
        let byte = next()?;
        bits |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok((bits >> 1).cast_signed() ^ -(bits & 1).cast_signed());
        }
    }
    Err(malformed("an integer is too long"))
}
