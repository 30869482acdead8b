//! The objects on disk: a folder for each partition, which holds a log-structured merge tree.
//!
//! The tree has no write-ahead log, since the changelog is one. Writes collect in a buffer in
//! memory, which is flushed together with the checkpoint in one atomic step. After a kill the tree
//! is as it was at the last flush, and the restore reads the changelog from that checkpoint.

mod directory;
mod keys;
mod listing;
mod partition;
mod prefetch;
mod registry;
mod restore;
mod tree;

pub use directory::{OpenedPartition, StateDirectory};
pub use partition::DiskPartition;
