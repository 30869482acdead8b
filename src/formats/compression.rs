//! Compressed streams, and reading no more than a limit.

use std::io::{self, BufRead, Read};

use super::InputLimits;
use super::outcome::{DecodeError, MALFORMED};

/// The most memory that an xz stream may ask for. `xz -9` asks for 65 MiB.
const XZ_MEMORY: u64 = 128 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Deflate,
    Gzip,
    Bzip2,
    Xz,
    Zstandard,
}

impl Compression {
    /// By the first bytes.
    pub fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstandard),
            _ => None,
        }
    }

    pub fn open<'a>(self, input: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
        use liblzma::stream::{CONCATENATED, Stream};
        Ok(match self {
            Self::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(input)),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(XZ_MEMORY, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(input, stream))
            }
            Self::Zstandard => Box::new(zstd::Decoder::with_buffer(input)?),
        })
    }

    /// All of `bytes`, decompressed.
    pub fn expand(self, bytes: &[u8], limits: InputLimits) -> Result<Vec<u8>, DecodeError> {
        let limit = limits.max_decompressed_bytes;
        let expanded = self.open(bytes).and_then(|input| read_up_to(input, limit));
        match expanded.map_err(damaged)? {
            expanded if expanded.len() > limit => Err(too_large(limits)),
            expanded => Ok(expanded),
        }
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> DecodeError {
    DecodeError::new(MALFORMED, format!("it does not decompress: {cause}"))
}

pub(super) fn too_large(limits: InputLimits) -> DecodeError {
    let limit = limits.max_decompressed_bytes;
    DecodeError::over_limit("decompressed, it", limit, "bytes", "max_decompressed_bytes")
}

/// Reads to the end, or to one byte more than `limit`.
pub(super) fn read_up_to(input: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit.min(128 << 10));
    input.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
