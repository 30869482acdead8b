//! Tells from a file's first bytes what it is, and unpacks it.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use super::lines::{self, Lines};
use super::reading::{InputReader, ReadError};
use super::walk;
use crate::formats::compression::{Compression, read_up_to};
use crate::formats::{Encoding, avro};

/// Enough to hold the header of a tar archive.
const HEAD_BYTES: usize = 512;

/// A compressed packet in a compressed archive is wrapped three times.
const MAX_NESTING: usize = 4;

/// A night's archive is far larger than any limit on a message, but no real one shrinks so much.
const MAX_EXPANSION: u64 = 200;

/// Where bytes come from.
#[derive(Clone)]
pub(super) struct Origin<'a> {
    /// For the user.
    pub label: String,
    /// The file's name, without the ending of a compression that has been undone.
    pub file_name: PathBuf,
    /// The file on disk: this one, or the archive that holds it.
    pub path: &'a Path,
    pub is_named: bool,
    /// How many archives and compressions lie between that and these bytes.
    pub nesting: usize,
    /// The bytes read from the disk so far.
    consumed: &'a Cell<u64>,
}

impl<'a> Origin<'a> {
    pub fn of_file(path: &'a Path, is_named: bool, consumed: &'a Cell<u64>) -> Self {
        let (label, file_name) = match walk::is_standard_input(path) {
            true => ("standard input".to_owned(), "stdin".into()),
            false => (
                path.display().to_string(),
                path.file_name().unwrap_or_default().into(),
            ),
        };
        Self {
            label,
            file_name,
            path,
            is_named,
            nesting: 0,
            consumed,
        }
    }

    /// What stands in for a missing id.
    pub fn name(&self) -> String {
        self.file_name
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    fn has_ending(&self, endings: &[&str]) -> bool {
        let ending = self.file_name.extension().unwrap_or_default();
        endings
            .iter()
            .any(|other| ending.eq_ignore_ascii_case(other))
    }
}

/// Reports the bytes that pass.
pub(super) struct CountingReader<'a, R> {
    input: R,
    consumed: &'a Cell<u64>,
    advance: &'a dyn Fn(u64),
}

impl<'a, R> CountingReader<'a, R> {
    pub fn new(input: R, consumed: &'a Cell<u64>, advance: &'a dyn Fn(u64)) -> Self {
        Self {
            input,
            consumed,
            advance,
        }
    }
}

impl<R: Read> Read for CountingReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.consumed.update(|consumed| consumed + count as u64);
        (self.advance)(count as u64);
        Ok(count)
    }
}

/// Fails once a stream is both large and out of all proportion to the file that it comes from.
struct ExpansionLimiter<'a> {
    input: Box<dyn Read + 'a>,
    produced: u64,
    limit: u64,
    consumed: &'a Cell<u64>,
}

impl Read for ExpansionLimiter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.produced += count as u64;
        if self.produced > self.limit.max(MAX_EXPANSION * self.consumed.get()) {
            return Err(io::Error::other(format!(
                "it expands more than {MAX_EXPANSION} times, to more than {} bytes (format.limits.max_decompressed_bytes)",
                self.limit
            )));
        }
        Ok(count)
    }
}

impl InputReader<'_> {
    pub(super) fn read(&mut self, origin: &Origin, input: &mut dyn Read) -> Result<(), ReadError> {
        if origin.nesting > MAX_NESTING {
            return Err(ReadError::Unreadable(format!(
                "it is packed more than {MAX_NESTING} times over"
            )));
        }
        let head = read_up_to(&mut *input, HEAD_BYTES)?;
        let whole = &mut head.as_slice().chain(input);
        let settings = &self.decoder.settings;
        let is_datum = matches!(settings.encoding, Encoding::Confluent | Encoding::AvroDatum);
        let is_packet = is_datum || origin.has_ending(&["avro", "bin"]);
        if let Some(compression) = Compression::detect(&head) {
            self.decompress(origin, compression, whole)
        } else if head.starts_with(avro::MAGIC) {
            self.container(origin, whole)
        } else if head.starts_with(b"PAR1") {
            self.parquet(origin, whole)
        } else if head.get(257..262) == Some(b"ustar") {
            self.archive(origin, whole)
        } else if let Some(kind) = unsupported_format(&head) {
            Err(ReadError::NotData(format!(
                "it is {kind}, which Loopwatch does not read: save it as CSV"
            )))
        } else if !is_packet && let Some(encoding) = lines::encoding_of(&head) {
            let mut lines = Lines::new(whole, encoding, settings.limits);
            lines.look_ahead(1)?;
            let opens_json = lines
                .ahead()
                .next()
                .map(|line| line.text.trim_start().starts_with(['{', '[']));
            match opens_json {
                None => Err(ReadError::NotData("it is empty".to_owned())),
                Some(true) => self.json(origin, lines),
                Some(false) => self.table_or_json(origin, lines),
            }
        } else {
            self.packet(origin, whole, is_packet)
        }
    }

    /// JSON lines may have a comment or a title above them.
    fn table_or_json(&mut self, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
        lines.look_ahead(20)?;
        let records = lines
            .ahead()
            .filter(|line| line.text.trim_start().starts_with("{\""))
            .count();
        if 2 * records
            >= lines
                .ahead()
                .filter(|line| !line.is_comment())
                .count()
                .max(1)
        {
            self.json(origin, lines)
        } else {
            self.table(origin, lines)
        }
    }

    fn decompress(
        &mut self,
        origin: &Origin,
        compression: Compression,
        input: &mut dyn Read,
    ) -> Result<(), ReadError> {
        let mut inner = Origin {
            nesting: origin.nesting + 1,
            ..origin.clone()
        };
        if origin.has_ending(&["gz", "bz2", "xz", "zst"]) {
            inner.file_name.set_extension("");
        }
        let mut expanding = ExpansionLimiter {
            input: compression.open(BufReader::new(input))?,
            produced: 0,
            limit: self.decoder.settings.limits.max_decompressed_bytes as u64,
            consumed: origin.consumed,
        };
        self.read(&inner, &mut expanding)
    }

    /// Each member is judged as a file in a folder is.
    fn archive(&mut self, origin: &Origin, input: &mut dyn Read) -> Result<(), ReadError> {
        for member in tar::Archive::new(&mut *input).entries()? {
            let mut member = member?;
            let path = member.path()?.into_owned();
            let file_name = path.file_name().unwrap_or_default();
            if !member.header().entry_type().is_file()
                || walk::is_auxiliary(&file_name.to_string_lossy())
            {
                continue;
            }
            let inner = Origin {
                label: format!("{} in {}", path.display(), origin.label),
                file_name: file_name.into(),
                is_named: false,
                nesting: origin.nesting + 1,
                ..origin.clone()
            };
            let outcome = self.read(&inner, &mut member);
            self.finish_file(&inner, outcome)
                .map_err(ReadError::Destination)?;
        }
        // A compression's checksum comes last.
        io::copy(input, &mut io::sink())?;
        Ok(())
    }
}

fn unsupported_format(head: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], _); 8] = [
        (b"PK\x03\x04", "a ZIP archive or a workbook"),
        (b"\xd0\xcf\x11\xe0", "a workbook"),
        (b"SIMPLE  =", "FITS"),
        (b"\x89HDF", "HDF5"),
        (b"<?xml", "XML or a VOTable"),
        (b"<VOTABLE", "a VOTable"),
        (b"\xff\xfe\0\0", "text in UTF-32"),
        (b"\0\0\xfe\xff", "text in UTF-32"),
    ];
    kinds
        .into_iter()
        .find_map(|(magic, kind)| head.starts_with(magic).then_some(kind))
}
