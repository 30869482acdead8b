//! Files of Avro: containers, and single messages saved as they came.

use std::io::{BufReader, Read};

use super::origin::Origin;
use super::pass::{Pass, ReadError};
use super::walk::KEY_FILE;
use crate::formats::avro::{Container, DatumReader, wrap};
use crate::formats::compression::read_up_to;
use crate::formats::decoder::is_schema;
use crate::formats::outcome::{DecodeError, UNKNOWN_FORMAT};

/// A file that is one message. Unless `is_expected`, it may be anything at all.
pub(super) fn single(
    pass: &mut Pass,
    origin: &Origin,
    input: &mut dyn Read,
    is_expected: bool,
) -> Result<(), ReadError> {
    let payload = read_up_to(input, pass.decoder.settings.limits.max_message_bytes)?;
    let beside = std::fs::read(origin.path.with_file_name(KEY_FILE));
    let schema = beside.ok().filter(|key| is_schema(key));
    let decoded = pass
        .decoder
        .decode_as(Some(&origin.name()), schema.as_deref(), &payload);
    if let Err(DecodeError::Rejected {
        reason: UNKNOWN_FORMAT,
        cause,
    }) = &decoded
        && !is_expected
        && !origin.is_named
    {
        return Err(ReadError::NotData(cause.clone()));
    }
    let is_whole = payload.len() <= pass.decoder.settings.limits.max_message_bytes;
    pass.message("", decoded, || {
        is_whole.then(|| (schema.as_deref(), payload.as_slice().into()))
    })
}

/// Each record is a message.
pub(super) fn container(
    pass: &mut Pass,
    origin: &Origin,
    input: &mut dyn Read,
) -> Result<(), ReadError> {
    let limits = pass.decoder.settings.limits;
    let start = if pass.is_raw() {
        read_up_to(&mut *input, limits.max_message_bytes)?
    } else {
        Vec::new()
    };
    if pass.is_raw() && start.len() <= limits.max_message_bytes && !has_many_records(pass, &start) {
        return single(pass, origin, &mut start.as_slice(), true);
    }
    let mut container = Container::open(BufReader::new(start.as_slice().chain(input)), limits)?;
    let plan = pass
        .decoder
        .schemas
        .embedded(&container.schema, &pass.decoder.settings)?;
    let (name, mut number) = (origin.name(), 0);
    while let Some((count, block)) = container.next_block()? {
        let mut reader = DatumReader::new(&plan, &block, limits);
        for _ in 0..count {
            number += 1;
            let (datum, bytes) = reader
                .datum()
                .map_err(|error| ReadError::Unreadable(format!("record {number}: {error}")))?;
            let decoded = pass.decoder.interpret(&datum, Some(&name));
            pass.message(format_args!("record {number}: "), decoded, || {
                Some((None, wrap(&plan.schema, bytes).into()))
            })?;
        }
        reader.finish()?;
    }
    Ok(())
}

fn has_many_records(pass: &Pass, file: &[u8]) -> bool {
    Container::open(file, pass.decoder.settings.limits).is_ok_and(|mut container| {
        let counts = std::iter::from_fn(|| Some(container.next_block().ok()??.0));
        counts.take(2).fold(0, u64::saturating_add) > 1
    })
}
