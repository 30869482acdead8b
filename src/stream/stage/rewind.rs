//! Keeps a stage from reading again what it, or its group, has read.
//!
//! librdkafka goes back to a partition's first message in two cases:
//!
//! - If an open transaction holds the group's offset back and the assignment changes meanwhile, it
//!   takes the offset for missing.
//! - If a partition is paused or resumed while its start is being looked up, the lookup is repeated
//!   half a second later, however far the reading has come by then.
//!
//! No seek beforehand prevents either, so every message is held against its lane's position.

use rdkafka::Offset;
use rdkafka::consumer::Consumer;

use super::backlog::Doubt;
use super::lease::Lease;
use super::{Crew, Work};
use crate::stream::Error;
use crate::stream::kafka::{Isolation, PATIENCE};

/// Whether to take the message at `offset`. If not, the consumer is sent to where it should go on.
pub fn admits<W: Work>(crew: &Crew<'_, W>, (topic, partition): (&str, i32), offset: i64) -> bool {
    let seek = |to| {
        let to = Offset::Offset(to);
        crew.consumer.seek(topic, partition, to, PATIENCE).is_ok()
    };
    // To repeat a message is better than to lose it, so one that cannot come again is taken.
    let put_off = || !seek(offset);
    let (lease, expected) = match crew.backlog.doubt((topic, partition), offset) {
        None => return true,
        Some(Doubt::Unopened) => return put_off(),
        Some(Doubt::Behind { lease, expected }) => (lease, expected),
    };
    match is_intact(crew, &lease, offset, expected) {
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
            put_off()
        }
    }
}

/// Whether the partition is still the one that was read up to `expected`.
fn is_intact<W: Work>(
    crew: &Crew<'_, W>,
    lease: &Lease<W::State>,
    offset: i64,
    expected: i64,
) -> Result<bool, Error> {
    // The brokers forget a group's offsets together with their topic. A first offset that has only
    // just been committed would seem forgotten too, to a probe that does not wait for it.
    if lease.committed() > Some(offset) {
        let probe = crew.plan.probe(Isolation::Committed)?;
        if probe.committed(&[lease.place()])?.is_empty() {
            return Ok(false);
        }
    }
    let probe = crew.plan.probe(Isolation::Uncommitted)?;
    Ok(expected <= probe.span(&lease.topic, lease.partition)?.end)
}
