//! Sends messages to a topic, as a survey would.

use super::kafka::{Admin, Envelope, Isolation, Probe, Reporter, TopicPlan, Writer};
use super::settings::is_topic_name;
use super::{ClusterSettings, Error, SettingsError};

/// With the value `true`, this header marks a message as archival data that raises no alert.
pub(super) const MUTED_HEADER: &str = "loopwatch-muted";

/// A producer for one topic.
pub struct Publisher {
    writer: Writer,
    topic: String,
}

impl Publisher {
    /// Connects, and creates the topic with so many `partitions` if it is missing.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or refuse.
    pub fn open(settings: &ClusterSettings, topic: &str, partitions: i32) -> Result<Self, Error> {
        if !is_topic_name(topic) {
            let problem = "must be 1 to 249 letters, digits, dots, dashes or underscores";
            return Err(SettingsError::new("--topic", problem).into());
        }
        let cluster = settings.resolve("kafka")?;
        let probe = Probe::new(&cluster, "loopwatch.publish", Isolation::Uncommitted)?;
        probe.connect(topic)?;
        if probe.partition_count(topic)?.is_none() {
            let plan = TopicPlan {
                name: topic,
                partitions,
                // Above the largest message that Loopwatch reads by default.
                settings: &[("max.message.bytes", "34603008")],
            };
            Admin::new(&cluster, &probe).create(&plan, None)?;
        }
        let config = cluster.producer_config(&[
            // Most of a packet is pictures that are compressed already.
            ("compression.type", "none"),
            ("sticky.partitioning.linger.ms", "0"),
            ("message.timeout.ms", "60000"),
        ]);
        Ok(Self {
            writer: Writer::new(&config, Reporter::default())?,
            topic: topic.to_owned(),
        })
    }

    /// Queues a message. One with no key goes to any partition.
    ///
    /// # Errors
    /// If the brokers refuse it, or have refused an earlier one.
    pub fn send(&self, key: Option<&[u8]>, payload: &[u8], muted: bool) -> Result<(), Error> {
        self.writer.serve_events()?;
        self.writer.send(Envelope {
            topic: &self.topic,
            partition: None,
            key,
            value: Some(payload),
            flag: muted.then_some(MUTED_HEADER),
        })
    }

    /// Waits until the brokers have every message. Dropping the publisher does not.
    ///
    /// # Errors
    /// If they did not take one.
    pub fn flush(&self) -> Result<(), Error> {
        self.writer.drain()
    }
}
