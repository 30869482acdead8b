//! The schema ids for which a registry has given nothing usable.
//!
//! A registry with several nodes can deny a schema that it has a moment later, so a message waits for
//! its schema for a while. But any bytes that begin with a zero look like a schema's id, and such
//! messages must not hold up a partition for ever.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// While messages wait for an id, the registry is asked for it this often.
const ASK_WHILE_WAITING: Duration = Duration::from_secs(1);

/// After that it is asked this often, and the messages in between are rejected without asking.
const ASK_AFTER_WAITING: Duration = Duration::from_secs(30);

/// At most so many waits may be in vain in one `WAIT_PERIOD`. Further ids are not waited for.
const MAX_WAITS: usize = 3;
const WAIT_PERIOD: Duration = Duration::from_secs(3600);

/// The most ids that are remembered.
const MAX_IDS: usize = 1024;

/// What to do with a message whose schema is missing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Missing {
    Wait,
    /// With the reason.
    Reject(String),
}

struct MissingId {
    id: u32,
    reason: String,
    wait_until: Instant,
    last_asked: Instant,
}

impl MissingId {
    /// A message is rejected only on an answer that came after the wait was over.
    fn outcome(&self) -> Missing {
        match self.last_asked < self.wait_until {
            true => Missing::Wait,
            false => Missing::Reject(self.reason.clone()),
        }
    }
}

#[derive(Default)]
pub(super) struct MissingIds {
    ids: VecDeque<MissingId>,
    /// The ids that were waited for and have not come, and when each wait began.
    waits: Vec<(u32, Instant)>,
}

impl MissingIds {
    /// None if it is time to ask the registry.
    pub fn recent(&self, id: u32, now: Instant) -> Option<Missing> {
        let entry = self.ids.iter().find(|entry| entry.id == id)?;
        let outcome = entry.outcome();
        let interval = if outcome == Missing::Wait {
            ASK_WHILE_WAITING
        } else {
            ASK_AFTER_WAITING
        };
        (now < entry.last_asked + interval).then_some(outcome)
    }

    /// Notes the registry's answer. `wait` counts from its first such answer for this id.
    pub fn record(&mut self, id: u32, reason: String, wait: Duration, now: Instant) -> Missing {
        if let Some(entry) = self.ids.iter_mut().find(|entry| entry.id == id) {
            (entry.reason, entry.last_asked) = (reason, now);
            return entry.outcome();
        }
        self.waits.retain(|(_, start)| now < *start + WAIT_PERIOD);
        let is_waited_for = !wait.is_zero() && self.waits.len() < MAX_WAITS;
        if is_waited_for {
            self.waits.push((id, now));
        }
        let wait_until = if is_waited_for { now + wait } else { now };
        let entry = MissingId {
            id,
            reason,
            wait_until,
            last_asked: now,
        };
        let outcome = entry.outcome();
        self.ids.truncate(MAX_IDS - 1);
        self.ids.push_front(entry);
        outcome
    }

    /// The schema has come.
    pub fn forget(&mut self, id: u32) {
        self.ids.retain(|entry| entry.id != id);
        self.waits.retain(|(other, _)| *other != id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WAIT: Duration = Duration::from_secs(60);

    /// Tries a message ten times a second until it is rejected. Gives how often the registry was asked.
    fn until_rejected(ids: &mut MissingIds, id: u32, now: &mut Instant) -> usize {
        let mut asked = 0;
        loop {
            let outcome = ids.recent(id, *now).unwrap_or_else(|| {
                asked += 1;
                ids.record(id, String::new(), WAIT, *now)
            });
            if outcome != Missing::Wait {
                return asked;
            }
            *now += Duration::from_millis(100);
        }
    }

    #[test]
    fn an_id_is_waited_for_once_and_the_registry_is_not_asked_for_each_message() {
        let (mut ids, start) = (MissingIds::default(), Instant::now());
        let mut now = start;
        assert_eq!(until_rejected(&mut ids, 7, &mut now), 61);
        assert_eq!(until_rejected(&mut ids, 7, &mut now), 0);
        assert_eq!(now - start, WAIT);
        now += ASK_AFTER_WAITING;
        assert_eq!(until_rejected(&mut ids, 7, &mut now), 1);
    }

    #[test]
    fn many_false_ids_cost_only_a_few_waits() {
        let (mut ids, start) = (MissingIds::default(), Instant::now());
        let mut now = start;
        for id in 0..2000 {
            until_rejected(&mut ids, id, &mut now);
        }
        assert_eq!((now - start, ids.ids.len()), (3 * WAIT, MAX_IDS));
        assert_eq!(until_rejected(&mut ids, 5000, &mut (now + WAIT_PERIOD)), 61);
    }
}
