//! Finds partitions that the consumer holds and has never begun to fetch.
//!
//! If the request for a new partition's offset fails, librdkafka reports the error and leaves the
//! partition unread until it is assigned again. The error does not say which partition it is.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use rdkafka::Offset;
use rdkafka::consumer::Consumer;
use rdkafka::error::KafkaError;

use super::assignment::Assignment;
use super::context::StageContext;
use super::processor::Processor;
use crate::stream::kafka::REQUEST_TIMEOUT;

/// How long a partition that is restored may stay silent before it is looked at.
pub const CHECK_INTERVAL: Duration = Duration::from_secs(5);

/// Whether the partition is known to be fetched. If it is known not to be, this asks for a rejoin:
/// assigning it by hand could be mistaken for the answer to a rebalance that is under way.
pub fn confirm_started<P: Processor>(
    context: &StageContext<'_, P>,
    assignment: &Assignment<P::PartitionState>,
) -> bool {
    let (topic, partition) = assignment.topic_partition();
    if context.buffer.has_read((topic, partition)) {
        return true;
    }
    if !assignment.behind.load(SeqCst) {
        return false;
    }
    // Nothing has been read, so this seek moves nothing. It is refused if no fetcher was started.
    let start = assignment
        .committed()
        .map_or(Offset::Beginning, Offset::Offset);
    let outcome = context
        .consumer
        .seek(topic, partition, start, REQUEST_TIMEOUT);
    if matches!(&outcome, Err(KafkaError::Seek(cause)) if cause.contains("Erroneous state"))
        && !context.must_rejoin.swap(true, SeqCst)
    {
        tracing::warn!(
            topic,
            partition,
            "a partition was never started: joining the group again"
        );
    }
    outcome.is_ok()
}
