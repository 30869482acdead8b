//! The state directory: its lock, its partitions' folders, and the thread that maintains them.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::partition::{DiskPartition, TreeMetadata};
use super::registry::OpenPartitions;
use super::tree::{LsmTree, SharedCaches, io_error};
use crate::store::checkpoint::{ChangelogInfo, Checkpoint};
use crate::store::entry::ObjectTotals;
use crate::store::error::StoreError;

/// Only folders with this prefix and a number are ever deleted.
const FOLDER_PREFIX: &str = "partition-";

/// The longest that a write stays only in memory, so that the checkpoint on disk is never older.
const FLUSH_INTERVAL: Duration = Duration::from_secs(300);

/// The folder of a partition that has been with other instances for so long is deleted.
const UNUSED_FOLDER_LIFETIME: Duration = Duration::from_secs(86_400);

/// How long a partition that comes back waits for its last assignment to be closed.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(10);

/// A directory that this process alone uses.
pub struct StateDirectory {
    path: PathBuf,
    caches: SharedCaches,
    partitions: Arc<OpenPartitions<DiskPartition>>,
    /// The maintenance thread, which ends when the sender is dropped.
    maintenance: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
    /// The system releases the lock when the process ends, however it ends.
    _lock: File,
}

/// A partition that is ready to be restored.
pub struct OpenedPartition {
    /// Its objects.
    pub store: Arc<DiskPartition>,
    /// The changelog's first offset that it has not applied.
    pub next_offset: i64,
    /// Why what was on disk has been deleted, if it has.
    pub rebuild_reason: Option<String>,
}

impl StateDirectory {
    /// Creates the directory if it is missing, and locks it. Of `memory_bytes`, half buffers writes,
    /// a quarter caches what is read, and the rest allows for overhead, prefetched heads and merges.
    /// Writes get the most because larger flushes need fewer merges, and the system caches reads too.
    ///
    /// # Errors
    /// If it cannot be written, or another process has it.
    pub fn open(path: &Path, memory_bytes: u64) -> Result<Self, StoreError> {
        let failed = |error| io_error(path, &error);
        fs::create_dir_all(path).map_err(failed)?;
        let mut options = File::options();
        let lock = options
            .create(true)
            .append(true)
            .open(path.join("lock"))
            .map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::Locked(path.to_owned()),
            TryLockError::Error(error) => failed(error),
        })?;
        let partitions = OpenPartitions::new(memory_bytes / 2);
        let (running, stopped) = mpsc::channel();
        let (folder, shared) = (path.to_owned(), Arc::clone(&partitions));
        let thread = std::thread::Builder::new().name("compaction".to_owned());
        let thread = thread
            .spawn(move || maintain(&folder, &shared, &stopped))
            .map_err(failed)?;
        Ok(Self {
            path: path.to_owned(),
            caches: SharedCaches::new(memory_bytes / 4),
            partitions,
            maintenance: Some((running, thread)),
            _lock: lock,
        })
    }

    /// Opens a partition's folder if it is a sound copy of `changelog` up to its checkpoint, and
    /// otherwise an empty one in its place.
    ///
    /// # Errors
    /// If the system refuses to read or write, or the partition is still open.
    pub fn open_partition(
        &self,
        number: i32,
        changelog: &ChangelogInfo,
    ) -> Result<OpenedPartition, StoreError> {
        let start = Instant::now();
        let registration = loop {
            match self.partitions.register(number) {
                Some(registration) => break registration,
                None if start.elapsed() > CLOSE_TIMEOUT => {
                    return Err(StoreError::StillOpen(number));
                }
                None => std::thread::sleep(Duration::from_millis(20)),
            }
        };
        let folder = self.path.join(format!("{FOLDER_PREFIX}{number}"));
        let existing = match folder.exists() {
            true => self.open_existing(&folder, changelog)?.map_err(Some),
            false => Err(None),
        };
        let (tree, metadata, rebuild_reason) = match existing {
            Ok((tree, metadata)) => (tree, metadata, None),
            Err(reason) => {
                remove_folder(&folder)?;
                let metadata = TreeMetadata {
                    checkpoint: Checkpoint::at_start(changelog),
                    totals: ObjectTotals::default(),
                };
                (LsmTree::open(&folder, &self.caches)?, metadata, reason)
            }
        };
        let store = Arc::new(DiskPartition::new(tree, metadata, registration));
        self.partitions.publish(number, &store);
        Ok(OpenedPartition {
            store,
            next_offset: metadata.checkpoint.position.offset,
            rebuild_reason,
        })
    }

    /// Writes every open partition's buffer and checkpoint to disk.
    ///
    /// # Errors
    /// If the system refuses.
    pub fn flush(&self) -> Result<(), StoreError> {
        let mut partitions = self.partitions.all();
        partitions.try_for_each(|partition| partition.flush_if_older(Duration::ZERO))
    }

    /// The inner error says why the folder has to be rebuilt.
    fn open_existing(
        &self,
        folder: &Path,
        changelog: &ChangelogInfo,
    ) -> Result<Result<(LsmTree, TreeMetadata), String>, StoreError> {
        let opened = LsmTree::open(folder, &self.caches);
        match opened.and_then(|tree| Ok((TreeMetadata::read(&tree)?, tree))) {
            Ok((Some(metadata), tree)) => Ok(match metadata.checkpoint.rebuild_reason(changelog) {
                None => Ok((tree, metadata)),
                Some(reason) => Err(reason.to_owned()),
            }),
            Ok((None, _)) => Ok(Err(
                "it has no checkpoint that this release can read".to_owned()
            )),
            Err(StoreError::Corrupt { cause, .. }) => {
                Ok(Err(format!("its files are damaged: {cause}")))
            }
            Err(error) => Err(error),
        }
    }
}

impl Drop for StateDirectory {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.maintenance.take() {
            drop(running);
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

/// Merges files, flushes old writes and deletes unused folders, until the directory is dropped.
fn maintain(
    path: &Path,
    partitions: &Arc<OpenPartitions<DiskPartition>>,
    stopped: &mpsc::Receiver<()>,
) {
    let (mut pause, mut cleaned_at) = (Duration::ZERO, Instant::now());
    while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        pause = Duration::from_millis(200);
        for partition in partitions.all() {
            // A partition keeps its error, and its next write stops the service with it.
            let flushed = partition.flush_if_older(FLUSH_INTERVAL);
            if flushed.and_then(|()| partition.compact()) == Ok(true) {
                pause = Duration::ZERO;
            }
        }
        if cleaned_at.elapsed() > UNUSED_FOLDER_LIFETIME / 24 {
            remove_unused_folders(path, partitions, UNUSED_FOLDER_LIFETIME);
            cleaned_at = Instant::now();
        }
    }
}

fn remove_unused_folders(
    path: &Path,
    partitions: &Arc<OpenPartitions<DiskPartition>>,
    lifetime: Duration,
) {
    for entry in fs::read_dir(path).into_iter().flatten().flatten() {
        let name = entry.file_name();
        if let Some(number) = name
            .to_str()
            .and_then(|name| name.strip_prefix(FOLDER_PREFIX))
            && let Ok(partition) = number.parse()
            && partitions.last_closed(partition).elapsed() >= lifetime
            && let Some(_registration) = partitions.register(partition)
        {
            match remove_folder(&entry.path()) {
                Ok(()) => tracing::info!(
                    partition,
                    "deleted the folder of a partition that has moved"
                ),
                Err(error) => tracing::warn!(partition, %error, "cannot delete an unused folder"),
            }
        }
    }
}

/// A kill halfway leaves a tree with missing files, which does not open and is rebuilt.
fn remove_folder(folder: &Path) -> Result<(), StoreError> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(io_error(folder, &error)),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_folders_of_closed_partitions_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let directory = StateDirectory::open(folder.path(), 1 << 20).unwrap();
        let [_open, closed] =
            [0, 1].map(|number| directory.open_partition(number, &ChangelogInfo::default()));
        drop(closed);
        // The maintenance thread may have the partition for a moment more.
        while directory.partitions.register(1).is_none() {
            std::thread::yield_now();
        }
        fs::create_dir(folder.path().join("partition-notes")).unwrap();
        let remaining_after = |lifetime| {
            remove_unused_folders(folder.path(), &directory.partitions, lifetime);
            ["partition-0", "partition-1", "partition-notes"]
                .map(|name| folder.path().join(name).exists())
        };
        assert_eq!(remaining_after(UNUSED_FOLDER_LIFETIME), [true; 3]);
        assert_eq!(remaining_after(Duration::ZERO), [true, false, true]);
    }
}
