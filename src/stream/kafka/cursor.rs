//! Reads a stretch of one partition, to its very end.

use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::Probe;
use super::probe::list;
use crate::stream::Error;

/// Longer than a transaction stays open, with Kafka's default timeout and cleanup interval.
const LONGEST_STALL: Duration = Duration::from_secs(90);

pub enum Step<'a> {
    Message(BorrowedMessage<'a>),
    /// Nothing for a moment.
    Waiting,
    Done,
}

/// The end is reached by position, never by the end-of-partition event: that also comes in front of
/// an open transaction, behind which there may be committed records.
pub struct Cursor<'a> {
    probe: &'a Probe,
    topic: &'a str,
    partition: i32,
    unread: Range<i64>,
    /// Where the cursor was last seen waiting, and since when.
    stall: (i64, Instant),
}

impl<'a> Cursor<'a> {
    /// A probe serves one cursor at a time, and one for each partition.
    pub fn new(
        probe: &'a Probe,
        topic: &'a str,
        partition: i32,
        offsets: Range<i64>,
    ) -> Result<Self, Error> {
        if !offsets.is_empty() {
            let start = list(&[(topic, partition)], Offset::Offset(offsets.start.max(0)));
            let assigned = probe.consumer.assign(&start);
            assigned.map_err(|error| Error::kafka(format!("read {topic}"), &error))?;
        }
        Ok(Self {
            probe,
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

    pub fn step(&mut self) -> Result<Step<'a>, Error> {
        if self.unread.is_empty() {
            return Ok(Step::Done);
        }
        let consumer = &self.probe.consumer;
        if let Some(Ok(message)) = consumer.poll(Duration::from_millis(100)) {
            let is_inside = message.offset() < self.unread.end;
            self.unread.start = message.offset() + 1;
            return Ok(if is_inside {
                Step::Message(message)
            } else {
                Step::Done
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
        } else if self.stall.1.elapsed() > LONGEST_STALL {
            let (topic, partition, offset) = (self.topic, self.partition, self.unread.start);
            return Err(Error::Transient(format!(
                "cannot read partition {partition} of {topic} beyond offset {offset}: \
                 its broker is down, or a transaction is still open there"
            )));
        }
        Ok(Step::Waiting)
    }

    /// The next message, however long it takes.
    pub fn next_message(&mut self) -> Result<Option<BorrowedMessage<'a>>, Error> {
        loop {
            match self.step()? {
                Step::Message(message) => return Ok(Some(message)),
                Step::Waiting => {}
                Step::Done => return Ok(None),
            }
        }
    }
}

impl Drop for Cursor<'_> {
    fn drop(&mut self) {
        // It fails only on a client that is already of no use.
        let _ = self.probe.consumer.unassign();
    }
}
