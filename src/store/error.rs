//! Why stored bytes do not open, and why a store fails.

use std::path::PathBuf;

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
    pub(crate) fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }
}

/// Why a store cannot be read or written. The store in memory never fails.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// The records of one object do not open. The other objects are not affected.
    #[error("cannot read an object's state: {0}")]
    Object(FormatError),
    /// The system refused to read or write, as it does when the disk is full.
    #[error(
        "cannot use the state directory {}: {cause}. Nothing is lost, since Kafka has all the \
         state. Give the directory free space and write access, and start again",
        path.display()
    )]
    Io {
        /// The folder.
        path: PathBuf,
        /// What the system said.
        cause: String,
    },
    /// A partition's files are not as they were written.
    #[error(
        "the files in {} are damaged ({cause}). Nothing is lost: they are rebuilt from Kafka when \
         the partition is next opened",
        path.display()
    )]
    Corrupt {
        /// The partition's folder.
        path: PathBuf,
        /// What was found.
        cause: String,
    },
    /// Another process has the directory.
    #[error(
        "the state directory {} is in use by another instance: give each its own --state-dir",
        .0.display()
    )]
    Locked(PathBuf),
    /// A partition has come back before its last assignment was closed.
    #[error("partition {0} of the state directory is still being closed")]
    StillOpen(i32),
}
