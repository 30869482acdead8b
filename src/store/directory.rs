//! The objects that this instance holds, and where the others are.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::partition::{ObjectEntry, ObjectTotals, PartitionStore};
use super::partitioner::partition_of;

/// The answer to "where is this object?".
#[derive(Debug, Clone, PartialEq)]
pub enum Lookup {
    /// Here; this is a copy.
    Found(Box<ObjectEntry>),
    /// Its partition is held here, and has no such object.
    Unknown,
    /// Its partition is held by the instance at this URL.
    Elsewhere(String),
    /// Its partition is being restored, or moving between instances.
    Unavailable,
}

#[derive(Default)]
struct Directory {
    /// Zero until the topics have been looked at.
    partition_count: i32,
    held: BTreeMap<i32, Arc<dyn PartitionStore>>,
    owners: BTreeMap<i32, String>,
}

/// The committed objects of all the partitions that this instance holds.
#[derive(Default)]
pub struct ObjectStore {
    directory: RwLock<Directory>,
}

impl ObjectStore {
    /// Finds an object, or the instance to ask for it.
    pub fn lookup(&self, id: &str) -> Lookup {
        let directory = self.read();
        if directory.partition_count == 0 {
            return Lookup::Unavailable;
        }
        let number = partition_of(id, directory.partition_count);
        if let Some(partition) = directory.held.get(&number) {
            let entry = partition.get(id).map(Box::new);
            return entry.map_or(Lookup::Unknown, Lookup::Found);
        }
        let url = directory.owners.get(&number).cloned();
        url.map_or(Lookup::Unavailable, Lookup::Elsewhere)
    }

    /// Visits every object held here, in no order. Commits do not wait for it.
    pub fn for_each(&self, mut visit: impl FnMut(&ObjectEntry)) {
        let held: Vec<_> = self.read().held.values().cloned().collect();
        for partition in held {
            partition.for_each(&mut visit);
        }
    }

    /// The totals over the objects held here. It does not scan them.
    pub fn totals(&self) -> ObjectTotals {
        let mut total = ObjectTotals::default();
        for partition in self.read().held.values() {
            total += partition.totals();
        }
        total
    }

    /// The URLs of the other instances that hold partitions.
    pub fn peers(&self) -> Vec<String> {
        let directory = self.read();
        let others = directory.owners.iter();
        let others = others.filter(|(number, _)| !directory.held.contains_key(number));
        let mut urls: Vec<_> = others.map(|(_, url)| url.clone()).collect();
        urls.sort();
        urls.dedup();
        urls
    }

    /// How many partitions are held here, and how many there are.
    pub fn partition_counts(&self) -> (usize, usize) {
        let directory = self.read();
        (directory.held.len(), directory.partition_count as usize)
    }

    /// Says over how many partitions the objects are spread.
    pub fn set_partition_count(&self, count: i32) {
        self.write().partition_count = count;
    }

    /// Makes a restored partition visible to readers.
    pub fn add_partition(&self, number: i32, partition: Arc<dyn PartitionStore>) {
        self.write().held.insert(number, partition);
    }

    /// Removes a partition that has been revoked.
    pub fn remove_partition(&self, number: i32) {
        self.write().held.remove(&number);
    }

    /// Says at which URLs other instances hold partitions.
    pub fn set_owners(&self, urls: BTreeMap<i32, String>) {
        self.write().owners = urls;
    }

    fn read(&self) -> RwLockReadGuard<'_, Directory> {
        self.directory
            .read()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Directory> {
        self.directory
            .write()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn says_where_an_object_is() {
        let objects = ObjectStore::default();
        assert_eq!(objects.lookup("star"), Lookup::Unavailable);
        objects.set_partition_count(4);
        let number = partition_of("star", 4);
        objects.set_owners([(number, "http://other".to_owned())].into());
        assert_eq!(
            objects.lookup("star"),
            Lookup::Elsewhere("http://other".to_owned())
        );
        objects.add_partition(number, Arc::new(crate::store::MemoryPartition::default()));
        assert_eq!(objects.lookup("star"), Lookup::Unknown);
        assert!(objects.peers().is_empty());
    }
}
