//! How far a store on disk has read the changelog, and whether it may go on from there.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// A point in one partition of the changelog.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub struct ChangelogPosition {
    /// The first offset that has not been applied.
    pub offset: i64,
    /// A time, in seconds since 1970, before which no tombstone that the store still needs was
    /// written. It is when the partition was last seen to end at `offset`, or when a rebuild began.
    pub seen_at: u32,
}

/// One partition of the changelog, as the brokers describe it now.
#[derive(Debug, Clone, Default)]
pub struct ChangelogInfo {
    /// The random id that Kafka gives a topic when it is created. It differs for another cluster,
    /// another prefix, and a topic that was made anew. Brokers before Kafka 2.8 have none.
    pub topic_id: Option<u128>,
    /// The partition's offsets.
    pub offsets: Range<i64>,
    /// The time just before the offsets were asked for, in seconds since 1970.
    pub seen_at: u32,
    /// The topic's `delete.retention.ms`, in seconds: how long compaction keeps a tombstone.
    pub tombstone_retention_seconds: u64,
}

impl ChangelogInfo {
    /// The position of a store that has read it all.
    pub fn end(&self) -> ChangelogPosition {
        ChangelogPosition {
            offset: self.offsets.end,
            seen_at: self.seen_at,
        }
    }
}

/// What a store on disk remembers of its changelog.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    topic_id: Option<u128>,
    pub position: ChangelogPosition,
}

impl Checkpoint {
    /// The checkpoint of an empty store.
    pub fn at_start(changelog: &ChangelogInfo) -> Self {
        Self {
            topic_id: changelog.topic_id,
            position: ChangelogPosition {
                offset: changelog.offsets.start,
                seen_at: changelog.seen_at,
            },
        }
    }

    /// Why reading on from here might not give the changelog's state, if there is a reason.
    pub fn rebuild_reason(&self, changelog: &ChangelogInfo) -> Option<&'static str> {
        let ChangelogPosition { offset, seen_at } = self.position;
        // A transaction's marker follows its last record, and takes up one offset.
        let is_behind = changelog.offsets.end - offset > 1;
        // The other half of the retention allows for clocks that differ, and for the restore.
        let age = u64::from(changelog.seen_at.abs_diff(seen_at));
        let is_old = age >= changelog.tombstone_retention_seconds / 2;
        Some(if changelog.topic_id.is_none() {
            "the brokers give no topic id, so it cannot be told which topic it is a copy of"
        } else if self.topic_id != changelog.topic_id {
            "it is from another cluster or prefix, or the state topic was made anew"
        } else if !(changelog.offsets.start..=changelog.offsets.end).contains(&offset) {
            "its checkpoint is outside the offsets that the state topic has"
        } else if is_behind && is_old {
            "it is so old that tombstones may have been compacted away since"
        } else {
            return None;
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a checkpoint at offset 50 and time 1000, in topic 7 with a retention of 100 seconds.
    fn reason(topic_id: Option<u128>, offsets: Range<i64>, seen_at: u32) -> &'static str {
        let checkpoint = Checkpoint {
            topic_id: Some(7),
            position: ChangelogPosition {
                offset: 50,
                seen_at: 1000,
            },
        };
        let changelog = ChangelogInfo {
            topic_id,
            offsets,
            seen_at,
            tombstone_retention_seconds: 100,
        };
        checkpoint.rebuild_reason(&changelog).unwrap_or("none")
    }

    #[test]
    fn a_checkpoint_holds_only_in_its_own_topic_and_offsets() {
        assert_eq!(reason(Some(7), 0..90, 1010), "none");
        assert!(reason(Some(8), 0..90, 1010).contains("made anew"));
        assert!(reason(None, 0..90, 1010).contains("no topic id"));
        assert!(reason(Some(7), 0..49, 1010).contains("outside"));
        assert!(reason(Some(7), 51..90, 1010).contains("outside"));
    }

    #[test]
    fn an_old_checkpoint_holds_only_if_nothing_has_been_written_since() {
        assert!(reason(Some(7), 0..52, 1050).contains("tombstones"));
        assert_eq!(reason(Some(7), 0..51, 900_000), "none");
    }
}
