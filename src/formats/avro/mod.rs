//! Avro: schemas, datums and containers.
//!
//! No library does this here. An alert has some 40,000 fields of which a tenth matter: `apache-avro`
//! builds them all, and `serde_avro_fast` brings in a crate under the LGPL.

mod binary;
mod container;
mod definition;
mod layout;
mod missing;
mod plan;
mod primitive;
mod reader;
#[cfg(feature = "cli")]
mod registry;
mod schema;
mod store;

pub(super) use container::{Container, MAGIC, wrap};
pub(super) use plan::ReadPlan;
pub(super) use reader::DatumReader;
pub(super) use store::SchemaStore;
pub use store::check_schemas;

/// Without the `cli` feature there is no HTTP client, so schemas must come from files.
#[cfg(not(feature = "cli"))]
mod registry {
    use super::definition::Registered;
    use crate::formats::Schemas;

    pub(super) fn fetch(url: &str, _: &Schemas, id: u32) -> Result<Registered, String> {
        Err(format!(
            "this build cannot ask the registry at {url}: put {id}.avsc in format.schemas.folder"
        ))
    }
}
