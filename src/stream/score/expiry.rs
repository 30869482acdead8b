//! Which objects to forget.

use std::collections::BinaryHeap;

use compact_str::CompactString;

use crate::monitor::ExpiryReason;
use crate::store::PartitionStore;
use crate::stream::settings::StreamSettings;

/// The most objects that one partition forgets in one transaction.
const MAX_EXPIRED_PER_BATCH: usize = 20_000;

/// The limits of one partition.
pub(super) struct ExpiryPolicy {
    idle_seconds: f64,
    max_objects: Option<u64>,
}

impl ExpiryPolicy {
    pub fn new(settings: &StreamSettings, partition_count: i32) -> Self {
        let share = |all: u64| all.div_ceil(partition_count as u64);
        Self {
            idle_seconds: settings.expire_after_days * 86_400.0,
            max_objects: settings.max_objects.map(share),
        }
    }

    /// The time between two checks for idle objects.
    pub fn check_interval_seconds(&self) -> u32 {
        (self.idle_seconds / 100.0).clamp(1.0, 3600.0) as u32
    }

    pub fn exceeds_max_objects(&self, objects: &dyn PartitionStore) -> bool {
        let exceeds = |most| objects.totals().objects() as u64 > most;
        self.max_objects.is_some_and(exceeds)
    }

    /// The objects to forget at the time `now`, those idle for longest first.
    pub fn select_expired(
        &self,
        objects: &dyn PartitionStore,
        now: u32,
        is_exempt: impl Fn(&str) -> bool,
    ) -> Vec<(CompactString, ExpiryReason)> {
        // A hundredth more than is needed, so that not every new object costs a scan.
        let excess = match self
            .max_objects
            .filter(|_| self.exceeds_max_objects(objects))
        {
            Some(most) => (objects.totals().objects() as u64 - most + most / 100) as usize,
            None => 0,
        };
        let is_idle = |updated_at| f64::from(now.saturating_sub(updated_at)) > self.idle_seconds;
        let mut oldest: BinaryHeap<(u32, CompactString)> = BinaryHeap::new();
        objects.for_each(&mut |entry| {
            let is_older = |newest: &(u32, _)| entry.updated_at < newest.0;
            let has_room =
                oldest.len() < MAX_EXPIRED_PER_BATCH || oldest.peek().is_some_and(is_older);
            if has_room && (excess > 0 || is_idle(entry.updated_at)) && !is_exempt(&entry.id) {
                oldest.push((entry.updated_at, entry.id.clone()));
                if oldest.len() > MAX_EXPIRED_PER_BATCH {
                    oldest.pop();
                }
            }
        });
        let ranked = oldest.into_sorted_vec().into_iter().enumerate();
        let chosen = ranked.map_while(|(rank, (updated_at, id))| match is_idle(updated_at) {
            true => Some((id, ExpiryReason::Idle)),
            false => (rank < excess).then_some((id, ExpiryReason::MaxObjects)),
        });
        chosen.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Object;
    use crate::store::{MemoryPartition, ObjectEntry};

    const DAY: u32 = 86_400;

    /// What goes on day 10, of objects that were last updated on the days 0 to 9, but for "1".
    fn select_expired(
        expire_after_days: f64,
        max_objects: Option<u64>,
    ) -> Vec<(CompactString, ExpiryReason)> {
        let objects = MemoryPartition::default();
        for day in 0..10 {
            objects.insert(ObjectEntry {
                id: day.to_string().into(),
                updated_at: day * DAY,
                object: Object::default(),
            });
        }
        let settings = StreamSettings {
            expire_after_days,
            max_objects,
            ..StreamSettings::default()
        };
        ExpiryPolicy::new(&settings, 2).select_expired(&objects, 10 * DAY, |id| id == "1")
    }

    #[test]
    fn nothing_goes_within_the_limits() {
        assert_eq!(select_expired(10.0, Some(20)), []);
    }

    #[test]
    fn idle_objects_go_first_and_count_towards_the_limit() {
        let expected = [
            ("0".into(), ExpiryReason::Idle),
            ("2".into(), ExpiryReason::Idle),
            ("3".into(), ExpiryReason::MaxObjects),
        ];
        assert_eq!(select_expired(7.5, Some(14)), expected);
        assert_eq!(select_expired(7.5, None), expected[..2]);
    }
}
