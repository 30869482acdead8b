//! Shortcuts for the fields that make up nearly all of a packet: a primitive, or a union of one
//! with null. Each returns the bytes that follow. At anything unusual it gives up, and leaves the
//! field to the reader, which also has the words for an error.

use super::binary::try_read_long;
use crate::formats::table::Cell;

#[derive(Clone, Copy)]
pub(super) enum Primitive {
    Boolean,
    Long,
    Float,
    Double,
    Text,
}

#[derive(Clone, Copy)]
pub(super) struct PrimitiveType {
    pub primitive: Primitive,
    /// In a union, whether null comes first (0) or second (1).
    pub null_branch: Option<u8>,
}

impl PrimitiveType {
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> Option<(Cell<'_>, &[u8])> {
        let (is_null, bytes) = self.branch(bytes)?;
        Some(match self.primitive {
            _ if is_null => (Cell::Null, bytes),
            Primitive::Boolean => {
                let (byte, rest) = bytes.split_first()?;
                (Cell::Flag(*byte != 0), rest)
            }
            Primitive::Long => {
                let (integer, rest) = long(bytes)?;
                (Cell::Integer(integer), rest)
            }
            Primitive::Float => {
                let (float, rest) = bytes.split_first_chunk()?;
                (Cell::Number(f32::from_le_bytes(*float).into()), rest)
            }
            Primitive::Double => {
                let (double, rest) = bytes.split_first_chunk()?;
                (Cell::Number(f64::from_le_bytes(*double)), rest)
            }
            Primitive::Text => {
                let (length, rest) = long(bytes)?;
                let (text, rest) = rest.split_at_checked(length.try_into().ok()?)?;
                (Cell::Text(str::from_utf8(text).ok()?), rest)
            }
        })
    }

    #[inline(always)]
    pub fn skip(self, bytes: &[u8]) -> Option<&[u8]> {
        match (self.branch(bytes)?, self.primitive) {
            ((true, rest), _) => Some(rest),
            ((false, rest), Primitive::Long) => rest.get(long_length(rest)?..),
            _ => None,
        }
    }

    /// Whether the value is null, and the bytes after the union's branch.
    #[inline(always)]
    fn branch(self, bytes: &[u8]) -> Option<(bool, &[u8])> {
        match (self.null_branch, bytes) {
            (None, _) => Some((false, bytes)),
            (Some(null), [tag @ (0 | 2), rest @ ..]) => Some((*tag == 2 * null, rest)),
            _ => None,
        }
    }
}

/// Skips up to `count` unions whose branches have these widths. Returns how many are left.
///
/// Neighbours mostly take the same branch. With a loop for each branch the processor can run ahead
/// on that guess, and need not wait for one byte to find the next.
#[inline(always)]
pub(super) fn skip_unions(bytes: &[u8], count: u32, widths: [u8; 2]) -> (u32, &[u8]) {
    let (mut left, mut length) = (count, 0);
    loop {
        let before = left;
        for (tag, width) in [(2, widths[1]), (0, widths[0])] {
            while left > 0 && bytes.get(length) == Some(&tag) {
                length += 1 + usize::from(width);
                left -= 1;
            }
        }
        if left == 0 || left == before {
            return bytes
                .get(length..)
                .map_or((count, bytes), |rest| (left, rest));
        }
    }
}

/// An integer ends with the first byte whose top bit is clear, and has ten at most.
#[inline(always)]
fn long_length(bytes: &[u8]) -> Option<usize> {
    let ends = !u128::from_le_bytes(*bytes.first_chunk()?) & 0x8080_8080_8080_8080_8080;
    (ends != 0).then(|| ends.trailing_zeros() as usize / 8 + 1)
}

#[inline(always)]
fn long(mut bytes: &[u8]) -> Option<(i64, &[u8])> {
    let integer = try_read_long(|| bytes.split_off_first().copied().ok_or(()));
    Some((integer.ok()??, bytes))
}
