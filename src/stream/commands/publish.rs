//! Sends messages to a topic, as a survey would.

use crate::stream::error::{InvalidSetting, StreamError};
use crate::stream::kafka::{
    Admin, ClientLogger, Isolation, OutgoingRecord, QueryClient, RecordProducer, TopicSpec,
};
use crate::stream::settings::{ClusterSettings, is_topic_name};
use crate::stream::topics::MUTED_HEADER;

/// The limits that are asked for in turn. The first is above the largest message that Loopwatch
/// reads by default. Managed clusters often allow no more than the second or the third.
const MESSAGE_LIMITS: [&str; 3] = ["34603008", "8388608", "2097152"];

/// A producer for one topic.
pub struct Publisher {
    writer: RecordProducer,
    client: QueryClient,
    /// The partitions that the topic had before: none if it was created here.
    old_partitions: i32,
    topic: String,
}

impl Publisher {
    /// Connects, and creates the topic with so many `partitions` if it is missing.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or refuse.
    pub fn open(
        settings: &ClusterSettings,
        topic: &str,
        partitions: i32,
    ) -> Result<Self, StreamError> {
        if !is_topic_name(topic) {
            let problem = "must be 1 to 249 letters, digits, dots, dashes or underscores";
            return Err(InvalidSetting::new("--topic", problem).into());
        }
        let cluster = settings.resolve("kafka")?;
        let client = QueryClient::new(&cluster, "loopwatch.publish", Isolation::Uncommitted)?;
        client.connect(topic)?;
        let old_partitions = client.partition_count(topic)?;
        if old_partitions.is_none() {
            let admin = Admin::new(&cluster, &client);
            create_with_largest_limit(|settings| {
                let spec = TopicSpec {
                    name: topic,
                    partitions,
                    settings,
                };
                // A survey's topic needs no transactions, so any number of brokers will do.
                admin.create(&spec, None).or_else(|error| match error {
                    StreamError::Transient(_) => {
                        admin.create(&spec, Some(client.connect(topic)?.clamp(1, 3) as i32))
                    }
                    refusal => Err(refusal),
                })
            })?;
        }
        let config = cluster.producer_config(&[
            // Most of a packet is pictures that are compressed already.
            ("compression.type", "none"),
            ("sticky.partitioning.linger.ms", "0"),
            ("message.timeout.ms", "60000"),
        ]);
        Ok(Self {
            writer: RecordProducer::new(&config, ClientLogger::default())?,
            client,
            old_partitions: old_partitions.unwrap_or(0),
            topic: topic.to_owned(),
        })
    }

    /// How many messages the topic has ever been sent. Ask before sending any.
    ///
    /// # Errors
    /// If the brokers do not answer.
    pub fn messages_in_topic(&self) -> Result<usize, StreamError> {
        let end = |partition| Ok(self.client.watermarks(&self.topic, partition)?.end as usize);
        (0..self.old_partitions).map(end).sum()
    }

    /// Queues a message. One with no key goes to any partition.
    ///
    /// # Errors
    /// If the brokers refuse it, or have refused an earlier one.
    pub fn send(&self, key: Option<&[u8]>, payload: &[u8], muted: bool) -> Result<(), StreamError> {
        self.writer.serve_events()?;
        self.writer.send(OutgoingRecord {
            topic: &self.topic,
            partition: None,
            key,
            value: Some(payload),
            true_header: muted.then_some(MUTED_HEADER),
        })
    }

    /// Waits until the brokers have every message. Dropping the publisher does not.
    ///
    /// # Errors
    /// If they did not take one.
    pub fn flush(&self) -> Result<(), StreamError> {
        self.writer.drain()
    }
}

/// Calls `create` with lower and lower limits while it is refused, and at last with none.
fn create_with_largest_limit(
    mut create: impl FnMut(&[(&str, &str)]) -> Result<i32, StreamError>,
) -> Result<i32, StreamError> {
    for limit in MESSAGE_LIMITS {
        match create(&[("max.message.bytes", limit)]) {
            Err(StreamError::Fatal(cause)) => tracing::debug!(limit, cause, "trying a lower limit"),
            other => return other,
        }
    }
    create(&[])
}

#[cfg(test)]
mod tests {
    use rdkafka::error::RDKafkaErrorCode::{InvalidConfig, PolicyViolation};

    use super::*;

    #[test]
    fn a_cluster_that_refuses_a_limit_is_asked_for_a_lower_one() {
        for (most, code, expected) in [
            (9_000_000, PolicyViolation, 8_388_608),
            (1000, InvalidConfig, 0),
        ] {
            let granted = create_with_largest_limit(|settings| {
                let asked = settings
                    .first()
                    .map_or(0, |(_, bytes)| bytes.parse().unwrap());
                if asked > most {
                    Err(StreamError::code("create it", code))
                } else {
                    Ok(asked)
                }
            });
            assert_eq!(granted, Ok(expected));
        }
    }
}
