//! The big-endian cells that FITS tables and VOTable streams have in common.

use crate::formats::datum::Datum;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CellType {
    Logical,
    Bit,
    Byte,
    Short,
    Int,
    Long,
    Float,
    Double,
    Ascii,
    Utf16,
    /// So many bytes that no light curve needs, such as a complex number.
    Opaque(usize),
}

impl CellType {
    /// The bytes of `count` items, unless that overflows.
    pub fn width(self, count: usize) -> Option<usize> {
        count.checked_mul(match self {
            Self::Bit => return Some(count.div_ceil(8)),
            Self::Logical | Self::Byte | Self::Ascii => 1,
            Self::Short | Self::Utf16 => 2,
            Self::Int | Self::Float => 4,
            Self::Long | Self::Double => 8,
            Self::Opaque(bytes) => bytes,
        })
    }

    /// Whether an array of it is one value, as a text is.
    pub fn is_one_value(self) -> bool {
        matches!(self, Self::Ascii | Self::Utf16 | Self::Opaque(_))
    }

    /// One cell. `convert` is applied to each number.
    pub fn decode(
        self,
        bytes: &[u8],
        list_length: Option<usize>,
        convert: impl Fn(Datum<'static>) -> Datum<'static>,
    ) -> Datum<'static> {
        let text = |text: &str| {
            Datum::Text(
                text.split('\0')
                    .next()
                    .unwrap_or_default()
                    .trim()
                    .to_owned()
                    .into(),
            )
        };
        match self {
            Self::Ascii => text(&String::from_utf8_lossy(bytes)),
            Self::Utf16 => text(&encoding_rs::UTF_16BE.decode_without_bom_handling(bytes).0),
            Self::Bit => match list_length {
                Some(length) => {
                    let bits = bytes
                        .iter()
                        .flat_map(|byte| (0..8).map(move |bit| byte & (0x80 >> bit) != 0));
                    Datum::List(bits.take(length).map(Datum::Flag).collect())
                }
                // Writers disagree on which bit of its byte a single one is.
                None => Datum::Flag(bytes.iter().any(|byte| *byte != 0)),
            },
            Self::Opaque(_) => Datum::Null,
            _ => {
                let mut items = bytes
                    .chunks_exact(self.width(1).unwrap_or(1))
                    .map(|item| convert(self.item(item)));
                if list_length.is_some() {
                    Datum::List(items.collect())
                } else {
                    items.next().unwrap_or(Datum::Null)
                }
            }
        }
    }

    fn item(self, bytes: &[u8]) -> Datum<'static> {
        let bits = bytes
            .iter()
            .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        match (self, bytes) {
            (Self::Logical, b"T" | b"t" | b"1") => Datum::Flag(true),
            (Self::Logical, b"F" | b"f" | b"0") => Datum::Flag(false),
            (Self::Byte | Self::Long, _) => Datum::Integer(bits.cast_signed()),
            (Self::Short, _) => Datum::Integer((bits as i16).into()),
            (Self::Int, _) => Datum::Integer((bits as i32).into()),
            (Self::Float, _) => Datum::Number(f32::from_bits(bits as u32).into()),
            (Self::Double, _) => Datum::Number(f64::from_bits(bits)),
            _ => Datum::Null,
        }
    }
}
