//! Reads the alerts topic back, so that every instance shows the whole group's committed alerts.

use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset, TopicPartitionList};

use crate::monitor::RecentAlerts;
use crate::stream::error::StreamError;
use crate::stream::kafka::{ClientLogger, Cluster};
use crate::stream::shutdown::Shutdown;
use crate::stream::topics::{Topic, Topics};

/// Runs until the service shuts down. It commits nothing in `group`, and does not join it.
pub(super) fn run(
    cluster: &Cluster,
    group: &str,
    topics: &Topics,
    alerts: &RecentAlerts,
    shutdown: &Shutdown,
) -> Result<(), StreamError> {
    let failed = |error| StreamError::kafka("read the alerts", &error);
    let config = cluster.consumer_config(group, &[("enable.partition.eof", "true")]);
    let consumer: BaseConsumer<_> = config
        .create_with_context(ClientLogger::default())
        .map_err(failed)?;
    // Up to every other offset is the marker of a transaction.
    let start = Offset::OffsetTail(2 * RecentAlerts::CAPACITY as i64);
    let mut partitions = TopicPartitionList::new();
    for (name, number) in topics.partitions(Topic::Alerts) {
        let added = partitions.add_partition_offset(name, number, start);
        added.map_err(failed)?;
    }
    consumer.assign(&partitions).map_err(failed)?;
    // The earlier alerts of several partitions are put in order before they are shown.
    let mut unfinished: Vec<_> = (0..topics.count(Topic::Alerts)).collect();
    let mut waiting = Vec::new();
    while !shutdown.is_set() {
        match consumer.poll(Duration::from_millis(200)) {
            Some(Ok(message)) => {
                let text = String::from_utf8_lossy(message.payload().unwrap_or_default());
                let published_at_ms = message.timestamp().to_millis().unwrap_or(0);
                waiting.push((published_at_ms, text.into_owned()));
            }
            Some(Err(KafkaError::PartitionEOF(done))) => unfinished.retain(|&each| each != done),
            // The logger has logged any error, and the client tries again.
            _ => {}
        }
        if unfinished.is_empty() || waiting.len() > 16 * RecentAlerts::CAPACITY {
            waiting.sort_by_key(|&(published_at_ms, _)| published_at_ms);
            for (published_at_ms, text) in waiting.drain(..) {
                alerts.push(&text, published_at_ms);
            }
        }
    }
    Ok(())
}
