//! Files of JSON: a message on each line, or values laid out over many.

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::lines::{Lines, TextLine};
use super::reading::{InputReader, ReadError};
use super::source::Origin;
use crate::formats::compression;
use crate::formats::json::standardise;

impl InputReader<'_> {
    pub(super) fn json(&mut self, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
        let name = origin.name();
        lines.look_ahead(20)?;
        // The lines of a document are indented, or end in commas, or are parts of a value.
        let is_whole = |line: &&TextLine| {
            line.text.starts_with(['{', '['])
                && serde_json::from_str::<IgnoredAny>(&standardise(&line.text)).is_ok()
        };
        let (whole, seen) = (
            lines.ahead().filter(is_whole).count(),
            lines.ahead().count(),
        );
        let opens_list = lines
            .ahead()
            .next()
            .is_some_and(|line| line.text.trim() == "[");
        if seen == 1 || opens_list || 3 * whole < seen {
            return self.document(&name, lines);
        }
        while let Some(line) = lines.next_line()? {
            if !line.is_comment() {
                self.json_message(
                    &name,
                    format_args!("line {}: ", line.number),
                    line.text.trim(),
                )?;
            }
        }
        Ok(())
    }

    /// Each value is a message. If the only one is a list, it is a table, and each item is.
    fn document(&mut self, name: &str, mut lines: Lines) -> Result<(), ReadError> {
        let (limits, mut text, mut written) = (self.decoder.settings.limits, String::new(), 1);
        while let Some(line) = lines.next_line()? {
            if text.len() + line.text.len() + (line.number - written)
                > limits.max_decompressed_bytes
            {
                return Err(compression::too_large(limits).into());
            }
            // Blank lines are put back, so that errors have the right line numbers.
            text.extend(std::iter::repeat_n('\n', line.number - written));
            text += if line.is_comment() { "" } else { &line.text };
            written = line.number;
        }
        let standard = standardise(&text);
        let values = serde_json::Deserializer::from_str(&standard).into_iter::<&RawValue>();
        let values = values
            .collect::<Result<Vec<_>, _>>()
            .and_then(|values| match values[..] {
                [list] if list.get().starts_with('[') => serde_json::from_str(list.get()),
                _ => Ok(values),
            });
        let Ok(values) = values else {
            // As one message it is refused with its line and column, or is sent as it is.
            return self.json_message(name, format_args!(""), &text);
        };
        for (number, value) in (1..).zip(values) {
            self.json_message(name, format_args!("record {number}: "), value.get())?;
        }
        Ok(())
    }

    fn json_message(
        &mut self,
        name: &str,
        place: std::fmt::Arguments,
        text: &str,
    ) -> Result<(), ReadError> {
        let decoded = self.decoder.decode_json(Some(name), text);
        self.message(place, decoded, || Some((None, text.as_bytes().into())))
    }
}
