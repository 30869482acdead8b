//! Which objects to forget.

use compact_str::CompactString;

use crate::monitor::ExpiryReason;
use crate::store::{PartitionStore, StoreError};
use crate::stream::settings::StreamSettings;

/// The most objects that one partition forgets in one transaction.
const MAX_EXPIRED_PER_BATCH: usize = 20_000;

/// The objects to forget now, those idle for longest first.
pub(super) struct ExpiredObjects {
    pub objects: Vec<(CompactString, ExpiryReason)>,
    /// Whether the next batch should look again.
    pub may_be_more: bool,
}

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

    pub fn select_expired(
        &self,
        objects: &dyn PartitionStore,
        now: u32,
        is_exempt: &dyn Fn(&str) -> bool,
    ) -> Result<ExpiredObjects, StoreError> {
        // A hundredth more than is needed, so that not every new object costs a search.
        let excess = match self
            .max_objects
            .filter(|_| self.exceeds_max_objects(objects))
        {
            Some(most) => (objects.totals().objects() as u64 - most + most / 100) as usize,
            None => 0,
        };
        let idle_before = (f64::from(now) - self.idle_seconds).ceil() as u32;
        let mut oldest = objects.oldest(MAX_EXPIRED_PER_BATCH, idle_before, is_exempt)?;
        let wanted = excess.min(MAX_EXPIRED_PER_BATCH);
        if oldest.objects.len() < wanted && !oldest.is_cut_short {
            oldest = objects.oldest(wanted, u32::MAX, is_exempt)?;
        }
        let with_reason = |(updated_at, id)| match updated_at < idle_before {
            true => (id, ExpiryReason::Idle),
            false => (id, ExpiryReason::MaxObjects),
        };
        Ok(ExpiredObjects {
            may_be_more: oldest.is_cut_short || !oldest.objects.is_empty(),
            objects: oldest.objects.into_iter().map(with_reason).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Object;
    use crate::store::{CommittedBatch, MemoryPartition, ObjectEntry};

    const DAY: u32 = 86_400;

    /// What goes on day 10, of objects that were last updated on the days 0 to 9, but for "1".
    fn select_expired(
        expire_after_days: f64,
        max_objects: Option<u64>,
    ) -> Vec<(CompactString, ExpiryReason)> {
        let objects = MemoryPartition::default();
        let entry = |day: u32| ObjectEntry::new(&day.to_string(), day * DAY, Object::default());
        let updated = (0..10).map(entry).collect();
        objects
            .commit(CommittedBatch {
                updated,
                ..CommittedBatch::default()
            })
            .unwrap();
        let settings = StreamSettings {
            expire_after_days,
            max_objects,
            ..StreamSettings::default()
        };
        ExpiryPolicy::new(&settings, 2)
            .select_expired(&objects, 10 * DAY, &|id| id == "1")
            .unwrap()
            .objects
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
