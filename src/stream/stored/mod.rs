//! What Loopwatch stores for itself. Every release reads what earlier ones wrote.
//!
//! A record on an internal topic is keyed by object id. Its value is a byte that says what kind it
//! is, a byte for the format's version, and then fields in the postcard wire format, whose layout
//! follows their order: any change needs a new version, and a fixture in `tests/stream/fixtures`.
//! The format of the state topic is in `store::changelog`.

mod backup;
mod checkpoint;
mod update;

pub use backup::{BackupReader, BackupRecord, BackupWriter};
pub use checkpoint::CheckpointRecord;
pub use update::UpdateRecord;

pub use crate::store::{FormatError, StateRecord};

use super::StreamError;
use crate::store::{body, object_id};

/// Turns a record of a newer format into a fatal error. A damaged record stays the inner error,
/// since it costs only that record.
pub(super) fn refuse_newer_format<T>(
    topic: &str,
    decoded: Result<T, FormatError>,
) -> Result<Result<T, FormatError>, StreamError> {
    match decoded {
        Err(newer @ FormatError::Newer(_)) => Err(StreamError::Fatal(format!(
            "cannot read a record of {topic}: {newer}. Run that release or a later one, or import \
             an export that this release made under another stream.prefix. Nothing has been changed"
        ))),
        other => Ok(other),
    }
}
