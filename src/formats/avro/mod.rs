//! Avro: schemas, datums and containers.
//!
//! No library does this here. An alert has some 40,000 fields of which a tenth matter: `apache-avro`
//! builds them all, and `serde_avro_fast` brings in a crate under the LGPL.

mod container;
mod plan;
mod reader;
#[cfg(feature = "cli")]
mod registry;
mod schema;
mod store;

pub(super) use container::{Container, MAGIC, wrap};
pub(super) use plan::Plan;
pub(super) use reader::Reader;
pub(super) use store::SchemaStore;
pub use store::check_schemas;

use super::outcome::{DecodeError, MALFORMED};

/// Without the `cli` feature there is no HTTP client, so schemas must come from files.
#[cfg(not(feature = "cli"))]
mod registry {
    use crate::formats::Schemas;

    pub(super) fn fetch(url: &str, _: &Schemas, id: u32) -> Result<Option<Vec<u8>>, String> {
        Err(format!(
            "this build cannot ask the registry at {url}: put {id}.avsc in format.schemas.folder"
        ))
    }
}

#[cold]
fn malformed(problem: impl std::fmt::Display) -> DecodeError {
    DecodeError::new(MALFORMED, format!("it is not valid Avro: {problem}"))
}

/// Avro's variable-length, zigzag integer, from the bytes that `next` gives.
#[inline(always)]
fn read_long(mut next: impl FnMut() -> Result<u8, DecodeError>) -> Result<i64, DecodeError> {
    let mut bits = 0_u64;
    for shift in (0..70).step_by(7) {
        let byte = next()?;
        bits |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok((bits >> 1).cast_signed() ^ -(bits & 1).cast_signed());
        }
    }
    Err(malformed("an integer is too long"))
}
