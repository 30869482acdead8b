//! The interface of one partition's objects, wherever they are kept.

use std::sync::Arc;

use compact_str::CompactString;

use super::changelog::{BlockId, ChangelogRecord, StateChange};
use super::checkpoint::ChangelogPosition;
use super::entry::{ObjectEntry, ObjectTotals};
use super::error::{FormatError, StoreError};
use super::listing::ObjectPage;

/// The committed objects of one partition. One thread writes at a time, and any number read.
///
/// A store is first given the changelog's records with `restore`, up to `finish_restore`. From then
/// on it is read, and is given each batch that this instance commits.
pub trait PartitionStore: Send + Sync {
    /// Applies the changelog's record at `offset`.
    fn restore(&self, change: StateChange<'_>, offset: i64) -> Result<(), StoreError>;

    /// Ends a restore at the changelog's `end`. Gives the objects that were found to be damaged.
    fn finish_restore(
        &self,
        end: ChangelogPosition,
    ) -> Result<Vec<(CompactString, FormatError)>, StoreError>;

    /// Applies a batch whose transaction has been committed.
    fn commit(&self, batch: CommittedBatch) -> Result<(), StoreError>;

    /// One object.
    fn get(&self, id: &str) -> Result<Option<Arc<ObjectEntry>>, StoreError>;

    /// Tells the store which objects the thread that writes will ask for next. It may read them now.
    fn prefetch(&self, _ids: &mut dyn Iterator<Item = &str>) -> Result<(), StoreError> {
        Ok(())
    }

    /// As [`Self::get`], for the thread that writes. A store may keep what it read until the next
    /// commit, and so need not read it again.
    fn get_for_update(&self, id: &str) -> Result<Option<Arc<ObjectEntry>>, StoreError> {
        self.get(id)
    }

    /// Every block of an object that the changelog may hold, even if the object has no head.
    fn block_ids(&self, id: &str) -> Result<Vec<BlockId>, StoreError>;

    /// Adds this partition's objects to a page. A store on disk reads at most `scan_limit` objects
    /// for a query that no index answers. However long it takes, no write waits for it.
    fn list(&self, page: &mut ObjectPage<'_>, scan_limit: u64) -> Result<(), StoreError>;

    /// Up to `count` objects that were last updated before the time `before`, oldest first.
    fn oldest(
        &self,
        count: usize,
        before: u32,
        is_exempt: &dyn Fn(&str) -> bool,
    ) -> Result<OldestObjects, StoreError>;

    /// The totals over all the objects. It does not scan them.
    fn totals(&self) -> ObjectTotals;
}

/// What one transaction changed in one partition, both as objects and as records.
#[derive(Default)]
pub struct CommittedBatch {
    /// The objects that gained observations.
    pub updated: Vec<ObjectEntry>,
    /// The objects that expired.
    pub removed: Vec<CompactString>,
    /// What was written to the changelog for both.
    pub records: Vec<ChangelogRecord>,
    /// The changelog's end after those records, if it is known.
    pub position: Option<ChangelogPosition>,
}

/// The answer of [`PartitionStore::oldest`].
#[derive(Debug, PartialEq, Eq)]
pub struct OldestObjects {
    /// When each was last updated, and its id.
    pub objects: Vec<(u32, CompactString)>,
    /// Whether the search was cut short, so that asking again may find more.
    pub is_cut_short: bool,
}
