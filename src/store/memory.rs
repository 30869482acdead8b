//! One partition's objects, in memory.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashmap::{DashMap, Entry};

use super::partition::{ObjectEntry, ObjectTotals, PartitionStore};

/// An entry that is hashed and compared by its id, so that a slot of the map is one pointer.
struct ById(Arc<ObjectEntry>);

impl Borrow<str> for ById {
    fn borrow(&self) -> &str {
        &self.0.id
    }
}

impl Hash for ById {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.id.as_str().hash(hasher);
    }
}

impl PartialEq for ById {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl Eq for ById {}

/// A scan locks one shard at a time, and only to copy its pointers.
const SHARDS: usize = 64;

/// One partition's objects, in memory.
pub struct MemoryPartition {
    entries: DashMap<ById, ()>,
    totals: Mutex<ObjectTotals>,
}

impl Default for MemoryPartition {
    fn default() -> Self {
        Self {
            entries: DashMap::with_shard_amount(SHARDS),
            totals: Mutex::default(),
        }
    }
}

impl MemoryPartition {
    fn lock_totals(&self) -> MutexGuard<'_, ObjectTotals> {
        self.totals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PartitionStore for MemoryPartition {
    fn get(&self, id: &str) -> Option<ObjectEntry> {
        let shared = Arc::clone(&self.entries.get(id)?.key().0);
        Some(ObjectEntry::clone(&shared))
    }

    fn insert(&self, entry: ObjectEntry) {
        let mut totals = self.lock_totals();
        totals.count(&entry, 1);
        match self.entries.entry(ById(Arc::new(entry))) {
            Entry::Occupied(slot) => totals.count(&slot.replace_entry(()).0.0, -1),
            Entry::Vacant(slot) => drop(slot.insert(())),
        }
    }

    fn remove(&self, id: &str) {
        if let Some((old, ())) = self.entries.remove(id) {
            self.lock_totals().count(&old.0, -1);
        }
    }

    fn for_each(&self, visit: &mut dyn FnMut(&ObjectEntry)) {
        let slots = self.entries.iter();
        let entries: Vec<_> = slots.map(|slot| Arc::clone(&slot.key().0)).collect();
        entries.into_iter().for_each(|entry| visit(&entry));
    }

    fn totals(&self) -> ObjectTotals {
        *self.lock_totals()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{AnalysisSettings, Engine, Object};
    use crate::series::{Observation, Update, WindowSettings};

    fn entry(id: &str, points: u8) -> ObjectEntry {
        let engine = Engine::new(WindowSettings::default(), AnalysisSettings::default()).unwrap();
        let point = |time| Observation::new(f64::from(time), "g", 1.0, None);
        let mut object = Object::default();
        engine.absorb(
            &mut object,
            &Update::new(id, (0..points).map(point).collect()),
        );
        ObjectEntry {
            id: id.into(),
            updated_at: 0,
            object,
        }
    }

    #[test]
    fn a_listing_that_is_under_way_holds_up_no_write() {
        let partition = Arc::new(MemoryPartition::default());
        partition.insert(entry("a", 1));
        let mut visited = 0;
        partition.for_each(&mut |_| {
            let (partition, (done, written)) = (Arc::clone(&partition), std::sync::mpsc::channel());
            std::thread::spawn(move || {
                partition.insert(entry("a", 2));
                done.send(())
            });
            let waited = written.recv_timeout(std::time::Duration::from_secs(60));
            waited.expect("the write ends while the listing stands still");
            visited += 1;
        });
        assert_eq!((visited, partition.totals().observations), (1, 2));
    }

    #[test]
    fn the_totals_follow_every_change() {
        let partition = MemoryPartition::default();
        partition.insert(entry("a", 2));
        partition.insert(entry("b", 1));
        partition.insert(entry("a", 3));
        let totals = partition.totals();
        assert_eq!((totals.objects(), totals.observations), (2, 4));
        assert_eq!(partition.get("a").unwrap().object.window().len(), 3);
        for id in ["a", "b", "never there"] {
            partition.remove(id);
        }
        assert_eq!(partition.totals(), ObjectTotals::default());
    }
}
