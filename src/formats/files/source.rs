//! Tells from a file's first bytes what it is, and unpacks it.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::lines::{self, Lines};
use super::origin::Origin;
use super::pass::{Pass, ReadError};
use super::walk::{self, InputFile};
use super::{documents, fits, packets, parquet, text, votable, workbook};
use crate::formats::compression::{self, Compression, read_up_to};
use crate::formats::{Encoding, avro};

/// Enough to hold the header of a tar archive.
const HEAD_BYTES: usize = 512;

/// A compressed packet in a compressed archive is wrapped three times.
const MAX_NESTING: usize = 4;

/// A night's archive is far larger than any limit on a message, but no real one shrinks so much.
const MAX_EXPANSION: u64 = 200;

/// Reports the bytes that pass.
struct CountingReader<'a, R> {
    input: R,
    consumed: &'a Cell<u64>,
    advance: &'a dyn Fn(u64),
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

/// Reads every file that the paths stand for.
pub(super) fn read_all(
    pass: &mut Pass,
    paths: &[PathBuf],
    advance: &dyn Fn(u64),
) -> anyhow::Result<()> {
    for InputFile { path, is_named } in walk::files(paths)? {
        let folder = path.parent().unwrap_or(Path::new(""));
        pass.decoder.schemas.nearby = ["", "schemas", "../schemas"]
            .map(|place| folder.join(place))
            .into();
        let consumed = &Cell::new(0);
        let origin = Origin::of_file(&path, is_named, consumed);
        let mut read_counting = |input: &mut dyn Read| {
            read(
                pass,
                &origin,
                &mut CountingReader {
                    input,
                    consumed,
                    advance,
                },
            )
        };
        let outcome = match walk::is_standard_input(&path) {
            true => read_counting(&mut io::stdin().lock()),
            false => File::open(&path)
                .map_err(ReadError::from)
                .and_then(|mut file| read_counting(&mut file)),
        };
        pass.finish_file(&origin, outcome)?;
    }
    Ok(())
}

fn read(pass: &mut Pass, origin: &Origin, input: &mut dyn Read) -> Result<(), ReadError> {
    if origin.nesting > MAX_NESTING {
        return Err(ReadError::Unreadable(format!(
            "it is packed more than {MAX_NESTING} times over"
        )));
    }
    let head = read_up_to(&mut *input, HEAD_BYTES)?;
    let whole = &mut head.as_slice().chain(input);
    let is_datum = matches!(
        pass.settings.encoding,
        Encoding::Confluent | Encoding::AvroDatum
    );
    let is_packet = is_datum || origin.has_ending(&["avro", "bin"]);
    if let Some(compression) = Compression::detect(&head) {
        decompress(pass, origin, compression, whole)
    } else if head.starts_with(avro::MAGIC) {
        packets::container(pass, origin, whole)
    } else if head.starts_with(b"PAR1") {
        parquet::read(pass, origin, whole)
    } else if head.starts_with(fits::MAGIC) {
        fits::read(pass, origin, whole)
    } else if head.starts_with(b"PK\x03\x04") {
        read_zip(pass, origin, whole)
    } else if head.get(257..262) == Some(b"ustar") {
        read_tar(pass, origin, whole)
    } else if let Some(kind) = unsupported_format(&head) {
        Err(ReadError::NotData(format!(
            "it is {kind}, which Loopwatch does not read: save it as CSV"
        )))
    } else if !is_packet && let Some(encoding) = lines::encoding_of(&head) {
        read_text(
            pass,
            origin,
            Lines::new(whole, encoding, pass.settings.limits),
        )
    } else {
        packets::single(pass, origin, whole, is_packet)
    }
}

/// JSON, XML or a table.
fn read_text(pass: &mut Pass, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
    lines.look_ahead(20)?;
    let Some(first) = lines.ahead().next().map(|line| line.text.trim_start()) else {
        return Err(ReadError::NotData("it is empty".to_owned()));
    };
    let is_xml = ["<?xml", "<VOTABLE", "<!DOCTYPE", "<!--"]
        .iter()
        .any(|start| first.starts_with(start));
    // JSON lines may have a comment or a title above them.
    let records = lines
        .ahead()
        .filter(|line| line.text.trim_start().starts_with("{\""))
        .count();
    let others = lines.ahead().filter(|line| !line.is_comment()).count();
    if is_xml {
        votable::read(pass, origin, lines.into_text(|_| true)?.trim_start())
    } else if first.starts_with(['{', '[']) || 2 * records >= others.max(1) {
        documents::read(pass, origin, lines)
    } else {
        text::read(pass, origin, lines)
    }
}

fn decompress(
    pass: &mut Pass,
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
        limit: pass.settings.limits.max_decompressed_bytes as u64,
        consumed: origin.consumed,
    };
    read(pass, &inner, &mut expanding)
}

fn read_member(
    pass: &mut Pass,
    archive: &Origin,
    path: &Path,
    input: &mut dyn Read,
) -> Result<(), ReadError> {
    let file_name = path.file_name().unwrap_or_default();
    if walk::is_auxiliary(&file_name.to_string_lossy()) {
        return Ok(());
    }
    let inner = archive.member(&path.display().to_string(), file_name);
    let outcome = read(pass, &inner, input);
    pass.finish_file(&inner, outcome)
        .map_err(ReadError::Destination)
}

fn read_tar(pass: &mut Pass, origin: &Origin, input: &mut dyn Read) -> Result<(), ReadError> {
    for member in tar::Archive::new(&mut *input).entries()? {
        let mut member = member?;
        if member.header().entry_type().is_file() {
            let path = member.path()?.into_owned();
            read_member(pass, origin, &path, &mut member)?;
        }
    }
    // A compression's checksum comes last.
    io::copy(input, &mut io::sink())?;
    Ok(())
}

/// A workbook, or an archive of files. Its index is at its end, so it is read into memory.
fn read_zip(pass: &mut Pass, origin: &Origin, input: &mut dyn Read) -> Result<(), ReadError> {
    let limits = pass.settings.limits;
    let bytes = read_up_to(input, limits.max_decompressed_bytes)?;
    if bytes.len() > limits.max_decompressed_bytes {
        return Err(compression::too_large(limits).into());
    }
    let damaged =
        |error| ReadError::Unreadable(format!("it is a damaged ZIP archive or workbook: {error}"));
    let mut archive = ZipArchive::new(Cursor::new(&bytes[..])).map_err(damaged)?;
    let is_workbook = archive.by_name("xl/workbook.xml").is_ok();
    let (members_before, mut produced) = (pass.files_judged(), 0);
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(damaged)?;
        let (path, is_file) = (
            PathBuf::from(&*member.name().map_err(damaged)?),
            member.is_file(),
        );
        // The limit is on all the members together.
        let mut member = ExpansionLimiter {
            input: Box::new(member),
            produced,
            limit: limits.max_decompressed_bytes as u64,
            consumed: origin.consumed,
        };
        if is_file && !is_workbook {
            read_member(pass, origin, &path, &mut member)?;
        }
        io::copy(&mut member, &mut io::sink())?;
        produced = member.produced;
        if is_workbook && produced > member.limit {
            return Err(compression::too_large(limits).into());
        }
    }
    if is_workbook {
        workbook::read(pass, origin, &bytes)
    } else if pass.files_judged() == members_before {
        Err(ReadError::NotData(
            "it is a ZIP archive that holds no light curve".to_owned(),
        ))
    } else {
        Ok(())
    }
}

fn unsupported_format(head: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], _); 4] = [
        (
            b"\xd0\xcf\x11\xe0",
            "a workbook in Excel's old format, or with a password",
        ),
        (b"\x89HDF", "HDF5"),
        (b"\xff\xfe\0\0", "text in UTF-32"),
        (b"\0\0\xfe\xff", "text in UTF-32"),
    ];
    kinds
        .into_iter()
        .find_map(|(magic, kind)| head.starts_with(magic).then_some(kind))
}
