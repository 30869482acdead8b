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
use super::stage::{Batch, Processor};
use super::stored::{StateRecord, UpdateRecord, refuse_newer_format};
use super::topics::{Topic, Topics};
use super::{Service, StreamError};
use crate::engine::{Engine, Object, Outcome};
use crate::monitor::{ExpiryReason, Monitor};
use crate::series::Update;
use crate::store::{MemoryPartition, ObjectEntry, ObjectStore, PartitionStore};

const DAMAGED: &str = "damaged_record";
const ANALYSIS_FAILED: &str = "analysis_failed";

/// The state of one partition.
#[derive(Default)]
pub(super) struct ScorePartition {
    objects: Arc<MemoryPartition>,
    /// In seconds since 1970.
    next_expiry_check: AtomicU32,
}

#[derive(Default)]
pub(super) struct ScoreChanges {
    /// The objects that have gained observations, as they will be.
    changed: HashMap<CompactString, ObjectEntry>,
    expired: Vec<(CompactString, ExpiryReason)>,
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
    expiry: ExpiryPolicy,
}

impl<'a> ScoreProcessor<'a> {
    pub fn new(
        service: &'a Service,
        topics: &'a Topics,
        monitor: &'a Monitor,
        store: &'a ObjectStore,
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
            expiry: ExpiryPolicy::new(&service.stream, partition_count),
        }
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
        let before = || match batch.changes.changed.get(id) {
            Some(entry) => entry.object.clone(),
            None => partition
                .objects
                .get(id)
                .map(|e| e.object)
                .unwrap_or_default(),
        };
        let (object, mut outcome, rejection) = self.analyse(engine, before, &record.update)?;
        if outcome.intake.added > 0 {
            let memory_bytes = object.memory_bytes();
            let entry = ObjectEntry {
                id: id.into(),
                updated_at: now_seconds(),
                object,
            };
            if batch.changes.changed.insert(id.into(), entry).is_none() {
                batch.memory_bytes += 2 * memory_bytes;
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

    fn finish_batch(&self, partition: &ScorePartition, batch: &mut Batch<ScoreChanges>) {
        let changed = std::mem::take(&mut batch.changes.changed);
        for (id, entry) in &changed {
            let value = StateRecord::encode(entry, self.topics.count(Topic::State));
            batch.changes.state_bytes += value.len() as u64;
            batch.write(Topic::State, id, Some(value));
        }
        if self.needs_maintenance(partition) {
            let now = now_seconds();
            let expired = self
                .expiry
                .select_expired(&*partition.objects, now, |id| changed.contains_key(id));
            for (id, _) in &expired {
                batch.write(Topic::State, id, None);
                batch.write(Topic::Scores, id, None);
            }
            // If some have expired there may be more, so the next batch checks again.
            if expired.is_empty() {
                let next = now.saturating_add(self.expiry.check_interval_seconds());
                partition.next_expiry_check.store(next, Relaxed);
            }
            batch.changes.expired = expired;
        }
        batch.changes.changed = changed;
    }

    fn apply(&self, partition: &ScorePartition, changes: ScoreChanges) {
        let (metrics, now) = (&self.monitor.metrics, now_ms());
        for entry in changes.changed.into_values() {
            partition.objects.insert(entry);
        }
        for (id, reason) in &changes.expired {
            partition.objects.remove(id);
            metrics.count_expiry(*reason);
        }
        log_expiries(&changes.expired);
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
    }

    fn restore(
        &self,
        partition: &ScorePartition,
        record: &BorrowedMessage<'_>,
    ) -> Result<(), StreamError> {
        let Some(value) = record.payload() else {
            let id = String::from_utf8_lossy(record.key().unwrap_or_default());
            partition.objects.remove(&id);
            return Ok(());
        };
        match refuse_newer_format(record.topic(), StateRecord::decode(record.key(), value))? {
            Ok(stored) => {
                self.topics.verify_written_with(stored.partition_count)?;
                partition.objects.insert(stored.entry);
            }
            Err(cause) => {
                self.monitor.metrics.damaged_state_records.inc();
                let (partition, offset) = (record.partition(), record.offset());
                tracing::error!(partition, offset, %cause, "left out a record of the state");
            }
        }
        Ok(())
    }

    fn set_restored(
        &self,
        number: i32,
        partition: Option<&ScorePartition>,
    ) -> Result<(), StreamError> {
        match partition {
            Some(_) if number >= self.topics.count(Topic::State) => {
                return Err(self.topics.changed());
            }
            Some(partition) => self.store.add_partition(number, partition.objects.clone()),
            None => self.store.remove_partition(number),
        }
        Ok(())
    }
}

fn log_expiries(expired: &[(CompactString, ExpiryReason)]) {
    let count = |wanted| expired.iter().filter(|(_, why)| *why == wanted).count();
    if let objects @ 1.. = count(ExpiryReason::Idle) {
        tracing::info!(objects, "forgot objects, by stream.expire_after_days");
    }
    if let objects @ 1.. = count(ExpiryReason::MaxObjects) {
        tracing::warn!(objects, "forgot objects, to stay within stream.max_objects");
    }
}
