//! A sorted map of bytes on disk. This is the only file that knows the `lsm-tree` crate.

use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use lsm_tree::compaction::Leveled;
use lsm_tree::config::{PinningPolicy, RestartIntervalPolicy};
use lsm_tree::{
    AbstractTree, AnyTree, Cache, DescriptorTable, Guard, SeqNo, SequenceNumberCounter,
};

use crate::store::error::StoreError;

pub type Bytes = lsm_tree::Slice;

/// Nothing reads an older version of a key, so reads ask for the newest and merges keep no other.
const NEWEST: SeqNo = SeqNo::MAX;

/// The size of the files that merges write. The first level holds four of them.
const TABLE_BYTES: u64 = 32 << 20;

/// With so many flushes not yet merged, writers wait: a read has to look into each of them.
const MAX_UNMERGED_FLUSHES: usize = 12;

/// Well below the usual limit of 1,024 descriptors, which the sockets need too.
const MAX_OPEN_FILES: usize = 256;

/// A file that marks a tree in which damage was found while it was open.
const DAMAGE_MARKER: &str = "damaged";

/// The caches that all the trees of a directory share.
pub struct SharedCaches {
    blocks: Arc<Cache>,
    files: Arc<DescriptorTable>,
}

impl SharedCaches {
    pub fn new(bytes: u64) -> Self {
        Self {
            blocks: Arc::new(Cache::with_capacity_bytes(bytes)),
            files: Arc::new(DescriptorTable::new(MAX_OPEN_FILES)),
        }
    }
}

pub struct LsmTree {
    path: PathBuf,
    tree: AnyTree,
    sequence: SequenceNumberCounter,
    disk_bytes: AtomicU64,
    /// The first error. From then on nothing more is written to disk.
    failure: OnceLock<StoreError>,
}

impl LsmTree {
    /// Opens the tree in a folder, or creates an empty one.
    pub fn open(path: &Path, caches: &SharedCaches) -> Result<Self, StoreError> {
        if path.join(DAMAGE_MARKER).exists() {
            return Err(corrupt(path, "an earlier read failed"));
        }
        let sequence = SequenceNumberCounter::default();
        let config =
            lsm_tree::Config::new(path, sequence.clone(), SequenceNumberCounter::default())
                .use_cache(Arc::clone(&caches.blocks))
                .use_descriptor_table(Some(Arc::clone(&caches.files)))
                // Indexes and filters are read in small parts through the cache, and so stay within it.
                // Only those of the few unmerged flushes, which every read consults, are kept whole.
                .index_block_partitioning_policy(PinningPolicy::new([false, true]))
                .filter_block_partitioning_policy(PinningPolicy::new([false, true]))
                // A read decodes the keys from the last whole one before its own.
                .data_block_restart_interval_policy(RestartIntervalPolicy::all(4))
                // A filter for the last level would rarely be cached, and would cost a read to save one.
                .expect_point_read_hits(true);
        let tree = catch_unwind(AssertUnwindSafe(|| config.open()))
            .map_err(|_| corrupt(path, "they do not open"))?
            .map_err(|error| classify(path, error))?;
        sequence.set(tree.get_highest_seqno().map_or(0, |highest| highest + 1));
        Ok(Self {
            path: path.to_owned(),
            disk_bytes: tree.disk_space().into(),
            tree,
            sequence,
            failure: OnceLock::new(),
        })
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        self.tree.get(key, NEWEST).map_err(|error| self.fail(error))
    }

    /// The keys in a range, with their values. It holds no lock, and may see writes made meanwhile.
    pub fn range(
        &self,
        start: Bound<Vec<u8>>,
        end: Vec<u8>,
    ) -> impl DoubleEndedIterator<Item = Result<(Bytes, Bytes), StoreError>> + '_ {
        let items = self.tree.range((start, Bound::Excluded(end)), NEWEST, None);
        items.map(|item| item.into_inner().map_err(|error| self.fail(error)))
    }

    pub fn insert(&self, key: &[u8], value: &[u8]) {
        self.tree.insert(key, value, self.sequence.next());
    }

    pub fn remove(&self, key: &[u8]) {
        self.tree.remove(key, self.sequence.next());
    }

    /// The size of the writes that are only in memory.
    pub fn buffered_bytes(&self) -> u64 {
        self.tree.active_memtable().size()
    }

    pub fn disk_bytes(&self) -> u64 {
        self.disk_bytes.load(Relaxed)
    }

    /// Ends the write buffer. The next flush writes all of it, or nothing.
    pub fn seal(&self) {
        self.tree.rotate_memtable();
    }

    /// Writes the sealed buffers to a file, and waits until the disk has it.
    pub fn flush(&self) -> Result<(), StoreError> {
        self.check()?;
        let flushed = self.tree.flush(&self.tree.get_flush_lock(), NEWEST);
        flushed.map_err(|error| self.fail(error))?;
        self.disk_bytes.store(self.tree.disk_space(), Relaxed);
        Ok(())
    }

    /// Merges some files if that is due, and says whether it was.
    pub fn compact(&self) -> Result<bool, StoreError> {
        self.check()?;
        let shape = || {
            let tables = (0..).map_while(|level| self.tree.level_table_count(level));
            (tables.collect::<Vec<_>>(), self.tree.disk_space())
        };
        let before = shape();
        let strategy = Arc::new(Leveled::default().with_table_target_size(TABLE_BYTES));
        catch_unwind(AssertUnwindSafe(|| self.tree.compact(strategy, NEWEST)))
            .map_err(|_| self.mark_corrupt("they cannot be merged"))?
            .map_err(|error| self.fail(error))?;
        let after = shape();
        self.disk_bytes.store(after.1, Relaxed);
        Ok(before != after)
    }

    pub fn is_behind_with_compaction(&self) -> bool {
        self.tree.l0_run_count() >= MAX_UNMERGED_FLUSHES
    }

    /// Fails if any read, flush or merge has failed, on whichever thread.
    pub fn check(&self) -> Result<(), StoreError> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Records that the tree holds something that was never written to it.
    pub fn mark_corrupt(&self, cause: &str) -> StoreError {
        self.record_failure(corrupt(&self.path, cause))
    }

    fn fail(&self, error: lsm_tree::Error) -> StoreError {
        self.record_failure(classify(&self.path, error))
    }

    fn record_failure(&self, error: StoreError) -> StoreError {
        if matches!(error, StoreError::Corrupt { .. }) {
            // Without the marker the damage is found again, by the next read of it.
            let _ = std::fs::write(self.path.join(DAMAGE_MARKER), "");
        }
        self.failure.get_or_init(|| error).clone()
    }
}

fn corrupt(path: &Path, cause: impl ToString) -> StoreError {
    let (path, cause) = (path.to_owned(), cause.to_string());
    StoreError::Corrupt { path, cause }
}

pub fn io_error(path: &Path, error: &io::Error) -> StoreError {
    let (path, cause) = (path.to_owned(), error.to_string());
    StoreError::Io { path, cause }
}

/// A file that is missing or cut short is damage. A full disk or a refused access is not, and must
/// not cost a rebuild.
fn classify(path: &Path, error: lsm_tree::Error) -> StoreError {
    match error {
        lsm_tree::Error::Io(error) => match error.kind() {
            ErrorKind::NotFound
            | ErrorKind::UnexpectedEof
            | ErrorKind::InvalidData
            | ErrorKind::InvalidInput
            | ErrorKind::NotADirectory => corrupt(path, error),
            _ => io_error(path, &error),
        },
        other => corrupt(path, format!("{other:?}")),
    }
}
