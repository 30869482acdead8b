//! A copy of how far each group has read, which outlives the group's own offsets.
//!
//! Brokers forget a group's offsets after a week without it. The copy then still tells which nights
//! are unfinished, and how many messages were deleted unread. It is written outside the
//! transactions and may be a little behind, so no reading ever begins at it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Instant;

use rdkafka::Message;

use super::error::StreamError;
use super::kafka::{
    ClientLogger, Cluster, Isolation, OutgoingRecord, QueryClient, REQUEST_TIMEOUT, RangeReader,
    ReadStep, RecordProducer,
};
use super::shutdown::lock;
use super::stored::CheckpointRecord;
use super::topics::{Topic, Topics};

/// The name of a partition's checkpoint.
pub(super) fn offset_name((topic, partition): (&str, i32)) -> String {
    format!("{topic}/{partition}")
}

/// The checkpoints of one group. If their topic could not be created, there are none.
pub(super) struct Checkpoints<'a> {
    cluster: &'a Cluster,
    topic: Option<&'a str>,
    group: String,
    /// A group that we may use on our cluster. The reader needs one, and never joins it.
    reader_group: String,
    producer: Mutex<Option<RecordProducer>>,
}

impl<'a> Checkpoints<'a> {
    pub fn new(
        cluster: &'a Cluster,
        topics: &'a Topics,
        group: String,
        reader_group: String,
    ) -> Self {
        let exists = topics.count(Topic::Checkpoints) > 0;
        Self {
            cluster,
            topic: exists.then(|| topics.name(Topic::Checkpoints)),
            group,
            reader_group,
            producer: Mutex::default(),
        }
    }

    /// The newest number under each name.
    pub fn read(&self) -> Result<BTreeMap<String, i64>, StreamError> {
        let mut found = BTreeMap::new();
        let Some(topic) = self.topic else {
            return Ok(found);
        };
        let client = QueryClient::new(self.cluster, &self.reader_group, Isolation::Uncommitted)?;
        let mut reader = RangeReader::new(&client, topic, 0, client.watermarks(topic, 0)?)?;
        let (prefix, mut last_record) = (self.key(""), Instant::now());
        while last_record.elapsed() < REQUEST_TIMEOUT {
            let message = match reader.step()? {
                ReadStep::Message(message) => message,
                ReadStep::Waiting => continue,
                ReadStep::Done => return Ok(found),
            };
            last_record = Instant::now();
            let name = message
                .key()
                .and_then(|key| str::from_utf8(key).ok()?.strip_prefix(&prefix));
            let record = CheckpointRecord::decode(message.payload().unwrap_or_default());
            if let (Some(name), Ok(CheckpointRecord(number))) = (name, record) {
                found.insert(name.to_owned(), number);
            }
        }
        Err(StreamError::Transient(format!(
            "cannot read the topic {topic}"
        )))
    }

    /// Returns once the brokers have them.
    pub fn write(&self, checkpoints: &[(String, i64)]) -> Result<(), StreamError> {
        let Some(topic) = self.topic.filter(|_| !checkpoints.is_empty()) else {
            return Ok(());
        };
        // A producer that has failed is not put back.
        let idle = lock(&self.producer).take();
        let producer = idle.map_or_else(|| self.new_producer(), Ok)?;
        for (name, number) in checkpoints {
            producer.send(OutgoingRecord {
                topic,
                partition: Some(0),
                key: Some(self.key(name).as_bytes()),
                value: Some(&CheckpointRecord(*number).encode()),
                true_header: None,
            })?;
        }
        producer.drain()?;
        *lock(&self.producer) = Some(producer);
        Ok(())
    }

    /// No topic's name has a space, so no other group's key can look the same.
    fn key(&self, name: &str) -> String {
        format!("{} {name}", self.group)
    }

    fn new_producer(&self) -> Result<RecordProducer, StreamError> {
        let mut config = self.cluster.producer_config(&[]);
        config.set("message.timeout.ms", "4000");
        RecordProducer::new(&config, ClientLogger::default())
    }
}
