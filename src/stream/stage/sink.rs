//! Commits records together with the offsets of the messages that they came from.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rdkafka::consumer::{CommitMode, Consumer, ConsumerGroupMetadata};
use rdkafka::producer::Producer;
use rdkafka::{Offset, TopicPartitionList};

use super::lease::Lease;
use super::{Batch, GroupConsumer, Plan, Task, Work};
use crate::stream::Error;
use crate::stream::faults::AUTO_COMMIT_INTERVAL;
use crate::stream::kafka::{Envelope, Isolation, PATIENCE, Reporter, Writer, fencing_metadata};

/// Rebalances refuse a transaction now and then. Only so many failures in a row are a trouble.
const ORDINARY_FAILURES: u32 = 2;

/// One partition's part in a transaction.
pub struct Part<W: Work> {
    pub lease: Arc<Lease<W::State>>,
    pub next_offset: i64,
    pub messages: u64,
    pub message_bytes: u64,
    pub batch: Batch<W::Draft>,
}

/// Any failure is met in one way: a new producer, whose start makes the brokers settle the old
/// one's transaction. The group's offsets then tell which way that went.
pub struct Sink<'a> {
    plan: &'a Plan<'a>,
    writer: Writer,
    /// When offsets were last committed outside a transaction.
    offsets_sent: Instant,
}

impl<'a> Sink<'a> {
    /// None if the service halts first.
    pub fn open(plan: &'a Plan<'a>) -> Result<Option<Self>, Error> {
        let connect = || {
            if plan.faults.no_transactions {
                return Writer::new(&plan.cluster.producer_config(&[]), Reporter::default());
            }
            let reporter = Reporter::counting(&plan.metrics().kafka_errors);
            Writer::transactional(plan.cluster, &plan.transactional_id, reporter)
        };
        let writer = plan.status.persist(Task::Connecting, plan.halt, connect)?;
        Ok(writer.map(|writer| Self {
            plan,
            writer,
            offsets_sent: Instant::now(),
        }))
    }

    /// Keeps the producer's log lines from piling up while there is nothing to write.
    pub fn serve_events(&self) {
        // A failed record has been dealt with in its own transaction.
        let _ = self.writer.serve_events();
    }

    /// Returns once each part has been committed and given to `apply`, or has been revoked, or the
    /// service halts.
    pub fn commit<W: Work>(
        &mut self,
        consumer: &GroupConsumer<W>,
        mut parts: Vec<Part<W>>,
        mut apply: impl FnMut(Part<W>),
    ) -> Result<(), Error> {
        let plan = self.plan;
        if plan.source.is_some() || plan.faults.no_transactions {
            return self.commit_apart(consumer, parts, apply);
        }
        let mut done = |part: Part<W>| {
            let (lease, offset) = (Arc::clone(&part.lease), part.next_offset);
            apply(part);
            lease.set_committed(offset);
            lease.unannounced.store(false, SeqCst);
        };
        let mut failures = 0;
        loop {
            plan.status.beat();
            // In this order: a generation that is newer than a lease must find it revoked.
            let membership = fencing_metadata(consumer);
            parts.retain(|part| !part.lease.is_revoked());
            if parts.is_empty() {
                return plan.status.note(Task::Committing, Ok(())).map(drop);
            }
            if let Some(membership) = membership {
                let Err(error) = self.write(&parts, Some(membership)) else {
                    parts.drain(..).for_each(&mut done);
                    return plan.status.note(Task::Committing, Ok(())).map(drop);
                };
                if !self.recover(error, &mut failures)? {
                    return Ok(());
                }
                let Some(landed) = self.take_landed(&mut parts)? else {
                    return Ok(());
                };
                landed.into_iter().for_each(&mut done);
            }
            plan.halt.sleep(Duration::from_millis(50));
            if plan.halt.is_set() {
                return Ok(());
            }
        }
    }

    /// Commits the records, and then the offsets. A crash in between repeats the messages.
    fn commit_apart<W: Work>(
        &mut self,
        consumer: &GroupConsumer<W>,
        mut parts: Vec<Part<W>>,
        apply: impl FnMut(Part<W>),
    ) -> Result<(), Error> {
        let plan = self.plan;
        let mut failures = 0;
        loop {
            plan.status.beat();
            parts.retain(|part| !part.lease.is_revoked());
            if parts.iter().all(|part| part.batch.records.is_empty()) {
                break;
            }
            let Err(error) = self.write(&parts, None) else {
                break;
            };
            if !self.recover(error, &mut failures)? || plan.halt.is_set() {
                return Ok(());
            }
        }
        let is_due =
            !plan.faults.no_transactions || self.offsets_sent.elapsed() > AUTO_COMMIT_INTERVAL;
        let mut outcome = Ok(());
        let offsets = self.offsets(&parts);
        let lease_and_offset = |part: &Part<W>| (Arc::clone(&part.lease), part.next_offset);
        let leases: Vec<_> = parts.iter().map(lease_and_offset).collect();
        parts.into_iter().for_each(apply);
        if is_due && !leases.is_empty() {
            self.offsets_sent = Instant::now();
            // Offsets that are refused, as they are during a rebalance, go with the next batch.
            let doing = format!("commit the offsets of the group {}", plan.group);
            let committed = consumer.commit(&offsets, CommitMode::Sync);
            outcome = committed.map_err(|error| Error::kafka(doing, &error));
            for (lease, offset) in leases.iter().filter(|_| outcome.is_ok()) {
                lease.set_committed(*offset);
                lease.unannounced.store(false, SeqCst);
            }
        }
        match outcome {
            Err(Error::Transient(cause)) => tracing::info!(cause, "offsets will be sent again"),
            other => other?,
        }
        plan.status.note(Task::Committing, Ok(())).map(drop)
    }

    /// One attempt at one transaction.
    fn write<W: Work>(
        &self,
        parts: &[Part<W>],
        membership: Option<ConsumerGroupMetadata>,
    ) -> Result<(), Error> {
        let (plan, producer, start) = (self.plan, &self.writer.producer, Instant::now());
        let failed = |error| match self.writer.serve_events() {
            Err(refused_record) => refused_record,
            Ok(()) => Error::kafka("commit a transaction", &error),
        };
        let is_transactional = !plan.faults.no_transactions;
        if is_transactional {
            producer.begin_transaction().map_err(failed)?;
        }
        for record in parts.iter().flat_map(|part| &part.batch.records) {
            self.writer.send(Envelope {
                topic: plan.topics.name(record.topic),
                partition: Some(plan.topics.partition_of(record.topic, &record.key)),
                key: Some(record.key.as_bytes()),
                value: record.value.as_deref(),
                flag: None,
            })?;
        }
        if let Some(membership) = membership {
            self.writer
                .send_offsets(self.offsets(parts), membership)
                .map_err(failed)?;
        }
        self.writer.drain()?;
        if is_transactional {
            producer.commit_transaction(PATIENCE).map_err(failed)?;
        }
        let seconds = start.elapsed().as_secs_f64();
        plan.metrics().commit_seconds.observe(seconds);
        plan.metrics().committed.inc();
        Ok(())
    }

    /// Replaces the producer. False if the service halts first.
    fn recover(&mut self, error: Error, failures: &mut u32) -> Result<bool, Error> {
        let plan = self.plan;
        plan.metrics().aborted.inc();
        *failures += 1;
        match error {
            Error::Transient(cause) if *failures <= ORDINARY_FAILURES => {
                let stage = plan.stage.name();
                tracing::info!(stage, cause, "a transaction failed, and is redone");
            }
            error => {
                plan.status.note::<()>(Task::Committing, Err(error))?;
                plan.halt.sleep(Duration::from_secs(1));
            }
        }
        Ok(Self::open(plan)?.map(|sink| *self = sink).is_some())
    }

    /// Removes the parts whose transaction was committed after all, though no answer came. One
    /// that does not move its offset holds only tombstones, which may as well be sent again.
    fn take_landed<W: Work>(
        &self,
        parts: &mut Vec<Part<W>>,
    ) -> Result<Option<Vec<Part<W>>>, Error> {
        let plan = self.plan;
        let places: Vec<_> = parts.iter().map(|part| part.lease.place()).collect();
        let ask = || plan.probe(Isolation::Committed)?.committed(&places);
        let Some(committed) = plan.status.persist(Task::Connecting, plan.halt, ask)? else {
            return Ok(None);
        };
        let has_landed = |part: &mut Part<W>| {
            let found = committed.get(&part.lease.key()).map(|found| found.offset);
            let is_ours = found.is_some() && !part.lease.is_revoked();
            is_ours && found == Some(part.next_offset) && found != part.lease.committed()
        };
        Ok(Some(parts.extract_if(.., has_landed).collect()))
    }

    fn offsets<W: Work>(&self, parts: &[Part<W>]) -> TopicPartitionList {
        let mut offsets = TopicPartitionList::new();
        for part in parts {
            let mut element = offsets.add_partition(&part.lease.topic, part.lease.partition);
            let set = element.set_offset(Offset::Offset(part.next_offset));
            set.expect("an offset that was read is not negative");
            if let Some(label) = self.plan.label.filter(|label| !label.is_empty()) {
                element.set_metadata(label);
            }
        }
        offsets
    }
}
