//! The owner of the objects. `stream` writes them once they are committed, and `web` reads them.
//!
//! The truth is the state topic, which is a changelog: `changelog` has the format of its records. A
//! [`PartitionStore`] is a copy of one of its partitions, either in `memory` or on `disk`. The copy
//! on disk remembers how far it has read in a `checkpoint`, and so outlasts a restart.

mod changelog;
mod checkpoint;
mod disk;
mod entry;
mod error;
mod listing;
mod memory;
mod objects;
mod partition;
mod partitioner;
mod summary;
#[cfg(test)]
mod tests;

pub use changelog::{BlockId, ChangelogRecord, StateChange, StateRecord};
pub(crate) use changelog::{body, object_id};
pub use checkpoint::{ChangelogInfo, ChangelogPosition};
pub use disk::{DiskPartition, OpenedPartition, StateDirectory};
pub use entry::{ObjectEntry, ObjectTotals};
pub use error::{FormatError, StoreError};
pub use listing::{ListQuery, ObjectPage, ObjectRow, Sort};
pub use memory::MemoryPartition;
pub use objects::{Lookup, ObjectStore};
pub use partition::{CommittedBatch, OldestObjects, PartitionStore};
pub use partitioner::partition_of;
pub use summary::ObjectSummary;

/// Locks a mutex. A panic while it was held stops the service anyway.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}
