//! Reads a range of offsets of one partition, up to its last offset.

use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::QueryClient;
use super::query::list;
use crate::stream::StreamError;

/// Longer than a transaction stays open, with Kafka's default timeout and cleanup interval.
const STALL_TIMEOUT: Duration = Duration::from_secs(90);

pub enum ReadStep<'a> {
    Message(BorrowedMessage<'a>),
    /// No message came within 100 ms.
    Waiting,
    Done,
}

/// The end is reached by position, never by the end-of-partition event: that also comes in front of
/// an open transaction, behind which there may be committed records.
pub struct RangeReader<'a> {
    client: &'a QueryClient,
    topic: &'a str,
    partition: i32,
    unread: Range<i64>,
    /// Where the reader was last seen waiting, and since when.
    stall: (i64, Instant),
}

impl<'a> RangeReader<'a> {
    /// A query client serves one reader at a time, and one for each partition.
    pub fn new(
        client: &'a QueryClient,
        topic: &'a str,
        partition: i32,
        offsets: Range<i64>,
    ) -> Result<Self, StreamError> {
        if !offsets.is_empty() {
            let start = list(&[(topic, partition)], Offset::Offset(offsets.start.max(0)));
            let assigned = client.consumer.assign(&start);
            assigned.map_err(|error| StreamError::kafka(format!("read {topic}"), &error))?;
        }
        Ok(Self {
            client,
            topic,
            partition,
            stall: (offsets.start, Instant::now()),
            unread: offsets,
        })
    }

    /// The number of offsets still to be read.
    pub fn remaining(&self) -> u64 {
        (self.unread.end - self.unread.start).max(0) as u64
    }

    pub fn step(&mut self) -> Result<ReadStep<'a>, StreamError> {
        if self.unread.is_empty() {
            return Ok(ReadStep::Done);
        }
        let consumer = &self.client.consumer;
        if let Some(Ok(message)) = consumer.poll(Duration::from_millis(100)) {
            let is_inside = message.offset() < self.unread.end;
            self.unread.start = message.offset() + 1;
            return Ok(if is_inside {
                ReadStep::Message(message)
            } else {
                ReadStep::Done
            });
        }
        // The markers that end transactions take up offsets, and are never delivered.
        let positions = consumer.position().unwrap_or_default();
        if let Some(element) = positions.find_partition(self.topic, self.partition)
            && let Offset::Offset(position) = element.offset()
        {
            self.unread.start = self.unread.start.max(position);
        }
        if self.stall.0 != self.unread.start {
            self.stall = (self.unread.start, Instant::now());
        } else if self.stall.1.elapsed() > STALL_TIMEOUT {
            let (topic, partition, offset) = (self.topic, self.partition, self.unread.start);
            return Err(StreamError::Transient(format!(
                "cannot read partition {partition} of {topic} beyond offset {offset}: \
                 its broker is down, or a transaction is still open there"
            )));
        }
        Ok(ReadStep::Waiting)
    }

    /// The next message, however long it takes.
    pub fn next_message(&mut self) -> Result<Option<BorrowedMessage<'a>>, StreamError> {
        loop {
            match self.step()? {
                ReadStep::Message(message) => return Ok(Some(message)),
                ReadStep::Waiting => {}
                ReadStep::Done => return Ok(None),
            }
        }
    }
}

impl Drop for RangeReader<'_> {
    fn drop(&mut self) {
        // It fails only on a client that is already of no use.
        let _ = self.client.consumer.unassign();
    }
}
