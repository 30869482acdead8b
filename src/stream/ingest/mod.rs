//! The ingest stage: the survey's messages in; updates keyed by object, or rejections, out.

mod inputs;
mod nights;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use jiff::civil::Date;
use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

pub(super) use inputs::Inputs;

use self::nights::PastNights;
use super::checkpoints::Checkpoints;
use super::kafka::QueryClient;
use super::rejected::{self, Rejection};
use super::shutdown::lock;
use super::stage::{Batch, Processor};
use super::stored::UpdateRecord;
use super::topics::{Topic, Topics, has_muted_header};
use super::{Service, StreamError};
use crate::formats::{DecodeError, Decoded, Decoder, REJECTION_REASONS, Skip};
use crate::monitor::Monitor;
use crate::store::{ChangelogInfo, ChangelogPosition};

const DECODER_FAILED: &str = "decoder_failed";

#[derive(Default)]
pub(super) struct IngestCounts {
    observations: u64,
    /// The rows that were left out, by reason.
    skipped: Vec<(&'static str, u64)>,
    rejections: Vec<Rejection>,
}

pub(super) struct IngestProcessor<'a> {
    service: &'a Service,
    inputs: Inputs,
    topics: &'a Topics,
    checkpoints: &'a Checkpoints<'a>,
    monitor: &'a Monitor,
    /// One for each nightly pattern, once they have been loaded.
    past_nights: Mutex<Option<Vec<PastNights>>>,
    /// What was last logged about topics that cannot be read.
    warnings: Mutex<Vec<String>>,
}

impl<'a> IngestProcessor<'a> {
    pub fn new(
        service: &'a Service,
        inputs: Inputs,
        topics: &'a Topics,
        checkpoints: &'a Checkpoints<'a>,
        monitor: &'a Monitor,
    ) -> Self {
        for reason in REJECTION_REASONS.iter().chain([&DECODER_FAILED]) {
            monitor.metrics.rejected.with_label_values(&[reason]);
        }
        for skip in Skip::ALL {
            monitor.metrics.skipped.with_label_values(&[skip.label()]);
        }
        Self {
            service,
            inputs,
            topics,
            checkpoints,
            monitor,
            past_nights: Mutex::default(),
            warnings: Mutex::default(),
        }
    }

    fn unfinished_nights(
        &self,
        client: &QueryClient,
        today: Date,
    ) -> Result<Vec<String>, StreamError> {
        let window_start = self.inputs.window_start(today);
        let mut past_nights = lock(&self.past_nights);
        if past_nights.is_none() && self.inputs.nightly().next().is_some() {
            let stored = self.checkpoints.read()?;
            let load = |pattern| PastNights::load(pattern, client, &stored, (window_start, today));
            *past_nights = Some(self.inputs.nightly().map(load).collect::<Result<_, _>>()?);
        }
        let mut unfinished = Vec::new();
        for nights in past_nights.iter_mut().flatten() {
            unfinished.extend(nights.unfinished(client, self.checkpoints, window_start));
            nights.store(self.checkpoints);
        }
        Ok(unfinished)
    }

    fn forward(
        &self,
        decoded: Decoded,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<IngestCounts>,
    ) {
        let muted = self.inputs.is_muted(message.topic()) || has_muted_header(message);
        let skipped = decoded.skipped.iter().filter(|&(_, rows)| rows > 0);
        batch.changes.skipped.extend(skipped);
        for mut update in decoded.updates {
            update.muted |= muted;
            batch.changes.observations += update.observations.len() as u64;
            let record = UpdateRecord {
                partition_count: self.topics.count(Topic::Observations),
                sent_at_ms: message.timestamp().to_millis(),
                update,
            };
            for value in record.encode() {
                batch.write(
                    Topic::Observations,
                    record.update.object_id.as_str(),
                    Some(value),
                );
            }
        }
    }
}

impl Processor for IngestProcessor<'_> {
    type PartitionState = ();
    type ThreadState = Decoder;
    type Changes = IngestCounts;

    fn topics(&self, client: &QueryClient) -> Result<Vec<String>, StreamError> {
        let today = self.service.faults.today();
        // The current nights are read even while nothing is known of the past ones.
        let past = self.unfinished_nights(client, today);
        let found = self
            .inputs
            .find(client, today, past.clone().unwrap_or_default())?;
        let count = found.readable.len();
        self.monitor.metrics.input_topics.set(count as f64);
        let mut warnings = found.refusals;
        if count == 0 {
            if let Some(refusal) = warnings.pop() {
                return Err(StreamError::Transient(refusal));
            }
            warnings.push("no input topic exists yet: waiting for one".to_owned());
        }
        warnings.extend(
            past.err()
                .map(|error| format!("cannot look for unfinished nights: {error}")),
        );
        let mut logged = lock(&self.warnings);
        for warning in warnings.iter().filter(|new| !logged.contains(new)) {
            tracing::warn!("{warning}");
        }
        *logged = warnings;
        Ok(found.readable)
    }

    fn began_after_first_start(&self, topic: &str) -> bool {
        let (past_nights, today) = (lock(&self.past_nights), self.service.faults.today());
        past_nights
            .iter()
            .flatten()
            .any(|nights| nights.began_after_first_start(topic, today))
    }

    fn thread_state(&self) -> Result<Decoder, StreamError> {
        Ok(Decoder::new(&self.service.format))
    }

    fn open(&self, _partition: i32, _changelog: &ChangelogInfo) -> Result<((), i64), StreamError> {
        Ok(((), 0))
    }

    fn process(
        &self,
        decoder: &mut Decoder,
        (): &(),
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<IngestCounts>,
    ) -> Result<(), StreamError> {
        let payload = message.payload().unwrap_or_default();
        let decode = AssertUnwindSafe(|| decoder.decode(message.key(), payload));
        let rejection = match catch_unwind(decode) {
            Ok(Ok(decoded)) => {
                self.forward(decoded, message, batch);
                return Ok(());
            }
            Ok(Err(DecodeError::Unavailable(cause))) => return Err(StreamError::Transient(cause)),
            Ok(Err(DecodeError::Rejected { reason, cause })) => Rejection {
                reason,
                cause,
                object_id: None,
            },
            Err(panic) => {
                *decoder = self.thread_state()?;
                Rejection::of_panic(DECODER_FAILED, &*panic)
            }
        };
        rejection.write(message, batch);
        batch.changes.rejections.push(rejection);
        Ok(())
    }

    fn apply(
        &self,
        (): &(),
        Batch { changes, .. }: Batch<IngestCounts>,
        _: Option<ChangelogPosition>,
    ) -> Result<(), StreamError> {
        let metrics = &self.monitor.metrics;
        metrics.decoded.inc_by(changes.observations);
        for (reason, rows) in changes.skipped {
            metrics.skipped.with_label_values(&[reason]).inc_by(rows);
        }
        rejected::count(&metrics.rejected, &changes.rejections);
        Ok(())
    }
}
