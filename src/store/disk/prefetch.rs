//! Reads the heads that the next updates will need, in the order of their keys.
//!
//! Neighbouring keys share their way through the write buffer, the filters and the indexes, so
//! each read finds most of that way in the processor's cache.

use std::collections::HashMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use compact_str::CompactString;

use super::keys;
use super::tree::{Bytes, LsmTree};
use crate::store::error::StoreError;

/// On a slow disk a prefetch stops after this time, so that it does not hold up a transaction.
const MAX_TIME: Duration = Duration::from_millis(250);

/// What an entry of the map takes, beside its id and its head.
const ENTRY_BYTES: usize = size_of::<(CompactString, Option<Range<usize>>)>();

/// Some objects' heads, as the tree holds them.
#[derive(Default)]
pub struct PrefetchedHeads {
    /// Each head's part of `bytes`. None if the tree has no such object.
    heads: HashMap<CompactString, Option<Range<usize>>>,
    bytes: Vec<u8>,
}

impl PrefetchedHeads {
    /// Reads the heads of `ids`, or as many as fit into `max_bytes`.
    pub fn read(tree: &LsmTree, mut ids: Vec<&str>, max_bytes: usize) -> Result<Self, StoreError> {
        ids.sort_unstable();
        ids.dedup();
        ids.truncate(max_bytes / ENTRY_BYTES / 2);
        let (start, mut map_bytes) = (Instant::now(), ids.len() * ENTRY_BYTES);
        let (mut heads, mut bytes) = (HashMap::with_capacity(ids.len()), Vec::new());
        for id in ids {
            if map_bytes + bytes.len() >= max_bytes || start.elapsed() > MAX_TIME {
                break;
            }
            // The head is copied, since it would keep its whole block of the tree in memory.
            let range = tree.get(&keys::head(id))?.map(|head| {
                bytes.extend_from_slice(&head);
                bytes.len() - head.len()..bytes.len()
            });
            heads.insert(id.into(), range);
            map_bytes += id.len();
        }
        Ok(Self { heads, bytes })
    }

    /// Gives an object's head, or the lack of one, and forgets it. None if it was not read.
    pub fn take(&mut self, id: &str) -> Option<Option<Bytes>> {
        let range = self.heads.remove(id)?;
        Some(range.map(|range| self.bytes[range].into()))
    }
}

#[cfg(test)]
mod tests {
    use super::super::tree::SharedCaches;
    use super::*;

    #[test]
    fn a_prefetch_stops_at_its_limit_and_gives_each_head_once() {
        let folder = tempfile::tempdir().unwrap();
        let tree = LsmTree::open(folder.path(), &SharedCaches::new(1 << 20)).unwrap();
        for id in ["b", "c", "d"] {
            tree.insert(&keys::head(id), id.repeat(1000).as_bytes());
        }
        let mut heads = PrefetchedHeads::read(&tree, vec!["d", "b", "c", "a", "b"], 2000).unwrap();
        assert_eq!(heads.take("a"), Some(None));
        assert_eq!(heads.take("c"), Some(Some([b'c'; 1000].into())));
        assert_eq!(heads.take("b"), Some(Some([b'b'; 1000].into())));
        assert_eq!([heads.take("b"), heads.take("d")], [None, None]);
    }
}
