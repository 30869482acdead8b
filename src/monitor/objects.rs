//! The objects that this instance holds, and where the others are.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::{Census, Entry, Partition};

/// The answer to "where is this object?".
#[derive(Debug, Clone, PartialEq)]
pub enum Lookup {
    /// Here; this is a copy.
    Found(Box<Entry>),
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
    held: BTreeMap<i32, Arc<Partition>>,
    elsewhere: BTreeMap<i32, String>,
}

/// A view of the committed state.
#[derive(Default)]
pub struct Objects {
    directory: RwLock<Directory>,
}

impl Objects {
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
        let url = directory.elsewhere.get(&number).cloned();
        url.map_or(Lookup::Unavailable, Lookup::Elsewhere)
    }

    /// Visits every object held here, in no order. Commits wait for the visit of their partition,
    /// so do little in it.
    pub fn for_each(&self, mut visit: impl FnMut(&Entry)) {
        let held: Vec<_> = self.read().held.values().cloned().collect();
        for partition in held {
            partition.for_each(&mut visit);
        }
    }

    /// The totals over the objects held here, at no cost.
    pub fn census(&self) -> Census {
        let mut total = Census::default();
        for partition in self.read().held.values() {
            total += partition.census();
        }
        total
    }

    /// The URLs of the other instances that hold partitions.
    pub fn peers(&self) -> Vec<String> {
        let directory = self.read();
        let others = directory.elsewhere.iter();
        let others = others.filter(|(number, _)| !directory.held.contains_key(number));
        let mut urls: Vec<_> = others.map(|(_, url)| url.clone()).collect();
        urls.sort();
        urls.dedup();
        urls
    }

    /// How many partitions are held here, and how many there are.
    pub fn share(&self) -> (usize, usize) {
        let directory = self.read();
        (directory.held.len(), directory.partition_count as usize)
    }

    /// Says over how many partitions the objects are spread.
    pub fn set_partition_count(&self, count: i32) {
        self.write().partition_count = count;
    }

    /// Shows a partition, once it is restored.
    pub fn hold(&self, number: i32, partition: Arc<Partition>) {
        self.write().held.insert(number, partition);
    }

    /// Stops showing a partition.
    pub fn release(&self, number: i32) {
        self.write().held.remove(&number);
    }

    /// Says at which URLs other instances hold partitions.
    pub fn set_elsewhere(&self, urls: BTreeMap<i32, String>) {
        self.write().elsewhere = urls;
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

/// The partition of an object, out of a positive `count`: that of Kafka's Java client for its id.
/// Stored state depends on it, so it can never change.
pub fn partition_of(id: &str, count: i32) -> i32 {
    (murmur2(id.as_bytes()) & 0x7fff_ffff) as i32 % count
}

/// Austin Appleby's MurmurHash2, with Kafka's seed.
fn murmur2(bytes: &[u8]) -> u32 {
    const MULTIPLIER: u32 = 0x5bd1_e995;
    let (words, tail) = bytes.as_chunks::<4>();
    let mut hash = 0x9747_b28c ^ bytes.len() as u32;
    for word in words {
        let word = u32::from_le_bytes(*word).wrapping_mul(MULTIPLIER);
        hash = hash.wrapping_mul(MULTIPLIER) ^ (word ^ (word >> 24)).wrapping_mul(MULTIPLIER);
    }
    if !tail.is_empty() {
        let mut word = [0; 4];
        word[..tail.len()].copy_from_slice(tail);
        hash = (hash ^ u32::from_le_bytes(word)).wrapping_mul(MULTIPLIER);
    }
    hash = (hash ^ (hash >> 13)).wrapping_mul(MULTIPLIER);
    hash ^ (hash >> 15)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_as_kafka_does() {
        assert_eq!(murmur2(b"21") as i32, -973_932_308);
        assert_eq!(murmur2(b"foobar") as i32, -790_332_482);
        assert_eq!(murmur2(b"abc") as i32, 479_470_107);
        assert_eq!(murmur2(b"a-little-bit-long-string") as i32, -985_981_536);
    }

    #[test]
    fn says_where_an_object_is() {
        let objects = Objects::default();
        assert_eq!(objects.lookup("star"), Lookup::Unavailable);
        objects.set_partition_count(4);
        let number = partition_of("star", 4);
        objects.set_elsewhere([(number, "http://other".to_owned())].into());
        assert_eq!(
            objects.lookup("star"),
            Lookup::Elsewhere("http://other".to_owned())
        );
        objects.hold(number, Arc::default());
        assert_eq!(objects.lookup("star"), Lookup::Unknown);
        assert!(objects.peers().is_empty());
    }
}
