//! Checks the first message of a lease against the group's offset.
//!
//! librdkafka looks that offset up by itself. If an open transaction holds it back and the
//! assignment changes meanwhile, it takes the offset for missing, and starts from the partition's
//! first message. Seeking before any message has come is no cure: a lookup that is still under way
//! would undo it.

use rdkafka::Offset;
use rdkafka::consumer::Consumer;

use super::lease::Lease;
use super::{Crew, Work};
use crate::stream::Error;
use crate::stream::kafka::{Isolation, PATIENCE};

/// Whether the lease is to begin with the message at `offset`. If not, the consumer is sent to where
/// it should go on.
pub fn admits<W: Work>(crew: &Crew<'_, W>, lease: &Lease<W::State>, offset: i64) -> bool {
    let seek = |to| {
        let (topic, partition) = lease.place();
        let to = Offset::Offset(to);
        crew.consumer.seek(topic, partition, to, PATIENCE).is_ok()
    };
    // To repeat a message is better than to lose it, so one that cannot come again is taken.
    let put_off = || !seek(offset);
    if lease.state.get().is_none() {
        return put_off();
    }
    let Some(committed) = lease.committed().filter(|&committed| offset < committed) else {
        return true;
    };
    let (topic, partition) = lease.place();
    match still_stands(crew, lease, committed) {
        Ok(true) => {
            tracing::info!(
                topic,
                partition,
                committed,
                "skipping to the group's offset"
            );
            // Should this fail, the next message is judged as this one was.
            seek(committed);
            false
        }
        Ok(false) => {
            let message = "the partition was cut back or made anew, and is read from here";
            tracing::warn!(topic, partition, committed, offset, "{message}");
            true
        }
        Err(error) => {
            tracing::warn!(topic, partition, %error, "cannot tell yet where to begin");
            put_off()
        }
    }
}

/// The brokers forget a group's offsets together with their topic.
fn still_stands<W: Work>(
    crew: &Crew<'_, W>,
    lease: &Lease<W::State>,
    committed: i64,
) -> Result<bool, Error> {
    let probe = crew.plan.probe(Isolation::Uncommitted)?;
    Ok(!probe.committed(&[lease.place()])?.is_empty()
        && committed <= probe.span(&lease.topic, lease.partition)?.end)
}
