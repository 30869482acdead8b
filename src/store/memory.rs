//! One partition's objects, in memory.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BinaryHeap, HashMap};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use compact_str::CompactString;
use dashmap::{DashMap, Entry};

use super::changelog::{BlockId, Blocks, Head, ObjectPart, StateChange};
use super::checkpoint::ChangelogPosition;
use super::entry::{ObjectEntry, ObjectTotals};
use super::error::{FormatError, StoreError};
use super::listing::ObjectPage;
use super::lock;
use super::partition::{CommittedBatch, OldestObjects, PartitionStore};
use super::summary::ObjectSummary;
use crate::engine::Object;

/// A scan locks one shard at a time, and only to copy its pointers.
const SHARDS: usize = 64;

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

/// The records of an object that has blocks, until the restore has read them all.
#[derive(Default)]
struct RestoredParts {
    head: Option<Head<'static>>,
    blocks: BTreeMap<BlockId, Box<[u8]>>,
}

/// One partition's objects, in memory.
pub struct MemoryPartition {
    entries: DashMap<ById, ()>,
    totals: Mutex<ObjectTotals>,
    restoring: Mutex<HashMap<CompactString, RestoredParts>>,
    /// Blocks that the restore found, and that do not follow from an entry's points.
    other_blocks: DashMap<CompactString, Vec<BlockId>>,
}

impl Default for MemoryPartition {
    fn default() -> Self {
        Self {
            entries: DashMap::with_shard_amount(SHARDS),
            totals: Mutex::default(),
            restoring: Mutex::default(),
            other_blocks: DashMap::new(),
        }
    }
}

impl MemoryPartition {
    /// Visits every entry, in no order. However slow `visit` is, no write waits for it.
    pub fn for_each(&self, mut visit: impl FnMut(&ObjectEntry)) {
        let slots = self.entries.iter();
        let entries: Vec<_> = slots.map(|slot| Arc::clone(&slot.key().0)).collect();
        entries.into_iter().for_each(|entry| visit(&entry));
    }

    fn insert(&self, entry: ObjectEntry) {
        let mut totals = lock(&self.totals);
        count(&mut totals, &entry, 1);
        match self.entries.entry(ById(Arc::new(entry))) {
            Entry::Occupied(slot) => count(&mut totals, &slot.replace_entry(()).0.0, -1),
            Entry::Vacant(slot) => drop(slot.insert(())),
        }
    }

    fn remove(&self, id: &str) {
        if let Some((old, ())) = self.entries.remove(id) {
            count(&mut lock(&self.totals), &old.0, -1);
        }
    }
}

fn count(totals: &mut ObjectTotals, entry: &ObjectEntry, sign: i64) {
    // The pointer to an entry and its two reference counts, and the fields beside the object.
    let overhead = 3 * size_of::<usize>() + size_of::<ObjectEntry>() - size_of::<Object>();
    totals.count(&ObjectSummary::of(&entry.object), sign);
    totals.bytes += sign * (overhead + entry.object.memory_bytes()) as i64;
}

impl PartitionStore for MemoryPartition {
    fn restore(&self, change: StateChange<'_>, _offset: i64) -> Result<(), StoreError> {
        let (id, mut restoring) = (change.id, lock(&self.restoring));
        match change.part {
            ObjectPart::Block(block, points) => {
                let blocks = &mut restoring.entry(id.into()).or_default().blocks;
                match points {
                    Some(points) => blocks.insert(block, points.into()),
                    None => blocks.remove(&block),
                };
            }
            ObjectPart::Head(Some(head)) if head.has_blocks() => {
                self.remove(id);
                restoring.entry(id.into()).or_default().head = Some(head.into_owned());
            }
            ObjectPart::Head(head) => {
                let entry = head.map(|head| head.assemble_alone(id)).transpose();
                match entry.map_err(StoreError::Object)? {
                    Some(entry) => self.insert(entry),
                    None => self.remove(id),
                }
                if let Some(parts) = restoring.get_mut(id) {
                    parts.head = None;
                }
            }
        }
        Ok(())
    }

    fn finish_restore(
        &self,
        _end: ChangelogPosition,
    ) -> Result<Vec<(CompactString, FormatError)>, StoreError> {
        let mut damaged = Vec::new();
        for (id, RestoredParts { head, blocks }) in std::mem::take(&mut *lock(&self.restoring)) {
            let blocks = Vec::from_iter(blocks);
            let entry = head.and_then(|head| {
                let entry = head.assemble(&id, &blocks);
                entry
                    .map_err(|cause| damaged.push((id.clone(), cause)))
                    .ok()
            });
            if !blocks.is_empty() && !entry.as_ref().is_some_and(|entry| entry.blocks_are_current) {
                let ids = blocks.iter().map(|(block, _)| *block);
                self.other_blocks.insert(id, ids.collect());
            }
            entry.into_iter().for_each(|entry| self.insert(entry));
        }
        Ok(damaged)
    }

    fn commit(&self, batch: CommittedBatch) -> Result<(), StoreError> {
        batch
            .updated
            .into_iter()
            .for_each(|entry| self.insert(entry));
        for id in &batch.removed {
            self.remove(id);
            self.other_blocks.remove(id);
        }
        Ok(())
    }

    fn get(&self, id: &str) -> Result<Option<Arc<ObjectEntry>>, StoreError> {
        Ok(self.entries.get(id).map(|slot| Arc::clone(&slot.key().0)))
    }

    fn block_ids(&self, id: &str) -> Result<Vec<BlockId>, StoreError> {
        let mut ids = self
            .other_blocks
            .get(id)
            .map_or_else(Vec::new, |ids| ids.clone());
        if let Some(entry) = self.get(id)?.filter(|entry| entry.blocks_are_current) {
            ids.extend(Blocks::cut(entry.object.window()).ids());
        }
        Ok(ids)
    }

    fn list(&self, page: &mut ObjectPage<'_>, _scan_limit: u64) -> Result<(), StoreError> {
        self.for_each(|entry| {
            page.scanned += 1;
            page.total += u64::from(page.offer(&entry.id, ObjectSummary::of(&entry.object)));
        });
        Ok(())
    }

    fn oldest(
        &self,
        count: usize,
        before: u32,
        is_exempt: &dyn Fn(&str) -> bool,
    ) -> Result<OldestObjects, StoreError> {
        let mut oldest: BinaryHeap<(u32, CompactString)> = BinaryHeap::new();
        self.for_each(|entry| {
            let is_older = |newest: &(u32, _)| entry.updated_at < newest.0;
            let has_room = oldest.len() < count || oldest.peek().is_some_and(is_older);
            if has_room && entry.updated_at < before && !is_exempt(&entry.id) {
                oldest.push((entry.updated_at, entry.id.clone()));
                if oldest.len() > count {
                    oldest.pop();
                }
            }
        });
        Ok(OldestObjects {
            objects: oldest.into_sorted_vec(),
            is_cut_short: false,
        })
    }

    fn totals(&self) -> ObjectTotals {
        *lock(&self.totals)
    }
}
