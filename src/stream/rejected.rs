//! The record that says which message could not be used, and why.

use std::any::Any;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;
use serde::Serialize;

use super::stage::Batch;
use super::topics::{Topic, has_muted_header};

const SCHEMA_VERSION: u32 = 1;

// The limits keep the record below what a broker takes by default.
const MAX_VALUE_BYTES: usize = 512 << 10;
const MAX_KEY_BYTES: usize = 128 << 10;
const MAX_CAUSE_BYTES: usize = 2000;

#[derive(Serialize)]
#[serde(tag = "type", rename = "rejected")]
struct Rejected<'a> {
    schema_version: u32,
    reason: &'a str,
    cause: &'a str,
    topic: &'a str,
    partition: i32,
    offset: i64,
    timestamp_ms: Option<i64>,
    object_id: Option<&'a str>,
    bytes: usize,
    truncated: bool,
    muted: bool,
    key_base64: Option<String>,
    value_base64: Option<String>,
}

/// Why a message is rejected.
pub(super) struct Rejection {
    /// One of a few words, for a label.
    pub reason: &'static str,
    pub cause: String,
    pub object_id: Option<String>,
}

impl Rejection {
    /// The rejection for a panic, which is always a bug of ours.
    pub fn of_panic(reason: &'static str, panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Self {
            reason,
            cause: format!("a bug in Loopwatch: {}", text.unwrap_or("it panicked")),
            object_id: None,
        }
    }

    /// Adds the record to a batch.
    pub fn write<Changes>(&self, message: &BorrowedMessage<'_>, batch: &mut Batch<Changes>) {
        let encode = |bytes: &[u8], most| BASE64_STANDARD.encode(&bytes[..bytes.len().min(most)]);
        let record = Rejected {
            schema_version: SCHEMA_VERSION,
            reason: self.reason,
            cause: &self.cause[..self.cause.floor_char_boundary(MAX_CAUSE_BYTES)],
            topic: message.topic(),
            partition: message.partition(),
            offset: message.offset(),
            timestamp_ms: message.timestamp().to_millis(),
            object_id: self.object_id.as_deref(),
            bytes: message.payload_len(),
            truncated: message.payload_len() > MAX_VALUE_BYTES || message.key_len() > MAX_KEY_BYTES,
            muted: has_muted_header(message),
            key_base64: message.key().map(|key| encode(key, MAX_KEY_BYTES)),
            value_base64: message.payload().map(|all| encode(all, MAX_VALUE_BYTES)),
        };
        let origin = format!("{}/{}/{}", record.topic, record.partition, record.offset);
        let key = record.object_id.unwrap_or(&origin);
        batch.write(Topic::Rejected, key, Some(to_json(&record)));
    }
}

/// Counts rejections that have been committed, and logs one in so many.
pub(super) fn count(counters: &prometheus::IntCounterVec, rejections: &[Rejection]) {
    for Rejection { reason, cause, .. } in rejections {
        let counter = counters.with_label_values(&[reason]);
        counter.inc();
        let so_far = counter.get();
        if so_far <= 10 || so_far.is_power_of_two() {
            tracing::warn!(
                reason,
                cause,
                so_far,
                "sent a message to the rejected topic"
            );
        }
    }
}

pub(super) fn to_json(record: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(768);
    let written = serde_json::to_writer(&mut bytes, record);
    written.expect("the records have only text for keys");
    bytes
}
