//! The score stage: updates in; state, scores and alerts out.

mod expiry;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use compact_str::CompactString;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use self::expiry::ExpiryPolicy;
use super::clock::{now_ms, now_seconds};
use super::kafka::QueryClient;
use super::rejected::{self, Rejection, to_json};
use super::stage::{Batch, OutputRecord, Processor};
use super::stored::{UpdateRecord, refuse_newer_format};
use super::topics::{Topic, Topics};
use super::{Service, StreamError};
use crate::engine::{Engine, Object, Outcome};
use crate::monitor::{ExpiryReason, Monitor};
use crate::series::Update;
use crate::store::{
    ChangelogInfo, ChangelogPosition, ChangelogRecord, CommittedBatch, FormatError,
    MemoryPartition, ObjectEntry, ObjectStore, PartitionStore, StateChange, StateDirectory,
    StoreError, object_id,
};

const DAMAGED: &str = "damaged_record";
const ANALYSIS_FAILED: &str = "analysis_failed";

/// A long light curve takes a tombstone for each block. Beyond this much memory for them, the other
/// expired objects of a partition wait for its next batch.
const MAX_TOMBSTONE_BYTES: usize = 4 << 20;

/// The state of one partition.
pub(super) struct ScorePartition {
    objects: Arc<dyn PartitionStore>,
    /// In seconds since 1970.
    next_expiry_check: AtomicU32,
}

struct ChangedObject {
    /// As the store has it.
    before: Option<Arc<ObjectEntry>>,
    after: ObjectEntry,
}

#[derive(Default)]
pub(super) struct ScoreChanges {
    /// The objects that have gained observations, until `finish_batch` moves them to `committed`.
    changed: HashMap<CompactString, ChangedObject>,
    committed: CommittedBatch,
    /// Why each of `committed.removed` has expired.
    expiry_reasons: Vec<ExpiryReason>,
    /// The outcome of each update, with the timestamp of the survey's message.
    outcomes: Vec<(Outcome, Option<i64>)>,
    rejections: Vec<Rejection>,
    state_bytes: u64,
}

pub(super) struct ScoreProcessor<'a> {
    service: &'a Service,
    topics: &'a Topics,
    monitor: &'a Monitor,
    store: &'a ObjectStore,
    directory: Option<&'a StateDirectory>,
    expiry: ExpiryPolicy,
}

impl<'a> ScoreProcessor<'a> {
    pub fn new(
        service: &'a Service,
        topics: &'a Topics,
        monitor: &'a Monitor,
        store: &'a ObjectStore,
        directory: Option<&'a StateDirectory>,
    ) -> Self {
        let partition_count = topics.count(Topic::State);
        for reason in [DAMAGED, ANALYSIS_FAILED] {
            monitor.metrics.rejected.with_label_values(&[reason]);
        }
        Self {
            service,
            topics,
            monitor,
            store,
            directory,
            expiry: ExpiryPolicy::new(&service.stream, partition_count),
        }
    }

    /// An object from the store. One that is damaged is left out, and so begins anew.
    fn load(
        &self,
        partition: &ScorePartition,
        id: &str,
    ) -> Result<Option<Arc<ObjectEntry>>, StreamError> {
        match partition.objects.get_for_update(id) {
            Err(StoreError::Object(cause)) => self.leave_out(id, cause).map(|()| None),
            other => Ok(other?),
        }
    }

    /// Reports a damaged record or object, and refuses one of a newer format.
    fn leave_out(&self, record: &str, cause: FormatError) -> Result<(), StreamError> {
        if let Err(cause) = refuse_newer_format::<()>(self.topics.name(Topic::State), Err(cause))? {
            self.monitor.metrics.damaged_state_records.inc();
            tracing::error!(record, %cause, "left out a record of the state");
        }
        Ok(())
    }

    fn write_state(&self, records: Vec<ChangelogRecord>, batch: &mut Batch<ScoreChanges>) {
        for ChangelogRecord { key, value } in records {
            batch.changes.state_bytes += (key.len() + value.as_ref().map_or(0, Vec::len)) as u64;
            batch.write(Topic::State, key, value);
        }
    }

    /// Adds the tombstones of the objects that have expired, other than those in this batch.
    fn expire(
        &self,
        partition: &ScorePartition,
        batch: &mut Batch<ScoreChanges>,
    ) -> Result<(), StreamError> {
        let (objects, now) = (&*partition.objects, now_seconds());
        let is_changed = |id: &str| batch.changes.changed.contains_key(id);
        let expired = self.expiry.select_expired(objects, now, &is_changed)?;
        if !expired.may_be_more {
            let next = now.saturating_add(self.expiry.check_interval_seconds());
            partition.next_expiry_check.store(next, Relaxed);
        }
        let size_limit = batch.memory_bytes + MAX_TOMBSTONE_BYTES;
        for (id, reason) in expired.objects {
            self.write_state(
                ChangelogRecord::for_removal(&id, objects.block_ids(&id)?),
                batch,
            );
            batch.write(Topic::Scores, id.as_str(), None);
            batch.changes.committed.removed.push(id);
            batch.changes.expiry_reasons.push(reason);
            if batch.memory_bytes > size_limit {
                break;
            }
        }
        Ok(())
    }

    /// The object after an update, and what came of it. Should the analysis panic, the
    /// observations are kept all the same.
    fn analyse(
        &self,
        engine: &mut Engine,
        before: impl Fn() -> Object,
        update: &Update,
    ) -> Result<(Object, Outcome, Option<Rejection>), StreamError> {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let mut object = before();
            let outcome = engine.update(&mut object, update);
            self.service.faults.inject_into_analysis(&update.object_id);
            (object, outcome, None)
        }));
        attempt.or_else(|panic| {
            // Its buffers may be in any state.
            *engine = self.thread_state()?;
            let absorbed = catch_unwind(AssertUnwindSafe(|| {
                let mut object = before();
                (engine.absorb(&mut object, update), object)
            }));
            let (intake, object) = absorbed.unwrap_or_default();
            let rejection = Rejection {
                object_id: Some(update.object_id.clone()),
                ..Rejection::of_panic(ANALYSIS_FAILED, &*panic)
            };
            let outcome = Outcome {
                intake,
                ..Outcome::default()
            };
            Ok((object, outcome, Some(rejection)))
        })
    }
}

impl Processor for ScoreProcessor<'_> {
    type PartitionState = ScorePartition;
    type ThreadState = Engine;
    type Changes = ScoreChanges;

    fn topics(&self, client: &QueryClient) -> Result<Vec<String>, StreamError> {
        let name = self.topics.name(Topic::Observations);
        match client.partition_count(name)? {
            Some(_) => Ok(vec![name.to_owned()]),
            None => Err(StreamError::Transient(format!("the topic {name} has gone"))),
        }
    }

    fn thread_state(&self) -> Result<Engine, StreamError> {
        self.service.engine()
    }

    fn open(
        &self,
        partition: i32,
        changelog: &ChangelogInfo,
    ) -> Result<(ScorePartition, i64), StreamError> {
        if partition >= self.topics.count(Topic::State) {
            return Err(self.topics.changed());
        }
        let (objects, start): (Arc<dyn PartitionStore>, _) = match self.directory {
            None => (
                Arc::new(MemoryPartition::default()),
                changelog.offsets.start,
            ),
            Some(directory) => {
                let opened = directory.open_partition(partition, changelog)?;
                if let Some(reason) = opened.rebuild_reason {
                    self.monitor.metrics.state_rebuilds.inc();
                    tracing::warn!(
                        partition,
                        reason,
                        "rebuilding a partition's folder from Kafka"
                    );
                }
                (opened.store, opened.next_offset)
            }
        };
        let next_expiry_check = AtomicU32::new(0);
        Ok((
            ScorePartition {
                objects,
                next_expiry_check,
            },
            start,
        ))
    }

    fn prefetch<'m>(
        &self,
        partition: &ScorePartition,
        messages: impl Iterator<Item = &'m BorrowedMessage<'m>>,
    ) -> Result<(), StreamError> {
        let mut ids = messages.filter_map(|message| object_id(message.key()).ok());
        Ok(partition.objects.prefetch(&mut ids)?)
    }

    fn process(
        &self,
        engine: &mut Engine,
        partition: &ScorePartition,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<ScoreChanges>,
    ) -> Result<(), StreamError> {
        let record = UpdateRecord::decode(message.key(), message.payload().unwrap_or_default());
        let record = match refuse_newer_format(message.topic(), record)? {
            Ok(record) => record,
            Err(damage) => {
                let rejection = Rejection {
                    reason: DAMAGED,
                    cause: damage.to_string(),
                    object_id: None,
                };
                rejection.write(message, batch);
                batch.changes.rejections.push(rejection);
                return Ok(());
            }
        };
        self.topics.verify_written_with(record.partition_count)?;
        let id = record.update.object_id.as_str();
        let changed = batch.changes.changed.get(id).map(|changed| &changed.after);
        let stored = match changed {
            Some(_) => None,
            None => self.load(partition, id)?,
        };
        let latest = changed.or(stored.as_deref());
        let before = || latest.map_or_else(Object::default, |entry| entry.object.clone());
        let (object, mut outcome, rejection) = self.analyse(engine, before, &record.update)?;
        if outcome.intake.added > 0 {
            let after = ObjectEntry::new(id, now_seconds(), object);
            if let Some(changed) = batch.changes.changed.get_mut(id) {
                changed.after = after;
            } else {
                // The object is held twice: before and after.
                batch.memory_bytes += 2 * after.object.memory_bytes();
                batch.changes.changed.insert(
                    id.into(),
                    ChangedObject {
                        before: stored,
                        after,
                    },
                );
            }
        }
        if let Some(score) = &outcome.score {
            batch.write(Topic::Scores, id, Some(to_json(score)));
        }
        if let Some(alert) = &mut outcome.alert {
            self.service.mark_alert.iter().for_each(|mark| mark(alert));
            batch.write(Topic::Alerts, id, Some(to_json(alert)));
        }
        if let Some(rejection) = rejection {
            rejection.write(message, batch);
            batch.changes.rejections.push(rejection);
        }
        batch.memory_bytes += size_of::<Outcome>();
        batch.changes.outcomes.push((outcome, record.sent_at_ms));
        Ok(())
    }

    fn needs_maintenance(&self, partition: &ScorePartition) -> bool {
        now_seconds() >= partition.next_expiry_check.load(Relaxed)
            || self.expiry.exceeds_max_objects(&*partition.objects)
    }

    fn finish_batch(
        &self,
        partition: &ScorePartition,
        batch: &mut Batch<ScoreChanges>,
    ) -> Result<(), StreamError> {
        if self.needs_maintenance(partition) {
            self.expire(partition, batch)?;
        }
        let partition_count = self.topics.count(Topic::State);
        for (id, ChangedObject { before, after }) in std::mem::take(&mut batch.changes.changed) {
            let stored_blocks = || partition.objects.block_ids(&id);
            let records = ChangelogRecord::for_update(
                before.as_deref(),
                &after,
                partition_count,
                stored_blocks,
            )?;
            self.write_state(records, batch);
            // The store in memory takes the objects, and the one on disk takes their records.
            if self.directory.is_none() {
                batch.changes.committed.updated.push(after);
            }
        }
        Ok(())
    }

    fn apply(
        &self,
        partition: &ScorePartition,
        batch: Batch<ScoreChanges>,
        position: Option<ChangelogPosition>,
    ) -> Result<(), StreamError> {
        let (metrics, now) = (&self.monitor.metrics, now_ms());
        let (changes, records) = batch.into_parts();
        let records = records
            .into_iter()
            .filter_map(|OutputRecord { topic, key, value }| {
                (topic == Topic::State).then_some(ChangelogRecord { key, value })
            });
        partition.objects.commit(CommittedBatch {
            records: records.collect(),
            position,
            ..changes.committed
        })?;
        for &reason in &changes.expiry_reasons {
            metrics.count_expiry(reason);
        }
        log_expiries(&changes.expiry_reasons);
        for (outcome, sent_at_ms) in &changes.outcomes {
            metrics.count_outcome(outcome);
            if let (Some(_), Some(sent_at_ms)) = (&outcome.score, sent_at_ms) {
                let delay = now.saturating_sub(*sent_at_ms).max(0);
                metrics.message_to_score.observe(delay as f64 / 1e3);
            }
        }
        let failures = changes.rejections.iter().filter(|r| r.object_id.is_some());
        metrics.analysis_failures.inc_by(failures.count() as u64);
        metrics.state_written_bytes.inc_by(changes.state_bytes);
        rejected::count(&metrics.rejected, &changes.rejections);
        Ok(())
    }

    fn restore(
        &self,
        partition: &ScorePartition,
        record: &BorrowedMessage<'_>,
    ) -> Result<(), StreamError> {
        let name = || {
            format!(
                "partition {}, offset {}",
                record.partition(),
                record.offset()
            )
        };
        let change = match StateChange::decode(record.key(), record.payload()) {
            Ok(change) => change,
            Err(cause) => return self.leave_out(&name(), cause),
        };
        if let Some(count) = change.partition_count {
            self.topics.verify_written_with(count)?;
        }
        match partition.objects.restore(change, record.offset()) {
            Err(StoreError::Object(cause)) => self.leave_out(&name(), cause),
            other => other.map_err(restore_error),
        }
    }

    fn finish_restore(
        &self,
        partition: &ScorePartition,
        end: ChangelogPosition,
    ) -> Result<(), StreamError> {
        let damaged = partition
            .objects
            .finish_restore(end)
            .map_err(restore_error)?;
        damaged
            .into_iter()
            .try_for_each(|(id, cause)| self.leave_out(&id, cause))
    }

    fn set_restored(&self, number: i32, partition: Option<&ScorePartition>) {
        match partition {
            Some(partition) => self
                .store
                .add_partition(number, Arc::clone(&partition.objects)),
            None => self.store.remove_partition(number),
        }
    }
}

/// A restore that finds damaged files starts again, and then rebuilds them.
fn restore_error(error: StoreError) -> StreamError {
    match error {
        StoreError::Corrupt { .. } => StreamError::Transient(error.to_string()),
        _ => error.into(),
    }
}

fn log_expiries(reasons: &[ExpiryReason]) {
    let count = |wanted| reasons.iter().filter(|&&reason| reason == wanted).count();
    if let objects @ 1.. = count(ExpiryReason::Idle) {
        tracing::info!(objects, "forgot objects, by stream.expire_after_days");
    }
    if let objects @ 1.. = count(ExpiryReason::MaxObjects) {
        tracing::warn!(objects, "forgot objects, to stay within stream.max_objects");
    }
}
