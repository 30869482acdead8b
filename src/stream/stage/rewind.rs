//! Keeps a stage from reading again what it, or its group, has read.
//!
//! librdkafka goes back to a partition's first message in two cases:
//!
//! - If an open transaction holds the group's offset back and the assignment changes meanwhile, it
//!   takes the offset for missing.
//! - If a partition is paused or resumed while its start is being looked up, the lookup is repeated
//!   half a second later, however far the reading has come by then.
//!
//! No seek beforehand prevents either, so every message is compared with its queue's position.

use rdkafka::Offset;
use rdkafka::consumer::Consumer;

use super::assignment::Assignment;
use super::buffer::SuspectOffset;
use super::context::StageContext;
use super::processor::Processor;
use crate::stream::error::StreamError;
use crate::stream::kafka::{Isolation, REQUEST_TIMEOUT};

/// Whether to take the message at `offset`. If not, the consumer is sent to where it should go on.
pub fn should_accept<P: Processor>(
    context: &StageContext<'_, P>,
    (topic, partition): (&str, i32),
    offset: i64,
) -> bool {
    let seek = |to| {
        let to = Offset::Offset(to);
        context
            .consumer
            .seek(topic, partition, to, REQUEST_TIMEOUT)
            .is_ok()
    };
    // If the seek back to this message fails, it is accepted: a repeat is better than a loss.
    let postpone = || !seek(offset);
    let (assignment, expected) = match context.buffer.check_offset((topic, partition), offset) {
        None => return true,
        Some(SuspectOffset::NotRestored) => return postpone(),
        Some(SuspectOffset::Behind {
            assignment,
            expected,
        }) => (assignment, expected),
    };
    match is_intact(context, &assignment, offset, expected) {
        Ok(true) => {
            let message = "skipping what has been read";
            tracing::info!(topic, partition, offset, expected, "{message}");
            // Should this fail, the next message is judged as this one was.
            seek(expected);
            false
        }
        Ok(false) => {
            let message = "the partition was cut back or made anew, and is read from here";
            tracing::warn!(topic, partition, offset, expected, "{message}");
            true
        }
        Err(error) => {
            tracing::warn!(topic, partition, %error, "cannot tell yet where to go on");
            postpone()
        }
    }
}

/// Whether the partition is still the one that was read up to `expected`.
fn is_intact<P: Processor>(
    context: &StageContext<'_, P>,
    assignment: &Assignment<P::PartitionState>,
    offset: i64,
    expected: i64,
) -> Result<bool, StreamError> {
    // The brokers forget a group's offsets together with their topic. A first offset that has only
    // just been committed would seem forgotten too, to a query client that does not wait for it.
    if assignment.committed() > Some(offset) {
        let client = context.config.client(Isolation::Committed)?;
        if client
            .committed(&[assignment.topic_partition()])?
            .is_empty()
        {
            return Ok(false);
        }
    }
    let client = context.config.client(Isolation::Uncommitted)?;
    Ok(expected
        <= client
            .watermarks(&assignment.topic, assignment.partition)?
            .end)
}
