//! The score stage: updates in; state, scores and alerts out.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use compact_str::CompactString;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::clock::{now_ms, now_seconds};
use super::expiry::Limits;
use super::kafka::Probe;
use super::rejected::{self, Rejection, to_json};
use super::stage::{Batch, Work};
use super::stored::{StateRecord, UpdateRecord, sift};
use super::topics::{Topic, Topics};
use super::{Error, Service};
use crate::engine::{Engine, Object, Outcome};
use crate::monitor::{Entry, Expiry, Monitor, Partition};
use crate::series::Update;

const DAMAGED: &str = "damaged_record";
const ANALYSIS_FAILED: &str = "analysis_failed";

/// The state of one partition.
#[derive(Default)]
pub(super) struct Held {
    objects: Arc<Partition>,
    /// In seconds since 1970.
    next_sweep: AtomicU32,
}

#[derive(Default)]
pub(super) struct Draft {
    /// The objects that have gained observations, as they will be.
    changed: HashMap<CompactString, Entry>,
    expired: Vec<(CompactString, Expiry)>,
    /// Each with the timestamp of the survey's message.
    outcomes: Vec<(Outcome, Option<i64>)>,
    rejections: Vec<Rejection>,
    state_bytes: u64,
}

pub(super) struct Scoring<'a> {
    service: &'a Service,
    topics: &'a Topics,
    monitor: &'a Monitor,
    limits: Limits,
}

impl<'a> Scoring<'a> {
    pub fn new(service: &'a Service, topics: &'a Topics, monitor: &'a Monitor) -> Self {
        let partition_count = topics.count(Topic::State);
        for reason in [DAMAGED, ANALYSIS_FAILED] {
            monitor.metrics.rejected.with_label_values(&[reason]);
        }
        Self {
            service,
            topics,
            monitor,
            limits: Limits::new(&service.stream, partition_count),
        }
    }

    /// The object after an update, and what came of it. Should the analysis panic, the
    /// observations are kept all the same.
    fn analyse(
        &self,
        engine: &mut Engine,
        before: impl Fn() -> Object,
        update: &Update,
    ) -> Result<(Object, Outcome, Option<Rejection>), Error> {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let mut object = before();
            let outcome = engine.update(&mut object, update);
            self.service.faults.strike_analysis(&update.object_id);
            (object, outcome, None)
        }));
        attempt.or_else(|panic| {
            // Its buffers may be in any state.
            *engine = self.tools()?;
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

impl Work for Scoring<'_> {
    type State = Held;
    type Tools = Engine;
    type Draft = Draft;

    fn topics(&self, probe: &Probe, _unfinished: &[&str]) -> Result<Vec<String>, Error> {
        let name = self.topics.name(Topic::Observations);
        match probe.partition_count(name)? {
            Some(_) => Ok(vec![name.to_owned()]),
            None => Err(Error::Transient(format!("the topic {name} has gone"))),
        }
    }

    fn tools(&self) -> Result<Engine, Error> {
        self.service.engine()
    }

    fn process(
        &self,
        engine: &mut Engine,
        held: &Held,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<Draft>,
    ) -> Result<(), Error> {
        let record = UpdateRecord::decode(message.key(), message.payload().unwrap_or_default());
        let record = match sift(message.topic(), record)? {
            Ok(record) => record,
            Err(damage) => {
                let rejection = Rejection {
                    reason: DAMAGED,
                    cause: damage.to_string(),
                    object_id: None,
                };
                rejection.write(message, batch);
                batch.draft.rejections.push(rejection);
                return Ok(());
            }
        };
        self.topics.verify_written_with(record.partition_count)?;
        let id = record.update.object_id.as_str();
        let before = || match batch.draft.changed.get(id) {
            Some(entry) => entry.object.clone(),
            None => held.objects.get(id).map(|e| e.object).unwrap_or_default(),
        };
        let (object, mut outcome, rejection) = self.analyse(engine, before, &record.update)?;
        if outcome.intake.added > 0 {
            let weight = object.memory_bytes();
            let entry = Entry {
                id: id.into(),
                updated_at: now_seconds(),
                object,
            };
            if batch.draft.changed.insert(id.into(), entry).is_none() {
                batch.weight += 2 * weight;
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
            batch.draft.rejections.push(rejection);
        }
        batch.weight += size_of::<Outcome>();
        batch.draft.outcomes.push((outcome, record.sent_at_ms));
        Ok(())
    }

    fn has_chores(&self, held: &Held) -> bool {
        now_seconds() >= held.next_sweep.load(Relaxed) || self.limits.is_crowded(&held.objects)
    }

    fn conclude(&self, held: &Held, batch: &mut Batch<Draft>) {
        let changed = std::mem::take(&mut batch.draft.changed);
        for (id, entry) in &changed {
            let value = StateRecord::encode(entry, self.topics.count(Topic::State));
            batch.draft.state_bytes += value.len() as u64;
            batch.write(Topic::State, id, Some(value));
        }
        if self.has_chores(held) {
            let now = now_seconds();
            let expired = self
                .limits
                .sweep(&held.objects, now, |id| changed.contains_key(id));
            for (id, _) in &expired {
                batch.write(Topic::State, id, None);
                batch.write(Topic::Scores, id, None);
            }
            // A sweep that finds some may have left more.
            if expired.is_empty() {
                let next = now.saturating_add(self.limits.seconds_between_sweeps());
                held.next_sweep.store(next, Relaxed);
            }
            batch.draft.expired = expired;
        }
        batch.draft.changed = changed;
    }

    fn apply(&self, held: &Held, draft: Draft) {
        let (metrics, now) = (&self.monitor.metrics, now_ms());
        for entry in draft.changed.into_values() {
            held.objects.insert(entry);
        }
        for (id, reason) in &draft.expired {
            held.objects.remove(id);
            metrics.count_expiry(*reason);
        }
        log_expiries(&draft.expired);
        for (outcome, sent_at_ms) in &draft.outcomes {
            metrics.count_outcome(outcome);
            if let (Some(_), Some(sent_at_ms)) = (&outcome.score, sent_at_ms) {
                let delay = now.saturating_sub(*sent_at_ms).max(0);
                metrics.message_to_score.observe(delay as f64 / 1e3);
            }
        }
        let failures = draft.rejections.iter().filter(|r| r.object_id.is_some());
        metrics.analysis_failures.inc_by(failures.count() as u64);
        metrics.state_written_bytes.inc_by(draft.state_bytes);
        rejected::count(&metrics.rejected, &draft.rejections);
    }

    fn restore(&self, held: &Held, record: &BorrowedMessage<'_>) -> Result<(), Error> {
        let Some(value) = record.payload() else {
            let id = String::from_utf8_lossy(record.key().unwrap_or_default());
            held.objects.remove(&id);
            return Ok(());
        };
        match sift(record.topic(), StateRecord::decode(record.key(), value))? {
            Ok(stored) => {
                self.topics.verify_written_with(stored.partition_count)?;
                held.objects.insert(stored.entry);
            }
            Err(cause) => {
                self.monitor.metrics.damaged_state_records.inc();
                let (partition, offset) = (record.partition(), record.offset());
                tracing::error!(partition, offset, %cause, "left out a record of the state");
            }
        }
        Ok(())
    }

    fn show(&self, partition: i32, held: Option<&Held>) -> Result<(), Error> {
        match held {
            Some(_) if partition >= self.topics.count(Topic::State) => {
                return Err(self.topics.changed());
            }
            Some(held) => (self.monitor.objects).hold(partition, Arc::clone(&held.objects)),
            None => self.monitor.objects.release(partition),
        }
        Ok(())
    }
}

fn log_expiries(expired: &[(CompactString, Expiry)]) {
    let count = |wanted| expired.iter().filter(|(_, why)| *why == wanted).count();
    if let objects @ 1.. = count(Expiry::Idle) {
        tracing::info!(objects, "forgot objects, by stream.expire_after_days");
    }
    if let objects @ 1.. = count(Expiry::MaxObjects) {
        tracing::warn!(objects, "forgot objects, to stay within stream.max_objects");
    }
}
