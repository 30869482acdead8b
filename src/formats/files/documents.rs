//! Files of JSON: a message on each line, or values laid out over many.

use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use super::lines::{Lines, TextLine};
use super::origin::Origin;
use super::pass::{Pass, ReadError};
use crate::formats::json::standardise;

pub(super) fn read(pass: &mut Pass, origin: &Origin, mut lines: Lines) -> Result<(), ReadError> {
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
        return document(pass, &name, lines);
    }
    while let Some(line) = lines.next_line()? {
        if !line.is_comment() {
            json_message(
                pass,
                &name,
                format_args!("line {}: ", line.number),
                line.text.trim(),
            )?;
        }
    }
    Ok(())
}

/// Each value is a message. If the only one is a list, it is a table, and each item is.
fn document(pass: &mut Pass, name: &str, lines: Lines) -> Result<(), ReadError> {
    let text = lines.into_text(|line| !line.is_comment())?;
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
        return json_message(pass, name, format_args!(""), &text);
    };
    for (number, value) in (1..).zip(values) {
        json_message(pass, name, format_args!("record {number}: "), value.get())?;
    }
    Ok(())
}

fn json_message(
    pass: &mut Pass,
    name: &str,
    place: std::fmt::Arguments,
    text: &str,
) -> Result<(), ReadError> {
    let decoded = pass.decoder.decode_json(Some(name), text);
    pass.message(place, decoded, || Some((None, text.as_bytes().into())))
}
