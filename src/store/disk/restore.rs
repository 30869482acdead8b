//! Collects the heads of a restore, so that the heads that they replace can be read concurrently.
//!
//! The indexes and totals need each old head. After a crash of the machine none of them is cached,
//! and reading one after another would leave the restore waiting for the disk.

use std::thread;

use compact_str::CompactString;

use super::listing::read_head;
use super::tree::LsmTree;
use crate::store::changelog::Head;
use crate::store::error::StoreError;

/// How many reads the disk is given at a time.
const READERS: usize = 16;

/// Fewer reads than this are not worth a thread.
const MIN_READS_PER_READER: usize = 64;

/// An object's id, and its new head. None removes it.
type PendingHead = (CompactString, Option<Head<'static>>);

/// Heads from the changelog that have not been applied yet.
#[derive(Default)]
pub struct PendingHeads {
    /// In the changelog's order.
    pub heads: Vec<PendingHead>,
    pub memory_bytes: usize,
}

impl PendingHeads {
    pub fn push(&mut self, id: &str, head: Option<Head<'_>>) {
        let head_bytes = head.as_ref().map_or(0, Head::variable_bytes);
        self.memory_bytes += size_of::<PendingHead>() + id.len() + head_bytes;
        self.heads.push((id.into(), head.map(Head::into_owned)));
    }

    /// Something from the head that the tree holds for each of these objects, if it has one.
    pub fn read_old<T: Send>(
        &self,
        tree: &LsmTree,
        pick: fn(&Head<'_>) -> T,
    ) -> Result<Vec<(CompactString, Option<T>)>, StoreError> {
        let mut ids: Vec<_> = self.heads.iter().map(|(id, _)| id).collect();
        ids.sort_unstable();
        ids.dedup();
        let read = |ids: &[&CompactString]| -> Result<Vec<_>, StoreError> {
            let old = |id: &str| read_head(tree, id, |head| pick(&head));
            ids.iter().map(|&id| Ok((id.clone(), old(id)?))).collect()
        };
        thread::scope(|scope| {
            let shares = ids.chunks(ids.len().div_ceil(READERS).max(MIN_READS_PER_READER));
            let start = |ids| thread::Builder::new().spawn_scoped(scope, move || read(ids));
            let readers: Vec<_> = shares.map(|ids| (ids, start(ids))).collect();
            let mut found = Vec::with_capacity(ids.len());
            for (ids, reader) in readers {
                // This thread reads the share of one that the system did not start.
                let share = reader.ok().and_then(|reader| reader.join().ok());
                found.extend(share.unwrap_or_else(|| read(ids))?);
            }
            Ok(found)
        })
    }
}
