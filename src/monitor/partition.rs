//! The committed objects of one partition. This is the service's only copy of them.

use std::borrow::Borrow;
use std::collections::HashSet;
use std::hash::{Hash, Hasher};
use std::ops::AddAssign;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use crate::engine::{Object, Status};

/// An object under its name.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    /// The object's name.
    pub id: CompactString,
    /// When it last gained an observation, in seconds since 1970.
    pub updated_at: u32,
    /// Its light curve, and what the engine has made of it.
    pub object: Object,
}

/// A table's empty slots, up to half of them, then cost a pointer each and not an object.
struct Slot(Box<Entry>);

impl Borrow<str> for Slot {
    fn borrow(&self) -> &str {
        &self.0.id
    }
}

impl Hash for Slot {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.id.as_str().hash(hasher);
    }
}

impl PartialEq for Slot {
    fn eq(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }
}

impl Eq for Slot {}

/// Totals over some objects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub struct Census {
    /// Objects with too little data.
    pub insufficient_data: i64,
    /// Objects with no significant period.
    pub not_periodic: i64,
    /// Objects with one.
    pub periodic: i64,
    /// The observations in their windows.
    pub observations: i64,
    /// The memory that they take.
    pub bytes: i64,
}

impl Census {
    /// The number of objects.
    pub fn objects(&self) -> i64 {
        self.insufficient_data + self.not_periodic + self.periodic
    }

    fn count(&mut self, entry: &Entry, sign: i64) {
        let summary = entry.object.summary();
        *match summary.status {
            Status::InsufficientData => &mut self.insufficient_data,
            Status::NotPeriodic => &mut self.not_periodic,
            Status::Periodic => &mut self.periodic,
        } += sign;
        let wrapping = size_of::<Slot>() + size_of::<Entry>() - size_of::<Object>();
        self.observations += sign * summary.observations as i64;
        self.bytes += sign * (wrapping + entry.object.memory_bytes()) as i64;
    }
}

impl AddAssign for Census {
    fn add_assign(&mut self, other: Self) {
        self.insufficient_data += other.insufficient_data;
        self.not_periodic += other.not_periodic;
        self.periodic += other.periodic;
        self.observations += other.observations;
        self.bytes += other.bytes;
    }
}

#[derive(Default)]
struct Table {
    slots: HashSet<Slot>,
    census: Census,
}

/// The objects of one partition.
#[derive(Default)]
pub struct Partition {
    table: RwLock<Table>,
}

impl Partition {
    /// A copy of an entry.
    pub fn get(&self, id: &str) -> Option<Entry> {
        self.read().slots.get(id).map(|slot| (*slot.0).clone())
    }

    /// Adds an entry, or replaces the one with its id.
    pub fn insert(&self, entry: Entry) {
        let mut table = self.write();
        table.census.count(&entry, 1);
        if let Some(old) = table.slots.replace(Slot(Box::new(entry))) {
            table.census.count(&old.0, -1);
        }
    }

    /// Forgets an object.
    pub fn remove(&self, id: &str) {
        let mut table = self.write();
        if let Some(old) = table.slots.take(id) {
            table.census.count(&old.0, -1);
        }
    }

    /// Visits every entry, in no order. Commits to this partition wait meanwhile.
    pub fn for_each(&self, mut visit: impl FnMut(&Entry)) {
        self.read().slots.iter().for_each(|slot| visit(&slot.0));
    }

    /// The totals, at no cost.
    pub fn census(&self) -> Census {
        self.read().census
    }

    fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.table.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Table> {
        self.table.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{AnalysisSettings, Engine};
    use crate::series::{Observation, Update, WindowSettings};

    fn entry(id: &str, points: u8) -> Entry {
        let engine = Engine::new(WindowSettings::default(), AnalysisSettings::default()).unwrap();
        let point = |time| Observation::new(f64::from(time), "g", 1.0, None);
        let mut object = Object::default();
        engine.absorb(
            &mut object,
            &Update::new(id, (0..points).map(point).collect()),
        );
        Entry {
            id: id.into(),
            updated_at: 0,
            object,
        }
    }

    #[test]
    fn the_census_follows_every_change() {
        let partition = Partition::default();
        partition.insert(entry("a", 2));
        partition.insert(entry("b", 1));
        partition.insert(entry("a", 3));
        let census = partition.census();
        assert_eq!((census.objects(), census.observations), (2, 4));
        assert_eq!(partition.get("a").unwrap().object.window().len(), 3);
        for id in ["a", "b", "never there"] {
            partition.remove(id);
        }
        assert_eq!(partition.census(), Census::default());
    }
}
