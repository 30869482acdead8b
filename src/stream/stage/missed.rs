//! Counts the messages that the brokers deleted before they were read.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;

use super::assignment::Assignment;
use super::config::StageConfig;
use super::context::StageContext;
use super::processor::Processor;
use crate::stream::checkpoints::offset_name;
use crate::stream::kafka::{ByPartition, CommittedOffset, QueryClient};

/// How often the checkpoints are written while the offsets keep moving.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(30);

pub fn count(config: &StageConfig<'_>, (topic, partition): (&str, i32), missed: i64) {
    config.metrics().missed_messages.inc_by(missed as u64);
    let message = "the brokers deleted messages before they were read";
    tracing::error!(topic, partition, missed, "{message}");
}

/// Counts what newly assigned partitions have lost, and moves their offsets past it, so that it is
/// counted once. A failure here holds up no partition.
pub fn skip_deleted<P: Processor>(
    context: &StageContext<'_, P>,
    client: &QueryClient,
    assignments: &[Arc<Assignment<P::PartitionState>>],
    committed: &ByPartition<CommittedOffset>,
) {
    let config = context.config;
    let partitions: Vec<_> = assignments
        .iter()
        .map(|each| each.topic_partition())
        .collect();
    let ranges = client.all_watermarks(&partitions).unwrap_or_default();
    let mut checkpoints = None;
    let read_checkpoints = || {
        let warn = |error: &_| tracing::warn!(%error, "cannot tell whether messages were missed");
        config.checkpoints.read().inspect_err(warn).ok()
    };
    for assignment in assignments {
        let (key, topic_partition) = (assignment.key(), assignment.topic_partition());
        let Some(start) = ranges
            .get(&key)
            .map(|range| range.start)
            .filter(|start| *start > 0)
        else {
            continue;
        };
        let position = committed.get(&key).map(|found| found.offset).or_else(|| {
            let checkpoints = checkpoints.get_or_insert_with(read_checkpoints).as_ref()?;
            let is_new = context.processor.began_after_first_start(&assignment.topic);
            checkpoints
                .get(&offset_name(topic_partition))
                .copied()
                .or(is_new.then_some(0))
        });
        if let Some(position) = position.filter(|position| *position < start) {
            assignment.set_committed(start);
            assignment.metadata_pending.store(true, SeqCst);
            if !assignment.is_loss_counted.swap(true, SeqCst) {
                count(config, topic_partition, start - position);
            }
        }
    }
}

/// Copies the committed offsets of the partitions that are held into the checkpoints.
#[derive(Default)]
pub struct CheckpointWriter {
    written: BTreeMap<String, i64>,
    /// The offsets at the last call.
    seen: BTreeMap<String, i64>,
    written_at: Option<Instant>,
    has_failed: bool,
}

impl CheckpointWriter {
    /// Writes the offsets that have changed, once they stand still or the interval has passed.
    pub fn update<P: Processor>(&mut self, context: &StageContext<'_, P>) {
        let seen = std::mem::replace(&mut self.seen, offsets(context));
        let is_due = self
            .written_at
            .is_none_or(|at| at.elapsed() > CHECKPOINT_INTERVAL);
        if is_due || (seen == self.seen && !self.has_failed) {
            self.write(context);
        }
    }

    /// Writes the offsets that have changed.
    pub fn write<P: Processor>(&mut self, context: &StageContext<'_, P>) {
        let offsets = offsets(context);
        let changed = offsets
            .iter()
            .filter(|(name, offset)| self.written.get(*name) != Some(offset));
        let changed: Vec<_> = changed
            .map(|(name, offset)| (name.clone(), *offset))
            .collect();
        if changed.is_empty() {
            return;
        }
        let outcome = context.config.checkpoints.write(&changed);
        match &outcome {
            Ok(()) => self.written = offsets,
            Err(error) if !self.has_failed => {
                tracing::warn!(%error, "the checkpoints are out of date")
            }
            Err(_) => {}
        }
        (self.written_at, self.has_failed) = (Some(Instant::now()), outcome.is_err());
    }
}

fn offsets<P: Processor>(context: &StageContext<'_, P>) -> BTreeMap<String, i64> {
    let assignments = context.consumer.context().assignments();
    let offset =
        |each: &Arc<Assignment<_>>| Some((offset_name(each.topic_partition()), each.committed()?));
    assignments.iter().filter_map(offset).collect()
}
