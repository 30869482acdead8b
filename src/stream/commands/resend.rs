//! Reads rejected messages again, and passes on those that can now be decoded.
//!
//! The survey's topics may not be ours to write, so the updates go straight to the observations
//! topic. An observation that is already known changes nothing, so doing this twice is harmless.

use std::panic::{AssertUnwindSafe, catch_unwind};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rdkafka::Message;
use serde::{Deserialize, Serialize};

use crate::formats::{Decoded, Decoder};
use crate::monitor::Stage;
use crate::stream::error::StreamError;
use crate::stream::ingest::Inputs;
use crate::stream::kafka::{
    ClientLogger, Isolation, OutgoingRecord, QueryClient, RangeReader, RecordProducer,
};
use crate::stream::service::Service;
use crate::stream::stored::UpdateRecord;
use crate::stream::topics::{Topic, Topics};

/// So many of the messages that cannot be sent are logged.
const MAX_WARNINGS: u64 = 20;

/// What came of the rejected messages that were chosen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(tag = "type", rename = "resent")]
pub struct ResendCounts {
    /// They could be decoded, and were passed on.
    pub resent: u64,
    /// They still cannot be decoded.
    pub still_rejected: u64,
    /// Only their beginning was kept, and their topic no longer has them.
    pub truncated: u64,
    /// The score stage rejected them, so there is no survey's message to decode.
    pub skipped: u64,
}

/// The fields of a record of the rejected topic that are needed here.
#[derive(Deserialize)]
struct RejectedMessage {
    reason: String,
    topic: String,
    partition: i32,
    offset: i64,
    bytes: usize,
    truncated: bool,
    #[serde(default)]
    muted: bool,
    key_base64: Option<String>,
    value_base64: Option<String>,
}

/// A message's key and value.
type Content = (Option<Vec<u8>>, Vec<u8>);

impl Service {
    /// Decodes the rejected messages with the present settings: those with one of `reasons`, or
    /// all. With `dry_run` it only counts. `advance` is called for each record.
    ///
    /// # Errors
    /// If the settings or the topics cannot be used, or the brokers fail.
    pub fn resend(
        &self,
        reasons: &[String],
        dry_run: bool,
        advance: impl Fn(),
    ) -> Result<ResendCounts, StreamError> {
        let cluster = self.kafka.resolve("kafka")?;
        let client = Topics::connect(&cluster, &self.stream)?;
        let topics = Topics::find(&client, &self.stream.prefix)?;
        if let Some(missing) = [Topic::Rejected, Topic::Observations]
            .into_iter()
            .find(|&topic| topics.count(topic) == 0)
        {
            let name = topics.name(missing);
            return Err(StreamError::Fatal(format!(
                "there is no topic {name}: check --prefix"
            )));
        }
        topics.verify(&cluster, &client, &self.stream)?;
        let source = match self.source.kafka.brokers {
            Some(_) => self.source.kafka.resolve("source.kafka")?,
            None => cluster.clone(),
        };
        let config = cluster.producer_config(&[("message.timeout.ms", "60000")]);
        let producer = RecordProducer::new(&config, ClientLogger::default())?;
        let (inputs, mut decoder) = (Inputs::new(&self.source), Decoder::new(&self.format));
        let source_client =
            || QueryClient::new(&source, &self.group(Stage::Ingest), Isolation::Committed);
        let reader = QueryClient::new(&cluster, &self.group(Stage::Score), Isolation::Committed)?;

        let mut counts = ResendCounts::default();
        for (name, partition) in topics.partitions(Topic::Rejected) {
            let mut records = RangeReader::new(
                &reader,
                name,
                partition,
                client.watermarks(name, partition)?,
            )?;
            while let Some(record) = records.next_message()? {
                advance();
                let parsed = serde_json::from_slice(record.payload().unwrap_or_default());
                let Ok::<RejectedMessage, _>(message) = parsed else {
                    tracing::warn!(
                        topic = name,
                        offset = record.offset(),
                        "Loopwatch did not write this record"
                    );
                    continue;
                };
                if !reasons.is_empty() && !reasons.contains(&message.reason) {
                    continue;
                } else if message.topic == topics.name(Topic::Observations) {
                    counts.skipped += 1;
                    continue;
                }
                let content = match message.truncated {
                    true => message.fetch_original(&source_client()?)?,
                    false => message.content(),
                };
                let Some(content) = content else {
                    counts.truncated += 1;
                    message.warn(
                        counts.truncated,
                        "it was truncated, and its topic no longer has it",
                    );
                    continue;
                };
                match decode(&mut decoder, &content) {
                    Ok(decoded) => {
                        counts.resent += 1;
                        let muted = message.muted || inputs.is_muted(&message.topic);
                        if !dry_run {
                            forward(decoded, muted, &topics, &producer)?;
                        }
                    }
                    Err(cause) => {
                        counts.still_rejected += 1;
                        message.warn(counts.still_rejected, &cause);
                    }
                }
            }
        }
        producer.drain().map(|()| counts)
    }
}

impl RejectedMessage {
    /// As much of the message as the record holds.
    fn content(&self) -> Option<Content> {
        let decode = |text: &Option<String>| {
            text.as_ref()
                .map(|text| BASE64_STANDARD.decode(text))
                .transpose()
                .ok()
        };
        Some((
            decode(&self.key_base64)?,
            decode(&self.value_base64)?.unwrap_or_default(),
        ))
    }

    /// The whole message from its topic. None if it has expired, or another has its offset now.
    fn fetch_original(&self, client: &QueryClient) -> Result<Option<Content>, StreamError> {
        let (topic, partition, offset) = (self.topic.as_str(), self.partition, self.offset);
        client.connect(topic)?;
        let exists = client
            .partition_count(topic)?
            .is_some_and(|count| (0..count).contains(&partition));
        if !exists || !client.watermarks(topic, partition)?.contains(&offset) {
            return Ok(None);
        }
        let mut reader = RangeReader::new(client, topic, partition, offset..offset + 1)?;
        let (Some(original), Some((_, beginning))) = (reader.next_message()?, self.content())
        else {
            return Ok(None);
        };
        let value = original.payload().unwrap_or_default();
        let is_same = value.len() == self.bytes && value.starts_with(&beginning);
        Ok(is_same.then(|| (original.key().map(<[u8]>::to_vec), value.to_vec())))
    }

    fn warn(&self, so_far: u64, cause: &str) {
        if so_far <= MAX_WARNINGS {
            let Self {
                topic,
                partition,
                offset,
                ..
            } = self;
            tracing::warn!(
                topic,
                partition,
                offset,
                cause,
                "cannot send a message again"
            );
        }
    }
}

/// A message may have been rejected for making the decoder panic.
fn decode(decoder: &mut Decoder, (key, value): &Content) -> Result<Decoded, String> {
    match catch_unwind(AssertUnwindSafe(|| decoder.decode(key.as_deref(), value))) {
        Ok(decoded) => decoded.map_err(|error| error.to_string()),
        Err(_) => Err("a bug in Loopwatch: the decoder panicked".to_owned()),
    }
}

fn forward(
    decoded: Decoded,
    muted: bool,
    topics: &Topics,
    producer: &RecordProducer,
) -> Result<(), StreamError> {
    producer.serve_events()?;
    for mut update in decoded.updates {
        update.muted |= muted;
        // With no timestamp, the wait for the repair does not count as the service's delay.
        let record = UpdateRecord {
            partition_count: topics.count(Topic::Observations),
            sent_at_ms: None,
            update,
        };
        let id = &record.update.object_id;
        for value in record.encode() {
            producer.send(OutgoingRecord {
                topic: topics.name(Topic::Observations),
                partition: Some(topics.partition_of(Topic::Observations, id.as_bytes())),
                key: Some(id.as_bytes()),
                value: Some(&value),
                true_header: None,
            })?;
        }
    }
    Ok(())
}
