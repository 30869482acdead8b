//! Which partitions of a directory are open, so that no folder is opened twice.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use crate::store::lock;

/// Below this, flushes would be too many and too small.
const MIN_WRITE_BUFFER_BYTES: u64 = 128 << 10;

pub struct OpenPartitions<T> {
    open: Mutex<BTreeMap<i32, Weak<T>>>,
    closed_at: Mutex<BTreeMap<i32, Instant>>,
    created_at: Instant,
    /// For all the open partitions together.
    write_buffer_bytes: u64,
}

impl<T> OpenPartitions<T> {
    pub fn new(write_buffer_bytes: u64) -> Arc<Self> {
        Arc::new(Self {
            open: Mutex::default(),
            closed_at: Mutex::default(),
            created_at: Instant::now(),
            write_buffer_bytes,
        })
    }

    /// The sole right to a partition's folder, unless someone has it.
    pub fn register(self: &Arc<Self>, number: i32) -> Option<Registration<T>> {
        let mut open = lock(&self.open);
        if open.contains_key(&number) {
            return None;
        }
        open.insert(number, Weak::new());
        let partitions = Arc::clone(self);
        Some(Registration { partitions, number })
    }

    /// Makes a registered partition one of [`Self::all`].
    pub fn publish(&self, number: i32, partition: &Arc<T>) {
        lock(&self.open).insert(number, Arc::downgrade(partition));
    }

    /// Each is kept open only while it is the iterator's current item.
    pub fn all(&self) -> impl Iterator<Item = Arc<T>> + use<T> {
        let partitions: Vec<_> = lock(&self.open).values().cloned().collect();
        partitions.into_iter().filter_map(|weak| weak.upgrade())
    }

    /// When this process last closed a partition, or else when it opened the directory.
    pub fn last_closed(&self, number: i32) -> Instant {
        *lock(&self.closed_at)
            .get(&number)
            .unwrap_or(&self.created_at)
    }
}

/// Dropping it frees the partition's folder.
pub struct Registration<T> {
    partitions: Arc<OpenPartitions<T>>,
    number: i32,
}

impl<T> Registration<T> {
    /// This partition's share of the write buffers.
    pub fn write_buffer_bytes(&self) -> u64 {
        let open = lock(&self.partitions.open).len() as u64;
        (self.partitions.write_buffer_bytes / open).max(MIN_WRITE_BUFFER_BYTES)
    }
}

impl<T> Drop for Registration<T> {
    fn drop(&mut self) {
        lock(&self.partitions.closed_at).insert(self.number, Instant::now());
        lock(&self.partitions.open).remove(&self.number);
    }
}
