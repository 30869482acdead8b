//! The file that `loopwatch state export` writes.
//!
//! It is [`MAGIC`], a byte for the version, and one Zstandard frame with a checksum. The frame
//! holds whole objects and updates: each a tag, then the key and the value, both led by their
//! length in four bytes, little-endian. A zero tag ends them.

use std::io::{self, BufReader, Read, Write};

use super::{FormatError, StateRecord, UpdateRecord};

const MAGIC: &[u8; 16] = b"Loopwatch state\n";
const VERSION: u8 = 1;

const END: u8 = 0;
const STATE: u8 = 1;
const UPDATE: u8 = 2;

/// Far above any record, so that a damaged length cannot exhaust the memory.
const MAX_FIELD_BYTES: usize = 16 << 20;

/// One record of the file.
#[derive(Debug, Clone, PartialEq)]
pub enum BackupRecord {
    /// An object.
    State(StateRecord),
    /// An update that had not been scored.
    Update(UpdateRecord),
}

/// Writes the file.
pub struct BackupWriter<W: Write>(zstd::Encoder<'static, W>);

impl<W: Write> BackupWriter<W> {
    /// Begins it.
    ///
    /// # Errors
    /// If `out` fails; so do the other methods.
    pub fn new(mut out: W) -> io::Result<Self> {
        out.write_all(MAGIC)?;
        out.write_all(&[VERSION])?;
        let mut encoder = zstd::Encoder::new(out, 1)?;
        encoder.include_checksum(true)?;
        Ok(Self(encoder))
    }

    /// Adds an object, from [`StateRecord::encode`].
    pub fn state(&mut self, key: &[u8], value: &[u8]) -> io::Result<()> {
        self.record(STATE, key, value)
    }

    /// Adds a record of the observations topic.
    pub fn update(&mut self, key: &[u8], value: &[u8]) -> io::Result<()> {
        self.record(UPDATE, key, value)
    }

    /// Ends it. Without this it does not open.
    pub fn finish(mut self) -> io::Result<W> {
        self.0.write_all(&[END])?;
        self.0.finish()
    }

    fn record(&mut self, tag: u8, key: &[u8], value: &[u8]) -> io::Result<()> {
        self.0.write_all(&[tag])?;
        for field in [key, value] {
            self.0.write_all(&(field.len() as u32).to_le_bytes())?;
            self.0.write_all(field)?;
        }
        Ok(())
    }
}

/// Reads the file.
pub struct BackupReader<R: Read>(BufReader<zstd::Decoder<'static, BufReader<R>>>);

impl<R: Read> BackupReader<R> {
    /// Reads its beginning.
    ///
    /// # Errors
    /// If it is no export, or comes from a later release.
    pub fn new(mut input: R) -> Result<Self, FormatError> {
        let mut head = [0; MAGIC.len() + 1];
        let is_export = input.read_exact(&mut head).is_ok() && head.starts_with(MAGIC);
        match head[MAGIC.len()] {
            VERSION if is_export => {
                let decoder = zstd::Decoder::new(input).map_err(FormatError::damaged)?;
                Ok(Self(BufReader::new(decoder)))
            }
            version if is_export && version > VERSION => Err(FormatError::Newer(version)),
            _ => Err(FormatError::damaged(
                "`loopwatch state export` did not write it",
            )),
        }
    }

    /// The next record. None says that the file was whole.
    ///
    /// # Errors
    /// If the file is damaged or cut short, or a record comes from a later release.
    pub fn next_record(&mut self) -> Result<Option<BackupRecord>, FormatError> {
        let [tag] = self.array()?;
        if tag == END {
            // The checksum is tested when the end of the frame is read.
            return match self.0.read(&mut [0]).map_err(FormatError::damaged)? {
                0 => Ok(None),
                _ => Err(FormatError::damaged("bytes follow its end")),
            };
        }
        let (key, value) = (self.field()?, self.field()?);
        Ok(Some(match tag {
            STATE => BackupRecord::State(StateRecord::decode(Some(&key), &value)?),
            UPDATE => BackupRecord::Update(UpdateRecord::decode(Some(&key), &value)?),
            _ => return Err(FormatError::damaged("a record is of no known kind")),
        }))
    }

    fn field(&mut self) -> Result<Vec<u8>, FormatError> {
        let length = u32::from_le_bytes(self.array()?) as usize;
        if length > MAX_FIELD_BYTES {
            return Err(FormatError::damaged("a record is too long"));
        }
        let mut field = vec![0; length];
        self.fill(&mut field).map(|()| field)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        let mut array = [0; N];
        self.fill(&mut array).map(|()| array)
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<(), FormatError> {
        self.0
            .read_exact(buffer)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => FormatError::damaged("it is cut short"),
                _ => FormatError::damaged(error),
            })
    }
}
