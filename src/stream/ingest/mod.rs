//! The ingest stage: the survey's messages in; updates keyed by object, or rejections, out.

mod inputs;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Headers};

pub(super) use inputs::Inputs;

use super::kafka::QueryClient;
use super::rejected::{self, Rejection};
use super::shutdown::lock;
use super::stage::{Batch, Processor};
use super::stored::UpdateRecord;
use super::topics::{MUTED_HEADER, Topic, Topics};
use super::{Service, StreamError};
use crate::formats::{DecodeError, Decoded, Decoder, REJECTION_REASONS, Skip};
use crate::monitor::Monitor;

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
    monitor: &'a Monitor,
    /// What was last logged about topics that cannot be read.
    warnings: Mutex<Vec<String>>,
}

impl<'a> IngestProcessor<'a> {
    pub fn new(
        service: &'a Service,
        inputs: Inputs,
        topics: &'a Topics,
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
            monitor,
            warnings: Mutex::default(),
        }
    }

    fn forward(
        &self,
        decoded: Decoded,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<IngestCounts>,
    ) {
        let mut headers = message.headers().into_iter().flat_map(Headers::iter);
        let muted = self.inputs.is_muted(message.topic())
            || headers.any(|header| header.key == MUTED_HEADER && header.value == Some(b"true"));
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
                batch.write(Topic::Observations, &record.update.object_id, Some(value));
            }
        }
    }
}

impl Processor for IngestProcessor<'_> {
    type PartitionState = ();
    type ThreadState = Decoder;
    type Changes = IngestCounts;

    fn topics(
        &self,
        client: &QueryClient,
        unfinished: &[&str],
    ) -> Result<Vec<String>, StreamError> {
        let today = self.service.faults.today();
        let found = self.inputs.find(client, today, unfinished)?;
        let count = found.readable.len();
        self.monitor.metrics.input_topics.set(count as f64);
        let mut warnings = found.refusals;
        if count == 0 {
            if let Some(refusal) = warnings.pop() {
                return Err(StreamError::Transient(refusal));
            }
            warnings.push("no input topic exists yet: waiting for one".to_owned());
        }
        let mut logged = lock(&self.warnings);
        for warning in warnings.iter().filter(|new| !logged.contains(new)) {
            tracing::warn!("{warning}");
        }
        *logged = warnings;
        Ok(found.readable)
    }

    fn thread_state(&self) -> Result<Decoder, StreamError> {
        Ok(Decoder::new(&self.service.format))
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

    fn apply(&self, (): &(), changes: IngestCounts) {
        let metrics = &self.monitor.metrics;
        metrics.decoded.inc_by(changes.observations);
        for (reason, rows) in changes.skipped {
            metrics.skipped.with_label_values(&[reason]).inc_by(rows);
        }
        rejected::count(&metrics.rejected, &changes.rejections);
    }
}
