//! The thread that restores newly assigned partitions, while the others are being processed.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;

use super::assignment::Assignment;
use super::config::StageConfig;
use super::context::StageContext;
use super::processor::Processor;
use super::status::Activity;
use crate::store::ChangelogInfo;
use crate::stream::clock::now_seconds;
use crate::stream::error::StreamError;
use crate::stream::kafka::{Admin, Isolation, QueryClient, RangeReader, ReadStep};

/// Kafka's default `delete.retention.ms`, for brokers that do not tell a topic's own.
const DEFAULT_TOMBSTONE_RETENTION_MS: u64 = 86_400_000;

pub fn run<P: Processor>(context: &StageContext<'_, P>) -> Result<(), StreamError> {
    while !context.config.shutdown.is_set() {
        let mut assignments = context.consumer.context().assignments();
        assignments.retain(|assignment| assignment.state.get().is_none());
        context
            .config
            .status
            .record(Activity::Restoring, restore_all(context, &assignments))?;
        context.config.shutdown.sleep(Duration::from_millis(100));
    }
    Ok(())
}

fn restore_all<P: Processor>(
    context: &StageContext<'_, P>,
    assignments: &[Arc<Assignment<P::PartitionState>>],
) -> Result<(), StreamError> {
    let config = context.config;
    if assignments.is_empty() {
        return Ok(());
    }
    config.status.set_restore(0, 0);
    // The order matters. This waits for any transaction that holds these offsets, and no later one
    // can get its offsets in. So the ends that are taken next cover all that will ever commit.
    let reader = config.client(Isolation::Committed)?;
    let topic_partitions: Vec<_> = assignments
        .iter()
        .map(|assignment| assignment.topic_partition())
        .collect();
    let committed = reader.committed(&topic_partitions).map_err(|error| {
        error.with("a transaction of the partitions' last owner may have to time out first")
    })?;
    for assignment in assignments {
        if let Some(found) = committed.get(&assignment.key()) {
            assignment.set_committed(found.offset);
        } else if config.offset_metadata.is_some() {
            assignment.set_committed(
                reader
                    .watermarks(&assignment.topic, assignment.partition)?
                    .start,
            );
        }
        assignment
            .metadata_pending
            .store(config.offset_metadata.is_some(), SeqCst);
    }
    super::missed::skip_deleted(context, &reader, assignments, &committed);
    let Some(changelog) = config.changelog.filter(|_| !config.faults.no_restore) else {
        for assignment in assignments {
            let (state, _) = context
                .processor
                .open(assignment.partition, &ChangelogInfo::default())?;
            assignment.state.get_or_init(|| state);
        }
        return Ok(());
    };
    // To the reader, a partition would seem to end in front of any transaction that is still open.
    let client = config.client(Isolation::Uncommitted)?;
    let topic = config.topics.name(changelog);
    let mut info = describe(config, &client, topic)?;
    let mut opened = Vec::new();
    for assignment in assignments {
        // A partition that has been added since the start is refused by `open`.
        if assignment.partition < config.topics.count(changelog) {
            info.offsets = client.watermarks(topic, assignment.partition)?;
        }
        let (state, start) = context.processor.open(assignment.partition, &info)?;
        opened.push((state, start..info.offsets.end, info.end()));
    }
    let mut restore = Restore {
        context,
        reader: &reader,
        topic,
        total: opened.iter().map(|(_, unread, _)| length(unread)).sum(),
        passed: 0,
    };
    for (assignment, (state, unread, end)) in assignments.iter().zip(opened) {
        restore.passed += length(&unread);
        if restore.run(assignment, &state, unread)? {
            context.processor.finish_restore(&state, end)?;
            assignment.state.get_or_init(|| state);
        }
    }
    Ok(())
}

/// What a checkpoint is checked against, but for a partition's offsets.
fn describe(
    config: &StageConfig<'_>,
    client: &QueryClient,
    topic: &str,
) -> Result<ChangelogInfo, StreamError> {
    if !config.keeps_checkpoints {
        return Ok(ChangelogInfo::default());
    }
    let retention_ms =
        Admin::new(config.cluster, client).topic_setting(topic, "delete.retention.ms")?;
    let retention_ms = retention_ms.and_then(|text| text.parse().ok());
    Ok(ChangelogInfo {
        topic_id: client.topic_id(topic)?,
        offsets: 0..0,
        seen_at: now_seconds(),
        tombstone_retention_seconds: retention_ms.unwrap_or(DEFAULT_TOMBSTONE_RETENTION_MS) / 1000,
    })
}

fn length(offsets: &Range<i64>) -> u64 {
    (offsets.end - offsets.start).max(0) as u64
}

struct Restore<'a, 'c, P: Processor> {
    context: &'a StageContext<'c, P>,
    reader: &'a QueryClient,
    topic: &'a str,
    /// The number of offsets to read in all the partitions.
    total: u64,
    /// The number up to the end of the partition that is being read.
    passed: u64,
}

impl<P: Processor> Restore<'_, '_, P> {
    /// False if the partition is revoked, or the service shuts down, before it is all read.
    fn run(
        &self,
        assignment: &Assignment<P::PartitionState>,
        state: &P::PartitionState,
        offsets: Range<i64>,
    ) -> Result<bool, StreamError> {
        let (config, metrics) = (self.context.config, &self.context.config.monitor.metrics);
        let start = Instant::now();
        let mut range_reader =
            RangeReader::new(self.reader, self.topic, assignment.partition, offsets)?;
        let mut records = 0_u64;
        loop {
            match range_reader.step()? {
                ReadStep::Message(record) => {
                    self.context.processor.restore(state, &record)?;
                    metrics.restored_records.inc();
                    records += 1;
                    if records % 1024 != 1 {
                        continue;
                    }
                }
                ReadStep::Waiting => {}
                ReadStep::Done => break,
            }
            if assignment.is_revoked() || config.shutdown.is_set() {
                return Ok(false);
            }
            let read = self.passed - range_reader.remaining();
            config.status.set_restore(read, self.total - read);
        }
        let (partition, seconds) = (assignment.partition, start.elapsed().as_secs_f64());
        metrics.restores.inc();
        metrics.restore_seconds.observe(seconds);
        if records > 0 {
            tracing::info!(partition, records, seconds, "restored a partition");
        }
        Ok(true)
    }
}
