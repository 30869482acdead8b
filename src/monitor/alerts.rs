//! The newest alerts, as read back from the alerts topic.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;

/// An alert that has been committed.
#[derive(Debug, Clone, PartialEq)]
pub struct PublishedAlert {
    /// Counts up from 1 in this process.
    pub sequence: u64,
    /// When it was published, in milliseconds since 1970.
    pub published_at_ms: i64,
    /// The record.
    pub record: Value,
    /// The record as it stands in the topic, with its fields in their order.
    pub text: String,
}

/// A bounded list of the newest alerts.
#[derive(Default)]
pub struct RecentAlerts {
    oldest_first: Mutex<VecDeque<Arc<PublishedAlert>>>,
}

impl RecentAlerts {
    /// The most alerts kept.
    pub const CAPACITY: usize = 1000;

    /// Adds an alert, unless `text` is no JSON object.
    pub fn push(&self, text: &str, published_at_ms: i64) {
        let Ok(record @ Value::Object(_)) = serde_json::from_str(text) else {
            return;
        };
        let mut alerts = self.lock();
        let sequence = alerts.back().map_or(0, |last| last.sequence) + 1;
        if alerts.len() == Self::CAPACITY {
            alerts.pop_front();
        }
        alerts.push_back(Arc::new(PublishedAlert {
            sequence,
            published_at_ms,
            record,
            text: text.to_owned(),
        }));
    }

    /// The alerts with a higher sequence number, oldest first. Zero gives all.
    pub fn after(&self, sequence: u64) -> Vec<Arc<PublishedAlert>> {
        let alerts = self.lock();
        let first = alerts.partition_point(|alert| alert.sequence <= sequence);
        alerts.range(first..).cloned().collect()
    }

    fn lock(&self) -> MutexGuard<'_, VecDeque<Arc<PublishedAlert>>> {
        self.oldest_first
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_only_the_newest() {
        let alerts = RecentAlerts::default();
        for number in 1..=RecentAlerts::CAPACITY + 5 {
            alerts.push(&format!(r#"{{"number": {number}}}"#), 0);
        }
        alerts.push("not an alert", 0);
        let all = alerts.after(0);
        assert_eq!(all.len(), RecentAlerts::CAPACITY);
        assert_eq!(all[0].record["number"], 6);
        assert_eq!(alerts.after(all[all.len() - 3].sequence).len(), 2);
    }
}
