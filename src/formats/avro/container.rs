//! Avro's object container: a header with the schema, then blocks of datums.

use std::io::{self, BufRead, Read};

use super::binary::{malformed, read_long};
use super::plan::MAX_SCHEMA_BYTES;
use crate::formats::InputLimits;
use crate::formats::compression::{self, Compression};
use crate::formats::outcome::{DecodeError, excerpt};

pub(in crate::formats) const MAGIC: &[u8; 4] = b"Obj\x01";
const SCHEMA_KEY: &[u8] = b"avro.schema";

#[derive(Clone, Copy)]
enum Codec {
    Null,
    Snappy,
    Stream(Compression),
}

pub(in crate::formats) struct Container<R> {
    input: R,
    limits: InputLimits,
    codec: Codec,
    marker: [u8; 16],
    pub schema: Vec<u8>,
}

impl<R: BufRead> Container<R> {
    /// Reads the header.
    pub fn open(input: R, limits: InputLimits) -> Result<Self, DecodeError> {
        let mut container = Self {
            input,
            limits,
            codec: Codec::Null,
            marker: [0; 16],
            schema: Vec::new(),
        };
        if container.array()? != *MAGIC {
            return Err(malformed("it does not begin as a container does"));
        }
        loop {
            let count = container.long()?;
            if count == 0 {
                break;
            } else if count < 0 {
                container.long()?;
            }
            (0..count.unsigned_abs()).try_for_each(|_| container.read_metadata())?;
        }
        container.marker = container.array()?;
        Ok(container)
    }

    pub fn is_at_end(&mut self) -> Result<bool, DecodeError> {
        Ok(self.input.fill_buf().map_err(unreadable)?.is_empty())
    }

    /// The number of datums in the next block, and their bytes.
    pub fn next_block(&mut self) -> Result<Option<(u64, Vec<u8>)>, DecodeError> {
        if self.is_at_end()? {
            return Ok(None);
        }
        let count = u64::try_from(self.long()?).map_err(|_| malformed("a count is negative"))?;
        let limits = self.limits;
        let stored = self.bytes(limits.max_decompressed_bytes, || {
            compression::too_large(limits)
        })?;
        if self.array()? != self.marker {
            return Err(malformed("a block does not end in the file's marker"));
        }
        let bytes = match self.codec {
            Codec::Null => stored,
            Codec::Snappy => expand_snappy(&stored, limits)?,
            Codec::Stream(compression) => compression.expand(&stored, limits)?,
        };
        Ok(Some((count, bytes)))
    }

    fn read_metadata(&mut self) -> Result<(), DecodeError> {
        let too_long = || {
            malformed(format!(
                "its header has an entry of more than {MAX_SCHEMA_BYTES} bytes"
            ))
        };
        let key = self.bytes(MAX_SCHEMA_BYTES, too_long)?;
        let value = self.bytes(MAX_SCHEMA_BYTES, too_long)?;
        match &key[..] {
            SCHEMA_KEY => self.schema = value,
            b"avro.codec" => {
                self.codec = match &value[..] {
                    b"null" => Codec::Null,
                    b"snappy" => Codec::Snappy,
                    b"deflate" => Codec::Stream(Compression::Deflate),
                    b"bzip2" => Codec::Stream(Compression::Bzip2),
                    b"xz" => Codec::Stream(Compression::Xz),
                    b"zstandard" => Codec::Stream(Compression::Zstandard),
                    other => {
                        let name = excerpt(&String::from_utf8_lossy(other));
                        return Err(malformed(format!("its codec, {name}, is none of Avro's")));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let mut array = [0; N];
        self.input.read_exact(&mut array).map_err(unreadable)?;
        Ok(array)
    }

    fn long(&mut self) -> Result<i64, DecodeError> {
        read_long(|| self.array().map(|[byte]| byte))
    }

    fn bytes(
        &mut self,
        limit: usize,
        too_long: impl Fn() -> DecodeError,
    ) -> Result<Vec<u8>, DecodeError> {
        let length =
            usize::try_from(self.long()?).map_err(|_| malformed("a length is negative"))?;
        if length > limit {
            return Err(too_long());
        }
        // The length may be false, so memory is allocated only as bytes arrive.
        let mut bytes = Vec::with_capacity(length.min(1 << 20));
        let read = (&mut self.input)
            .take(length as u64)
            .read_to_end(&mut bytes);
        if read.map_err(unreadable)? < length {
            return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
        }
        Ok(bytes)
    }
}

fn unreadable(error: io::Error) -> DecodeError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => malformed("it is cut short"),
        _ => malformed(error),
    }
}

/// Raw Snappy, then the CRC-32 of what it holds.
fn expand_snappy(stored: &[u8], limits: InputLimits) -> Result<Vec<u8>, DecodeError> {
    let (body, checksum) = stored
        .split_last_chunk()
        .ok_or_else(|| malformed("a block is cut short"))?;
    if snap::raw::decompress_len(body).map_err(compression::damaged)?
        > limits.max_decompressed_bytes
    {
        return Err(compression::too_large(limits));
    }
    let bytes = snap::raw::Decoder::new()
        .decompress_vec(body)
        .map_err(compression::damaged)?;
    if crc32fast::hash(&bytes) != u32::from_be_bytes(*checksum) {
        return Err(compression::damaged("a block's checksum is wrong"));
    }
    Ok(bytes)
}

/// A container of one datum, as ZTF sends them.
pub(in crate::formats) fn wrap(schema: &[u8], datum: &[u8]) -> Vec<u8> {
    const MARKER: &[u8; 16] = b"loopwatch marker";
    const ONE: &[u8] = &[2];
    let with_length = |bytes: &[u8]| {
        let (mut zigzag, mut length) = (bytes.len() << 1, Vec::new());
        while zigzag >= 0x80 {
            length.push(zigzag as u8 | 0x80);
            zigzag >>= 7;
        }
        [&length[..], &[zigzag as u8], bytes].concat()
    };
    let [key, schema, datum] = [SCHEMA_KEY, schema, datum].map(with_length);
    [MAGIC, ONE, &key, &schema, &[0], MARKER, ONE, &datum, MARKER].concat()
}
