//! Commits records together with the offsets of the messages that they came from.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rdkafka::consumer::{CommitMode, Consumer, ConsumerGroupMetadata};
use rdkafka::producer::Producer;
use rdkafka::{Offset, TopicPartitionList};

use super::assignment::Assignment;
use super::config::StageConfig;
use super::context::GroupConsumer;
use super::processor::{Batch, Processor};
use super::status::Activity;
use crate::store::ChangelogPosition;
use crate::stream::StreamError;
use crate::stream::clock::now_seconds;
use crate::stream::faults::AUTO_COMMIT_INTERVAL;
use crate::stream::kafka::{
    ClientLogger, Isolation, OutgoingRecord, QueryClient, REQUEST_TIMEOUT, RecordProducer,
    fencing_metadata,
};

/// Rebalances refuse a transaction now and then. Only more failures in a row than this are
/// reported as a problem.
const EXPECTED_FAILURES: u32 = 2;

/// One partition's part in a transaction.
pub struct PartitionBatch<P: Processor> {
    pub assignment: Arc<Assignment<P::PartitionState>>,
    pub next_offset: i64,
    pub messages: u64,
    pub message_bytes: u64,
    pub batch: Batch<P::Changes>,
    /// The end of its partition of the changelog, once its transaction is known to have committed.
    pub changelog_end: Option<ChangelogPosition>,
}

/// After any failure the producer is replaced. Starting the new one makes the brokers commit or
/// abort the old one's transaction, and the group's offsets then show which of the two happened.
pub struct Committer<'a> {
    config: &'a StageConfig<'a>,
    writer: RecordProducer,
    /// Finds the ends of the changelog, if the stage keeps checkpoints.
    changelog_client: Option<QueryClient>,
    /// When offsets were last committed outside a transaction.
    offsets_sent: Instant,
}

impl<'a> Committer<'a> {
    /// None if the service shuts down first.
    pub fn open(config: &'a StageConfig<'a>) -> Result<Option<Self>, StreamError> {
        let connect = || {
            if config.faults.no_transactions {
                return RecordProducer::new(
                    &config.cluster.producer_config(&[]),
                    ClientLogger::default(),
                );
            }
            let logger = ClientLogger::counting(&config.metrics().kafka_errors);
            RecordProducer::transactional(config.cluster, &config.transactional_id, logger)
        };
        let writer = config
            .status
            .retry(Activity::Connecting, config.shutdown, connect)?;
        let changelog_client = config
            .keeps_checkpoints
            .then(|| config.client(Isolation::Uncommitted))
            .transpose()?;
        Ok(writer.map(|writer| Self {
            config,
            writer,
            changelog_client,
            offsets_sent: Instant::now(),
        }))
    }

    /// Keeps the producer's log lines from piling up while there is nothing to write.
    pub fn serve_events(&self) {
        // A failed record has been dealt with in its own transaction.
        let _ = self.writer.serve_events();
    }

    /// Returns once each part has been committed and given to `apply`, or has been revoked, or the
    /// service shuts down.
    pub fn commit<P: Processor>(
        &mut self,
        consumer: &GroupConsumer<P>,
        mut parts: Vec<PartitionBatch<P>>,
        mut apply: impl FnMut(PartitionBatch<P>) -> Result<(), StreamError>,
    ) -> Result<(), StreamError> {
        let config = self.config;
        if config.source.is_some() || config.faults.no_transactions {
            return self.commit_without_offsets(consumer, parts, apply);
        }
        let mut done = |part: PartitionBatch<P>| {
            let (assignment, offset) = (Arc::clone(&part.assignment), part.next_offset);
            apply(part)?;
            assignment.set_committed(offset);
            assignment.metadata_pending.store(false, SeqCst);
            Ok::<_, StreamError>(())
        };
        let mut failures = 0;
        loop {
            config.status.heartbeat();
            // The generation is read before the revocations. The other way round, a newer
            // generation could commit offsets for a partition that it no longer has.
            let membership = fencing_metadata(consumer);
            parts.retain(|part| !part.assignment.is_revoked());
            if parts.is_empty() {
                return config.status.record(Activity::Committing, Ok(())).map(drop);
            }
            if let Some(membership) = membership {
                let Err(error) = self.write(&mut parts, Some(membership)) else {
                    parts.drain(..).try_for_each(&mut done)?;
                    return config.status.record(Activity::Committing, Ok(())).map(drop);
                };
                if !self.recover(error, &mut failures)? {
                    return Ok(());
                }
                let Some(committed_parts) = self.take_committed(&mut parts)? else {
                    return Ok(());
                };
                committed_parts.into_iter().try_for_each(&mut done)?;
            }
            config.shutdown.sleep(Duration::from_millis(50));
            if config.shutdown.is_set() {
                return Ok(());
            }
        }
    }

    /// Commits the records, and then the offsets. A crash in between repeats the messages.
    fn commit_without_offsets<P: Processor>(
        &mut self,
        consumer: &GroupConsumer<P>,
        mut parts: Vec<PartitionBatch<P>>,
        apply: impl FnMut(PartitionBatch<P>) -> Result<(), StreamError>,
    ) -> Result<(), StreamError> {
        let config = self.config;
        let mut failures = 0;
        loop {
            config.status.heartbeat();
            parts.retain(|part| !part.assignment.is_revoked());
            if parts.iter().all(|part| part.batch.records.is_empty()) {
                break;
            }
            let Err(error) = self.write(&mut parts, None) else {
                break;
            };
            if !self.recover(error, &mut failures)? || config.shutdown.is_set() {
                return Ok(());
            }
        }
        let is_due =
            !config.faults.no_transactions || self.offsets_sent.elapsed() > AUTO_COMMIT_INTERVAL;
        let mut outcome = Ok(());
        let offsets = self.offsets(&parts);
        let assignment_and_offset =
            |part: &PartitionBatch<P>| (Arc::clone(&part.assignment), part.next_offset);
        let assignments: Vec<_> = parts.iter().map(assignment_and_offset).collect();
        parts.into_iter().try_for_each(apply)?;
        if is_due && !assignments.is_empty() {
            self.offsets_sent = Instant::now();
            // Offsets that are refused, as they are during a rebalance, go with the next batch.
            let doing = format!("commit the offsets of the group {}", config.group);
            let committed = consumer.commit(&offsets, CommitMode::Sync);
            outcome = committed.map_err(|error| StreamError::kafka(doing, &error));
            for (assignment, offset) in assignments.iter().filter(|_| outcome.is_ok()) {
                assignment.set_committed(*offset);
                assignment.metadata_pending.store(false, SeqCst);
            }
        }
        match outcome {
            Err(StreamError::Transient(cause)) => {
                tracing::info!(cause, "offsets will be sent again")
            }
            other => other?,
        }
        config.status.record(Activity::Committing, Ok(())).map(drop)
    }

    /// One attempt at one transaction.
    fn write<P: Processor>(
        &self,
        parts: &mut [PartitionBatch<P>],
        membership: Option<ConsumerGroupMetadata>,
    ) -> Result<(), StreamError> {
        let (config, producer, start) = (self.config, &self.writer.producer, Instant::now());
        let failed = |error| match self.writer.serve_events() {
            Err(refused_record) => refused_record,
            Ok(()) => StreamError::kafka("commit a transaction", &error),
        };
        let is_transactional = !config.faults.no_transactions;
        let began_at = now_seconds();
        if is_transactional {
            producer.begin_transaction().map_err(failed)?;
        }
        for record in parts.iter().flat_map(|part| &part.batch.records) {
            self.writer.send(OutgoingRecord {
                topic: config.topics.name(record.topic),
                partition: Some(config.topics.partition_of(record.topic, &record.key)),
                key: Some(&record.key),
                value: record.value.as_deref(),
                true_header: None,
            })?;
        }
        if let Some(membership) = membership {
            self.writer
                .send_offsets(self.offsets(parts), membership)
                .map_err(failed)?;
        }
        self.writer.drain()?;
        config.faults.hold_commit(config.stage.name());
        // Until this transaction ends, no later owner of these partitions can write to them. So if
        // it commits, the changelog holds nothing before these ends that the state lacks.
        let ends = self.changelog_ends(parts);
        if is_transactional {
            producer
                .commit_transaction(REQUEST_TIMEOUT)
                .map_err(failed)?;
        }
        for (part, end) in parts.iter_mut().zip(ends) {
            part.changelog_end = end.map(|offset| ChangelogPosition {
                offset,
                seen_at: began_at,
            });
        }
        let seconds = start.elapsed().as_secs_f64();
        config.metrics().commit_seconds.observe(seconds);
        config.metrics().committed.inc();
        Ok(())
    }

    /// The end of each part's partition of the changelog. Without one, the last checkpoint stays,
    /// and the next restore reads a little more.
    fn changelog_ends<P: Processor>(&self, parts: &[PartitionBatch<P>]) -> Vec<Option<i64>> {
        let Some((client, changelog)) = self.changelog_client.as_ref().zip(self.config.changelog)
        else {
            return Vec::new();
        };
        let topic = self.config.topics.name(changelog);
        let partitions: Vec<_> = parts
            .iter()
            .map(|part| (topic, part.assignment.partition))
            .collect();
        let ends = client.ends(&partitions).unwrap_or_default();
        let end =
            |&(topic, partition): &(&str, i32)| ends.get(&(topic.to_owned(), partition)).copied();
        partitions.iter().map(end).collect()
    }

    /// Replaces the producer. False if the service shuts down first.
    fn recover(&mut self, error: StreamError, failures: &mut u32) -> Result<bool, StreamError> {
        let config = self.config;
        config.metrics().aborted.inc();
        *failures += 1;
        match error {
            StreamError::Transient(cause) if *failures <= EXPECTED_FAILURES => {
                let stage = config.stage.name();
                tracing::info!(stage, cause, "a transaction failed, and is redone");
            }
            error => {
                config
                    .status
                    .record::<()>(Activity::Committing, Err(error))?;
                config.shutdown.sleep(Duration::from_secs(1));
            }
        }
        Ok(Self::open(config)?
            .map(|committer| *self = committer)
            .is_some())
    }

    /// Removes the parts whose transaction was committed after all, though no answer came. One
    /// that does not move its offset holds only tombstones, which may as well be sent again.
    fn take_committed<P: Processor>(
        &self,
        parts: &mut Vec<PartitionBatch<P>>,
    ) -> Result<Option<Vec<PartitionBatch<P>>>, StreamError> {
        let config = self.config;
        let topic_partitions: Vec<_> = parts
            .iter()
            .map(|part| part.assignment.topic_partition())
            .collect();
        let ask = || {
            config
                .client(Isolation::Committed)?
                .committed(&topic_partitions)
        };
        let Some(committed) = config
            .status
            .retry(Activity::Connecting, config.shutdown, ask)?
        else {
            return Ok(None);
        };
        let was_committed = |part: &mut PartitionBatch<P>| {
            let found = committed
                .get(&part.assignment.key())
                .map(|found| found.offset);
            let is_ours = found.is_some() && !part.assignment.is_revoked();
            is_ours && found == Some(part.next_offset) && found != part.assignment.committed()
        };
        Ok(Some(parts.extract_if(.., was_committed).collect()))
    }

    fn offsets<P: Processor>(&self, parts: &[PartitionBatch<P>]) -> TopicPartitionList {
        let mut offsets = TopicPartitionList::new();
        for part in parts {
            let mut element =
                offsets.add_partition(&part.assignment.topic, part.assignment.partition);
            let set = element.set_offset(Offset::Offset(part.next_offset));
            set.expect("an offset that was read is not negative");
            if let Some(offset_metadata) = self
                .config
                .offset_metadata
                .filter(|offset_metadata| !offset_metadata.is_empty())
            {
                element.set_metadata(offset_metadata);
            }
        }
        offsets
    }
}
