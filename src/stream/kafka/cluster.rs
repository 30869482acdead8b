//! The properties of each kind of client.

use std::collections::BTreeMap;

use rdkafka::ClientConfig;
use rdkafka::config::RDKafkaLogLevel;

use super::secret::Secret;

/// The librdkafka properties that the guarantees rest on, with their aliases.
pub const RESERVED: &[&str] = &[
    "acks",
    "request.required.acks",
    "allow.auto.create.topics",
    "auto.commit.enable",
    "auto.offset.reset",
    "bootstrap.servers",
    "metadata.broker.list",
    "delivery.report.only.error",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.instance.id",
    "group.protocol",
    "isolation.level",
    "partition.assignment.strategy",
    "partitioner",
    "statistics.interval.ms",
    "transactional.id",
];

/// A cluster's settings, with its files read.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub brokers: String,
    properties: BTreeMap<String, Secret>,
}

impl Cluster {
    pub fn new(brokers: String, properties: BTreeMap<String, Secret>) -> Self {
        Self {
            brokers,
            properties,
        }
    }

    /// The config of a client: its `defaults`, under the operator's properties.
    pub fn config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let shared = [
            ("client.id", "loopwatch"),
            ("allow.auto.create.topics", "false"),
            ("reconnect.backoff.max.ms", "2000"),
            // A transaction's first request often finds the last one still being completed.
            ("retry.backoff.ms", "10"),
            ("socket.keepalive.enable", "true"),
        ];
        let mut config = ClientConfig::new();
        config.set_log_level(RDKafkaLogLevel::Debug);
        for (name, value) in shared.iter().chain(defaults) {
            config.set(*name, *value);
        }
        for (name, value) in &self.properties {
            config.set(name, value.reveal());
        }
        config
    }

    /// A consumer that commits nothing by itself, and fetches only so far ahead.
    pub fn consumer_config(&self, group: &str, defaults: &[(&str, &str)]) -> ClientConfig {
        let shared = [
            ("group.id", group),
            ("group.protocol", "classic"),
            ("isolation.level", "read_committed"),
            ("enable.auto.commit", "false"),
            ("enable.auto.offset.store", "false"),
            ("auto.offset.reset", "earliest"),
            ("queued.max.messages.kbytes", "16384"),
            ("queued.min.messages", "20000"),
            ("fetch.max.bytes", "16777216"),
            // Once that much is fetched, librdkafka would otherwise sleep for a second.
            ("fetch.queue.backoff.ms", "10"),
        ];
        self.config(&[&shared, defaults].concat())
    }

    /// A producer that neither repeats nor reorders records.
    pub fn producer_config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let shared = [
            ("enable.idempotence", "true"),
            ("delivery.report.only.error", "true"),
            ("partitioner", "murmur2_random"),
            ("compression.type", "lz4"),
            ("queue.buffering.max.kbytes", "65536"),
            // The topic's own limit decides.
            ("message.max.bytes", "67108864"),
        ];
        self.config(&[&shared, defaults].concat())
    }
}
