//! Which objects to forget.

use std::collections::BinaryHeap;

use compact_str::CompactString;

use super::StreamSettings;
use crate::monitor::{Expiry, Partition};

/// The most objects that one partition forgets in one transaction.
const MOST_AT_ONCE: usize = 20_000;

/// The limits of one partition.
pub(super) struct Limits {
    idle_seconds: f64,
    max_objects: Option<u64>,
}

impl Limits {
    pub fn new(settings: &StreamSettings, partition_count: i32) -> Self {
        let share = |all: u64| all.div_ceil(partition_count as u64);
        Self {
            idle_seconds: settings.expire_after_days * 86_400.0,
            max_objects: settings.max_objects.map(share),
        }
    }

    /// How long after one look through the objects the next is due.
    pub fn seconds_between_sweeps(&self) -> u32 {
        (self.idle_seconds / 100.0).clamp(1.0, 3600.0) as u32
    }

    pub fn is_crowded(&self, objects: &Partition) -> bool {
        let exceeds = |most| objects.census().objects() as u64 > most;
        self.max_objects.is_some_and(exceeds)
    }

    /// The objects to forget at the time `now`, those idle for longest first.
    pub fn sweep(
        &self,
        objects: &Partition,
        now: u32,
        is_spared: impl Fn(&str) -> bool,
    ) -> Vec<(CompactString, Expiry)> {
        // A hundredth more than is needed, so that not every new object costs a sweep.
        let excess = match self.max_objects.filter(|_| self.is_crowded(objects)) {
            Some(most) => (objects.census().objects() as u64 - most + most / 100) as usize,
            None => 0,
        };
        let is_idle = |updated_at| f64::from(now.saturating_sub(updated_at)) > self.idle_seconds;
        let mut oldest: BinaryHeap<(u32, CompactString)> = BinaryHeap::new();
        objects.for_each(|entry| {
            let is_older = |newest: &(u32, _)| entry.updated_at < newest.0;
            let has_room = oldest.len() < MOST_AT_ONCE || oldest.peek().is_some_and(is_older);
            if has_room && (excess > 0 || is_idle(entry.updated_at)) && !is_spared(&entry.id) {
                oldest.push((entry.updated_at, entry.id.clone()));
                if oldest.len() > MOST_AT_ONCE {
                    oldest.pop();
                }
            }
        });
        let ranked = oldest.into_sorted_vec().into_iter().enumerate();
        let chosen = ranked.map_while(|(rank, (updated_at, id))| match is_idle(updated_at) {
            true => Some((id, Expiry::Idle)),
            false => (rank < excess).then_some((id, Expiry::MaxObjects)),
        });
        chosen.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Object;
    use crate::monitor::Entry;

    const DAY: u32 = 86_400;

    /// What goes on day 10, of objects that were last updated on the days 0 to 9, but for "1".
    fn sweep(expire_after_days: f64, max_objects: Option<u64>) -> Vec<(CompactString, Expiry)> {
        let objects = Partition::default();
        for day in 0..10 {
            objects.insert(Entry {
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
        Limits::new(&settings, 2).sweep(&objects, 10 * DAY, |id| id == "1")
    }

    #[test]
    fn nothing_goes_within_the_limits() {
        assert_eq!(sweep(10.0, Some(20)), []);
    }

    #[test]
    fn idle_objects_go_first_and_count_towards_the_limit() {
        let expected = [
            ("0".into(), Expiry::Idle),
            ("2".into(), Expiry::Idle),
            ("3".into(), Expiry::MaxObjects),
        ];
        assert_eq!(sweep(7.5, Some(14)), expected);
        assert_eq!(sweep(7.5, None), expected[..2]);
    }
}
