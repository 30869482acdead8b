//! The owner of the objects. `stream` writes them once they are committed, and `web` reads them.

mod directory;
mod memory;
mod partition;
mod partitioner;

pub use directory::{Lookup, ObjectStore};
pub use memory::MemoryPartition;
pub use partition::{ObjectEntry, ObjectTotals, PartitionStore};
pub use partitioner::partition_of;
