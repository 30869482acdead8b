//! One partition's objects on disk: the changelog's records, with indexes and totals.

use std::collections::HashMap;
use std::ops::Bound::Included;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use compact_str::CompactString;

use super::keys;
use super::listing;
use super::prefetch::PrefetchedHeads;
use super::registry::Registration;
use super::restore::PendingHeads;
use super::tree::{Bytes, LsmTree};
use crate::store::changelog::{BlockId, ChangelogRecord, Head, ObjectPart, StateChange};
use crate::store::checkpoint::{ChangelogPosition, Checkpoint};
use crate::store::entry::{ObjectEntry, ObjectTotals};
use crate::store::error::{FormatError, StoreError};
use crate::store::listing::ObjectPage;
use crate::store::lock;
use crate::store::partition::{CommittedBatch, OldestObjects, PartitionStore};
use crate::store::summary::{ObjectSummary, StoredSummary};

/// The version of the keys and of the metadata. A tree with any other is rebuilt.
const LAYOUT_VERSION: u8 = 2;

/// The most entries of the index of update times that one call of `oldest` looks at.
const MAX_EXPIRY_READS: usize = 40_000;

/// What is stored beside the objects, at each flush.
#[derive(Clone, Copy)]
pub(super) struct TreeMetadata {
    pub checkpoint: Checkpoint,
    pub totals: ObjectTotals,
}

impl TreeMetadata {
    /// None if the tree has none that this release can read.
    pub fn read(tree: &LsmTree) -> Result<Option<Self>, StoreError> {
        let value = tree.get(keys::METADATA)?;
        let fields: Option<(Checkpoint, [i64; 4])> = value.and_then(|value| match &*value {
            [LAYOUT_VERSION, fields @ ..] => postcard::from_bytes(fields).ok(),
            _ => None,
        });
        Ok(fields.map(
            |(checkpoint, [insufficient_data, not_periodic, periodic, observations])| {
                let totals = ObjectTotals {
                    insufficient_data,
                    not_periodic,
                    periodic,
                    observations,
                    bytes: 0,
                };
                Self { checkpoint, totals }
            },
        ))
    }

    fn write(&self, tree: &LsmTree) {
        let totals = self.totals;
        let counts = [
            totals.insufficient_data,
            totals.not_periodic,
            totals.periodic,
            totals.observations,
        ];
        let value = postcard::to_stdvec(&(LAYOUT_VERSION, self.checkpoint, counts));
        tree.insert(
            keys::METADATA,
            &value.expect("a vector takes any number of bytes"),
        );
    }
}

/// What the indexes and totals hold of a head: the time of its update, and its summary.
type IndexedFields = (u32, ObjectSummary);

fn indexed_fields(head: &Head<'_>) -> IndexedFields {
    (head.updated_at, head.summary)
}

/// Its lock is held for the writes of one object, so that a flush or a reader sees all or none.
struct WriterState {
    metadata: TreeMetadata,
    /// When the oldest write that is not flushed was made.
    dirty_since: Option<Instant>,
    /// No key of the index of update times is below this one. Starting here skips the tombstones
    /// that expiry leaves at the front.
    first_update_key: Vec<u8>,
    /// The heads that were read for the next commit, which needs them again. None if there is none.
    read_heads: HashMap<CompactString, Option<IndexedFields>>,
    /// The heads of the updates that come next.
    prefetched: PrefetchedHeads,
    /// What a restore has read past the checkpoint.
    pending: PendingHeads,
}

/// One partition's objects, on disk. Dropping it flushes it.
pub struct DiskPartition {
    tree: LsmTree,
    state: Mutex<WriterState>,
    /// It is dropped after the tree, and only then may the folder be opened again.
    registration: Registration<Self>,
}

impl DiskPartition {
    pub(super) fn new(
        tree: LsmTree,
        metadata: TreeMetadata,
        registration: Registration<Self>,
    ) -> Self {
        let state = WriterState {
            metadata,
            dirty_since: None,
            first_update_key: keys::UPDATE_TIMES.to_vec(),
            read_heads: HashMap::new(),
            prefetched: PrefetchedHeads::default(),
            pending: PendingHeads::default(),
        };
        Self {
            tree,
            state: Mutex::new(state),
            registration,
        }
    }

    /// Every object, in the order of their ids. An object that is damaged gives an error, after
    /// which the others follow. A restore must have been finished, or its last objects are missing.
    pub fn entries(&self) -> impl Iterator<Item = Result<ObjectEntry, StoreError>> + '_ {
        let heads = self
            .tree
            .range(Included(keys::HEADS.to_vec()), keys::end_of(keys::HEADS));
        heads.map(|item| {
            let (key, value) = item?;
            let id = keys::id_in_head(&key).ok_or_else(|| listing::unreadable(&self.tree))?;
            self.assemble(id, &self.decode_head(&value)?)
        })
    }

    /// Writes the buffer and the checkpoint to disk, if the oldest write is at least `age` old.
    pub(super) fn flush_if_older(&self, age: Duration) -> Result<(), StoreError> {
        let mut state = lock(&self.state);
        if state
            .dirty_since
            .take_if(|since| since.elapsed() >= age)
            .is_none()
        {
            return Ok(());
        }
        state.metadata.write(&self.tree);
        self.tree.seal();
        drop(state);
        self.tree.flush()
    }

    pub(super) fn compact(&self) -> Result<bool, StoreError> {
        self.tree.compact()
    }

    fn flush_if_full(&self) -> Result<(), StoreError> {
        if self.tree.buffered_bytes() >= self.registration.write_buffer_bytes() {
            self.flush_if_older(Duration::ZERO)?;
            while self.tree.is_behind_with_compaction() {
                self.tree.check()?;
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        self.tree.check()
    }

    /// Applying a record again changes nothing, so the checkpoint may be behind the objects.
    fn apply(&self, state: &mut WriterState, change: &StateChange<'_>) -> Result<(), StoreError> {
        state.dirty_since.get_or_insert_with(Instant::now);
        match change.part {
            ObjectPart::Block(block, Some(points)) => {
                self.tree.insert(&keys::block(change.id, block), points)
            }
            ObjectPart::Block(block, None) => self.tree.remove(&keys::block(change.id, block)),
            ObjectPart::Head(ref head) => self.replace_head(state, change.id, head.as_ref())?,
        }
        Ok(())
    }

    fn apply_pending(&self, state: &mut WriterState) -> Result<(), StoreError> {
        let pending = std::mem::take(&mut state.pending);
        state.read_heads = HashMap::from_iter(pending.read_old(&self.tree, indexed_fields)?);
        state.dirty_since.get_or_insert_with(Instant::now);
        let mut heads = pending.heads.iter();
        heads.try_for_each(|(id, head)| self.replace_head(state, id, head.as_ref()))
    }

    /// The memory for heads outside the tree, whether prefetched or pending.
    fn max_held_bytes(&self) -> usize {
        self.registration.write_buffer_bytes() as usize / 8
    }

    fn replace_head(
        &self,
        state: &mut WriterState,
        id: &str,
        new: Option<&Head<'_>>,
    ) -> Result<(), StoreError> {
        let (tree, key) = (&self.tree, keys::head(id));
        // A prefetch between an object's update and its commit has read the head that this replaces.
        state.prefetched.take(id);
        let old = match state.read_heads.remove(id) {
            Some(old) => old,
            None => listing::read_head(tree, id, |head| indexed_fields(&head))?,
        };
        let old_status_key = old.map(|(_, summary)| keys::status(id, &summary));
        let new_status_key = new.map(|head| keys::status(id, &head.summary));
        if let Some((head, status_key)) = new.zip(new_status_key.as_ref()) {
            tree.insert(&key, &head.encode());
            state.metadata.totals.count(&head.summary, 1);
            if head.summary.false_alarm_probability.is_some() {
                let summary = postcard::to_stdvec(&StoredSummary::from(head.summary));
                tree.insert(
                    status_key,
                    &summary.expect("a vector takes any number of bytes"),
                );
            } else if new_status_key != old_status_key {
                tree.insert(status_key, &[]);
            }
            if old.is_none_or(|(updated_at, _)| head.updated_at < updated_at) {
                self.index_update_time(state, head.updated_at, id);
            }
        }
        if let Some(((updated_at, summary), status_key)) = old.zip(old_status_key) {
            state.metadata.totals.count(&summary, -1);
            if new_status_key.as_ref() != Some(&status_key) {
                tree.remove(&status_key);
            }
            if new.is_none() {
                tree.remove(&key);
                tree.remove(&keys::update_time(updated_at, id));
            }
        }
        Ok(())
    }

    fn index_update_time(&self, state: &mut WriterState, updated_at: u32, id: &str) {
        let key = keys::update_time(updated_at, id);
        self.tree.insert(&key, &[]);
        if key < state.first_update_key {
            state.first_update_key = key;
        }
    }

    fn blocks(&self, id: &str) -> Result<Vec<(BlockId, Bytes)>, StoreError> {
        let (first, last) = (keys::blocks(id), keys::block(id, BlockId([0xFF; 8])));
        let blocks = self.tree.range(Included(first), [&last[..], &[0]].concat());
        let with_id = |item: Result<(Bytes, Bytes), StoreError>| {
            let (key, points) = item?;
            let block = key
                .last_chunk()
                .ok_or_else(|| listing::unreadable(&self.tree))?;
            Ok((BlockId(*block), points))
        };
        blocks.map(with_id).collect()
    }

    fn decode_head<'v>(&self, value: &'v [u8]) -> Result<Head<'v>, StoreError> {
        Head::decode(value).map_err(|_| listing::unreadable(&self.tree))
    }

    fn assemble(&self, id: &str, head: &Head<'_>) -> Result<ObjectEntry, StoreError> {
        let blocks = if head.has_blocks() {
            self.blocks(id)?
        } else {
            Vec::new()
        };
        head.assemble(id, &blocks).map_err(StoreError::Object)
    }
}

impl PartitionStore for DiskPartition {
    fn restore(&self, change: StateChange<'_>, offset: i64) -> Result<(), StoreError> {
        let mut state = lock(&self.state);
        match change.part {
            ObjectPart::Head(head) => state.pending.push(change.id, head),
            ObjectPart::Block(..) => self.apply(&mut state, &change)?,
        }
        if state.pending.memory_bytes >= self.max_held_bytes() {
            self.apply_pending(&mut state)?;
            state.metadata.checkpoint.position.offset = offset + 1;
        }
        drop(state);
        self.flush_if_full()
    }

    /// An object's blocks are checked when it is read, so this finds no damaged ones.
    fn finish_restore(
        &self,
        end: ChangelogPosition,
    ) -> Result<Vec<(CompactString, FormatError)>, StoreError> {
        let mut state = lock(&self.state);
        self.apply_pending(&mut state)?;
        state.metadata.checkpoint.position = end;
        state.dirty_since = Some(Instant::now());
        drop(state);
        self.flush_if_older(Duration::ZERO).map(|()| Vec::new())
    }

    fn commit(&self, batch: CommittedBatch) -> Result<(), StoreError> {
        let changes: Result<Vec<_>, _> =
            batch.records.iter().map(ChangelogRecord::decode).collect();
        let changes = changes.map_err(StoreError::Object)?;
        let mut objects: Vec<_> = changes.split_inclusive(StateChange::is_head).collect();
        // The write buffer is sorted, and takes keys faster in its own order.
        objects.sort_by_key(|changes| changes[0].id);
        for changes in objects {
            let mut state = lock(&self.state);
            for change in changes {
                self.apply(&mut state, change)?;
            }
        }
        let mut state = lock(&self.state);
        state.read_heads = HashMap::new();
        if let Some(position) = batch.position {
            state.metadata.checkpoint.position = position;
            state.dirty_since.get_or_insert_with(Instant::now);
        }
        drop(state);
        self.flush_if_full()
    }

    fn get(&self, id: &str) -> Result<Option<Arc<ObjectEntry>>, StoreError> {
        let read = || {
            let head = self.tree.get(&keys::head(id))?;
            head.map(|head| self.assemble(id, &self.decode_head(&head)?).map(Arc::new))
                .transpose()
        };
        match read() {
            // A write may have come between the head and the blocks. Only then is the lock needed.
            Err(StoreError::Object(_)) => {
                let _no_writes = lock(&self.state);
                read()
            }
            other => other,
        }
    }

    fn prefetch(&self, ids: &mut dyn Iterator<Item = &str>) -> Result<(), StoreError> {
        let heads = PrefetchedHeads::read(&self.tree, ids.collect(), self.max_held_bytes())?;
        lock(&self.state).prefetched = heads;
        Ok(())
    }

    fn get_for_update(&self, id: &str) -> Result<Option<Arc<ObjectEntry>>, StoreError> {
        let prefetched = lock(&self.state).prefetched.take(id);
        let value = prefetched.map_or_else(|| self.tree.get(&keys::head(id)), Ok)?;
        let head = value.as_ref().map(|value| self.decode_head(value));
        let head = head.transpose()?;
        let fields = head.as_ref().map(indexed_fields);
        lock(&self.state).read_heads.insert(id.into(), fields);
        head.map(|head| self.assemble(id, &head).map(Arc::new))
            .transpose()
    }

    fn block_ids(&self, id: &str) -> Result<Vec<BlockId>, StoreError> {
        Ok(self
            .blocks(id)?
            .into_iter()
            .map(|(block, _)| block)
            .collect())
    }

    fn list(&self, page: &mut ObjectPage<'_>, scan_limit: u64) -> Result<(), StoreError> {
        listing::list(&self.tree, self.totals(), page, scan_limit)
    }

    /// An entry of the index is never later than its object's last update. Those that turn out to
    /// be earlier are moved to the right time on the way.
    fn oldest(
        &self,
        count: usize,
        before: u32,
        is_exempt: &dyn Fn(&str) -> bool,
    ) -> Result<OldestObjects, StoreError> {
        let end = keys::update_time(before, "");
        let start = lock(&self.state).first_update_key.clone().min(end.clone());
        let (mut objects, mut certain, mut is_cut_short) = (Vec::new(), 0, false);
        // Every object that was last updated before this time has been seen.
        let mut seen_before = before;
        for (reads, item) in self.tree.range(Included(start), end).enumerate() {
            let key = item?.0;
            let parsed = keys::parse_update_time(&key);
            let (indexed_at, id) = parsed.ok_or_else(|| listing::unreadable(&self.tree))?;
            if reads == 0 {
                lock(&self.state).first_update_key = key.to_vec();
            }
            if certain == count || reads == MAX_EXPIRY_READS {
                (seen_before, is_cut_short) = (indexed_at + 1, certain < count);
                break;
            }
            let updated_at = listing::read_head(&self.tree, id, |head| head.updated_at)?;
            if updated_at != Some(indexed_at) {
                let mut state = lock(&self.state);
                state.dirty_since.get_or_insert_with(Instant::now);
                if let Some(updated_at) = updated_at {
                    self.index_update_time(&mut state, updated_at, id);
                }
                self.tree.remove(&key);
            }
            if let Some(updated_at) = updated_at.filter(|_| !is_exempt(id)) {
                certain += usize::from(updated_at == indexed_at);
                objects.push((updated_at, CompactString::new(id)));
            }
        }
        objects.retain(|&(updated_at, _)| updated_at < seen_before);
        objects.sort_unstable();
        objects.dedup();
        objects.truncate(count);
        self.flush_if_full()?;
        Ok(OldestObjects {
            objects,
            is_cut_short,
        })
    }

    fn totals(&self) -> ObjectTotals {
        ObjectTotals {
            bytes: (self.tree.disk_bytes() + self.tree.buffered_bytes()) as i64,
            ..lock(&self.state).metadata.totals
        }
    }
}

impl Drop for DiskPartition {
    fn drop(&mut self) {
        // What is not flushed is read from the changelog again.
        if let Err(error) = self.flush_if_older(Duration::ZERO) {
            tracing::debug!(%error, "closed a partition without flushing it");
        }
    }
}
