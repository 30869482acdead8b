//! The objects that this instance holds, and where the others are.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::entry::{ObjectEntry, ObjectTotals};
use super::error::StoreError;
use super::listing::{ListQuery, ObjectPage};
use super::partition::PartitionStore;
use super::partitioner::partition_of;

/// The most objects that one listing reads from disk, where no index answers it.
const SCAN_LIMIT: u64 = 1_000_000;

/// The answer to "where is this object?".
#[derive(Debug, Clone, PartialEq)]
pub enum Lookup {
    /// It is here.
    Found(Arc<ObjectEntry>),
    /// Its partition is held here, and has no such object.
    Unknown,
    /// Its partition is held by the instance at this URL.
    Elsewhere(String),
    /// Its partition is being restored, or moving between instances.
    Unavailable,
}

#[derive(Default)]
struct PartitionTable {
    /// Zero until the topics have been looked at.
    partition_count: i32,
    held: BTreeMap<i32, Arc<dyn PartitionStore>>,
    owners: BTreeMap<i32, String>,
}

/// The committed objects of all the partitions that this instance holds.
#[derive(Default)]
pub struct ObjectStore {
    table: RwLock<PartitionTable>,
}

impl ObjectStore {
    /// Finds an object, or the instance to ask for it.
    ///
    /// # Errors
    /// If the object cannot be read from disk.
    pub fn lookup(&self, id: &str) -> Result<Lookup, StoreError> {
        let table = self.read();
        if table.partition_count == 0 {
            return Ok(Lookup::Unavailable);
        }
        let number = partition_of(id.as_bytes(), table.partition_count);
        let Some(partition) = table.held.get(&number).cloned() else {
            let url = table.owners.get(&number).cloned();
            return Ok(url.map_or(Lookup::Unavailable, Lookup::Elsewhere));
        };
        drop(table);
        Ok(partition.get(id)?.map_or(Lookup::Unknown, Lookup::Found))
    }

    /// One page of the objects held here. Commits do not wait for it.
    ///
    /// # Errors
    /// If a partition cannot be read from disk.
    pub fn list<'a>(&self, query: &'a ListQuery) -> Result<ObjectPage<'a>, StoreError> {
        let held: Vec<_> = self.read().held.values().cloned().collect();
        let mut page = ObjectPage::new(query);
        for partition in &held {
            partition.list(&mut page, SCAN_LIMIT / held.len() as u64)?;
        }
        Ok(page)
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
        let table = self.read();
        let others = table.owners.iter();
        let others = others.filter(|(number, _)| !table.held.contains_key(number));
        let mut urls: Vec<_> = others.map(|(_, url)| url.clone()).collect();
        urls.sort();
        urls.dedup();
        urls
    }

    /// How many partitions are held here, and how many there are.
    pub fn partition_counts(&self) -> (usize, usize) {
        let table = self.read();
        (table.held.len(), table.partition_count as usize)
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
        // Closing a partition on disk takes a while, so it is dropped after the lock.
        let removed = self.write().held.remove(&number);
        drop(removed);
    }

    /// Says at which URLs other instances hold partitions.
    pub fn set_owners(&self, urls: BTreeMap<i32, String>) {
        self.write().owners = urls;
    }

    fn read(&self) -> RwLockReadGuard<'_, PartitionTable> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, PartitionTable> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn says_where_an_object_is() {
        let objects = ObjectStore::default();
        assert_eq!(objects.lookup("star").unwrap(), Lookup::Unavailable);
        objects.set_partition_count(4);
        let number = partition_of(b"star", 4);
        objects.set_owners([(number, "http://other".to_owned())].into());
        assert_eq!(
            objects.lookup("star").unwrap(),
            Lookup::Elsewhere("http://other".to_owned())
        );
        objects.add_partition(number, Arc::new(crate::store::MemoryPartition::default()));
        assert_eq!(objects.lookup("star").unwrap(), Lookup::Unknown);
        assert!(objects.peers().is_empty());
    }
}
