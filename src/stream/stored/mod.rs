//! What Loopwatch stores for itself. Every release reads what earlier ones wrote.
//!
//! A record on an internal topic is keyed by object id. Its value is a byte that says what kind it
//! is, a byte for the format's version, and then fields in the postcard wire format, whose layout
//! follows their order: any change needs a new version, and a fixture in `tests/stream/fixtures`.

mod backup;
mod checkpoint;
mod state;
mod update;

pub use backup::{BackupReader, BackupRecord, BackupWriter};
pub use checkpoint::CheckpointRecord;
pub use state::StateRecord;
pub use update::UpdateRecord;

use super::StreamError;

/// Why stored bytes do not open.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// A later release wrote them.
    #[error("it has format version {0}, from a newer release of Loopwatch")]
    Newer(u8),
    /// No release wrote them.
    #[error("it is damaged: {0}")]
    Damaged(String),
}

impl FormatError {
    fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }
}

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

/// What follows the kind and the version.
fn body(bytes: &[u8], kind: u8, newest: u8) -> Result<&[u8], FormatError> {
    match bytes {
        [found, version, body @ ..] if *found == kind && *version > 0 => {
            if *version > newest {
                return Err(FormatError::Newer(*version));
            }
            Ok(body)
        }
        _ => Err(FormatError::damaged("Loopwatch did not write it")),
    }
}

fn object_id(key: Option<&[u8]>) -> Result<&str, FormatError> {
    let id = key.and_then(|key| str::from_utf8(key).ok());
    id.ok_or_else(|| FormatError::damaged("its key is no object id"))
}
