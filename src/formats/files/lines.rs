//! The lines of a text file, in whichever encoding and with whichever line breaks.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::formats::InputLimits;

/// The look ahead ends here, however few lines that is, once there are two.
const MAX_LOOKAHEAD_BYTES: usize = 4 << 20;

/// None if the bytes are not text.
pub(super) fn encoding_of(head: &[u8]) -> Option<&'static Encoding> {
    let is_text = |byte: &u8| *byte >= b' ' || b"\t\n\r\x0c\x1a".contains(byte);
    let pairs = head.as_chunks::<2>().0;
    let is_mostly_ascii = |low: usize| {
        let ascii = pairs
            .iter()
            .filter(|pair| is_text(&pair[low]) && pair[1 - low] == 0);
        2 * ascii.count() > pairs.len()
    };
    match Encoding::for_bom(head) {
        Some((marked, _)) => Some(marked),
        // A stray control character makes no binary file.
        None if head.first().is_none_or(is_text)
            && 16 * head.iter().filter(|byte| !is_text(byte)).count() <= head.len() =>
        {
            Some(UTF_8)
        }
        None if is_mostly_ascii(0) => Some(UTF_16LE),
        None => is_mostly_ascii(1).then_some(UTF_16BE),
    }
}

/// A line that is not blank.
pub(super) struct TextLine {
    /// From 1.
    pub number: usize,
    pub text: String,
}

impl TextLine {
    /// A spreadsheet's errors begin as comments do.
    pub fn is_comment(&self) -> bool {
        const ERRORS: [&str; 6] = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"];
        let text = self.text.trim_start();
        text.starts_with('#') && !ERRORS.iter().any(|error| text.starts_with(error))
    }
}

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    ahead: VecDeque<TextLine>,
    limit: usize,
    number: usize,
    after_return: bool,
    has_warned: bool,
}

impl<'a> Lines<'a> {
    pub fn new(input: impl Read + 'a, encoding: &'static Encoding, limits: InputLimits) -> Self {
        let input: Box<dyn Read> = match encoding == UTF_8 {
            true => Box::new(input),
            false => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .build(input),
            ),
        };
        Self {
            input: BufReader::with_capacity(64 << 10, input),
            ahead: VecDeque::new(),
            limit: limits.max_decompressed_bytes,
            number: 0,
            after_return: false,
            has_warned: false,
        }
    }

    /// Reads until so many lines are ahead, or the file ends.
    pub fn look_ahead(&mut self, count: usize) -> io::Result<()> {
        let mut bytes: usize = self.ahead.iter().map(|line| line.text.len()).sum();
        while self.ahead.len() < count
            && (bytes < MAX_LOOKAHEAD_BYTES || self.ahead.len() < 2)
            && let Some(line) = self.read()?
        {
            bytes += line.text.len();
            self.ahead.push_back(line);
        }
        Ok(())
    }

    pub fn ahead(&self) -> impl Iterator<Item = &TextLine> + Clone {
        self.ahead.iter()
    }

    pub fn next_line(&mut self) -> io::Result<Option<TextLine>> {
        match self.ahead.pop_front() {
            None => self.read(),
            line => Ok(line),
        }
    }

    /// All the rest, with blank lines for those that are not kept, so that errors have the right
    /// line numbers.
    pub fn into_text(mut self, keep: impl Fn(&TextLine) -> bool) -> io::Result<String> {
        let (mut text, mut written) = (String::new(), 1);
        while let Some(line) = self.next_line()? {
            if text.len() + line.text.len() + (line.number - written) > self.limit {
                return Err(io::Error::other(format!(
                    "it has more than {} bytes (format.limits.max_decompressed_bytes)",
                    self.limit
                )));
            }
            text.extend(std::iter::repeat_n('\n', line.number - written));
            text += if keep(&line) { &line.text } else { "" };
            written = line.number;
        }
        Ok(text)
    }

    fn read(&mut self) -> io::Result<Option<TextLine>> {
        while let Some(bytes) = self.read_bytes()? {
            let mut text = String::from_utf8(bytes)
                .unwrap_or_else(|error| self.in_code_page(error.as_bytes()));
            // Files that were joined have a byte-order mark each, and DOS ended a file with Ctrl-Z.
            if text.starts_with(['\u{feff}', '\x1a']) {
                text = text.trim_start_matches(['\u{feff}', '\x1a']).to_owned();
            }
            if !text.trim().is_empty() {
                return Ok(Some(TextLine {
                    number: self.number,
                    text,
                }));
            }
        }
        Ok(None)
    }

    /// Numbers read the same in every code page, so only a name can come out wrong.
    fn in_code_page(&mut self, bytes: &[u8]) -> String {
        if !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!(
                "line {} is not UTF-8, and is taken as Windows-1252: if names look wrong, save the file as UTF-8",
                self.number
            );
        }
        let parts = bytes.utf8_chunks().flat_map(|chunk| {
            [
                chunk.valid().into(),
                WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0,
            ]
        });
        parts.collect()
    }

    fn read_bytes(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        if std::mem::take(&mut self.after_return) && self.input.fill_buf()?.starts_with(b"\n") {
            self.input.consume(1);
        }
        self.number += 1;
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                return Ok((!line.is_empty()).then_some(line));
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            if line.len() + length > self.limit {
                return Err(io::Error::other(format!(
                    "line {} has more than {} bytes (format.limits.max_decompressed_bytes)",
                    self.number, self.limit
                )));
            }
            line.extend_from_slice(&buffer[..length]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(Some(line));
            }
        }
    }
}
