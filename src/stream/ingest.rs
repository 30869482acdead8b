//! The ingest stage: the survey's messages in; updates keyed by object, or rejections, out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Headers};

use super::halt::lock;
use super::inputs::Inputs;
use super::kafka::Probe;
use super::publisher::MUTED_HEADER;
use super::rejected::{self, Rejection};
use super::stage::{Batch, Work};
use super::stored::UpdateRecord;
use super::topics::{Topic, Topics};
use super::{Error, Service};
use crate::formats::{DecodeError, Decoded, Decoder, REJECTION_REASONS, Skip};
use crate::monitor::Monitor;

const DECODER_FAILED: &str = "decoder_failed";

#[derive(Default)]
pub(super) struct Draft {
    observations: u64,
    /// The rows that were left out, by reason.
    skipped: Vec<(&'static str, u64)>,
    rejections: Vec<Rejection>,
}

pub(super) struct Ingesting<'a> {
    service: &'a Service,
    inputs: Inputs,
    topics: &'a Topics,
    monitor: &'a Monitor,
    /// What was last logged about topics that cannot be read.
    complaints: Mutex<Vec<String>>,
}

impl<'a> Ingesting<'a> {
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
            complaints: Mutex::default(),
        }
    }

    fn forward(&self, decoded: Decoded, message: &BorrowedMessage<'_>, batch: &mut Batch<Draft>) {
        let mut headers = message.headers().into_iter().flat_map(Headers::iter);
        let muted = self.inputs.is_muted(message.topic())
            || headers.any(|header| header.key == MUTED_HEADER && header.value == Some(b"true"));
        let skipped = decoded.skipped.iter().filter(|&(_, rows)| rows > 0);
        batch.draft.skipped.extend(skipped);
        for mut update in decoded.updates {
            update.muted |= muted;
            batch.draft.observations += update.observations.len() as u64;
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

impl Work for Ingesting<'_> {
    type State = ();
    type Tools = Decoder;
    type Draft = Draft;

    fn topics(&self, probe: &Probe, unfinished: &[&str]) -> Result<Vec<String>, Error> {
        let today = self.service.faults.today();
        let found = self.inputs.find(probe, today, unfinished)?;
        let count = found.readable.len();
        self.monitor.metrics.input_topics.set(count as f64);
        let mut complaints = found.refusals;
        if count == 0 {
            if let Some(refusal) = complaints.pop() {
                return Err(Error::Transient(refusal));
            }
            complaints.push("no input topic exists yet: waiting for one".to_owned());
        }
        let mut logged = lock(&self.complaints);
        for complaint in complaints.iter().filter(|new| !logged.contains(new)) {
            tracing::warn!("{complaint}");
        }
        *logged = complaints;
        Ok(found.readable)
    }

    fn tools(&self) -> Result<Decoder, Error> {
        Ok(Decoder::new(&self.service.format))
    }

    fn process(
        &self,
        decoder: &mut Decoder,
        (): &(),
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<Draft>,
    ) -> Result<(), Error> {
        let payload = message.payload().unwrap_or_default();
        let decode = AssertUnwindSafe(|| decoder.decode(message.key(), payload));
        let rejection = match catch_unwind(decode) {
            Ok(Ok(decoded)) => {
                self.forward(decoded, message, batch);
                return Ok(());
            }
            Ok(Err(DecodeError::Unavailable(cause))) => return Err(Error::Transient(cause)),
            Ok(Err(DecodeError::Rejected { reason, cause })) => Rejection {
                reason,
                cause,
                object_id: None,
            },
            Err(panic) => {
                *decoder = self.tools()?;
                Rejection::of_panic(DECODER_FAILED, &*panic)
            }
        };
        rejection.write(message, batch);
        batch.draft.rejections.push(rejection);
        Ok(())
    }

    fn apply(&self, (): &(), draft: Draft) {
        let metrics = &self.monitor.metrics;
        metrics.decoded.inc_by(draft.observations);
        for (reason, rows) in draft.skipped {
            metrics.skipped.with_label_values(&[reason]).inc_by(rows);
        }
        rejected::count(&metrics.rejected, &draft.rejections);
    }
}
