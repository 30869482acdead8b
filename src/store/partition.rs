//! The interface of one partition's objects, wherever they are kept.

use std::ops::AddAssign;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use crate::engine::{Object, Status};

/// The committed objects of one partition. One thread writes at a time, and any number read.
pub trait PartitionStore: Send + Sync {
    /// A copy of an entry.
    fn get(&self, id: &str) -> Option<ObjectEntry>;

    /// Adds an entry, or replaces the one with its id.
    fn insert(&self, entry: ObjectEntry);

    /// Forgets an object.
    fn remove(&self, id: &str);

    /// Visits every entry, in no order. However slow `visit` is, no write waits for it.
    fn for_each(&self, visit: &mut dyn FnMut(&ObjectEntry));

    /// The totals over all the objects. It does not scan them.
    fn totals(&self) -> ObjectTotals;
}

/// An object under its name.
#[derive(Debug, Clone, PartialEq)]
pub struct ObjectEntry {
    /// The object's name.
    pub id: CompactString,
    /// When it last gained an observation, in seconds since 1970.
    pub updated_at: u32,
    /// Its light curve, and what the engine has made of it.
    pub object: Object,
}

/// Totals over some objects.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub struct ObjectTotals {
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

impl ObjectTotals {
    /// The number of objects.
    pub fn objects(&self) -> i64 {
        self.insufficient_data + self.not_periodic + self.periodic
    }

    /// Adds an entry with a `sign` of 1, and takes it away with -1.
    pub(super) fn count(&mut self, entry: &ObjectEntry, sign: i64) {
        let summary = entry.object.summary();
        *match summary.status {
            Status::InsufficientData => &mut self.insufficient_data,
            Status::NotPeriodic => &mut self.not_periodic,
            Status::Periodic => &mut self.periodic,
        } += sign;
        // The pointer to an entry, and its two reference counts.
        let wrapping = 3 * size_of::<usize>() + size_of::<ObjectEntry>() - size_of::<Object>();
        self.observations += sign * summary.observations as i64;
        self.bytes += sign * (wrapping + entry.object.memory_bytes()) as i64;
    }
}

impl AddAssign for ObjectTotals {
    fn add_assign(&mut self, other: Self) {
        self.insufficient_data += other.insufficient_data;
        self.not_periodic += other.not_periodic;
        self.periodic += other.periodic;
        self.observations += other.observations;
        self.bytes += other.bytes;
    }
}
