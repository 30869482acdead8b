//! The thread that polls the consumer, whatever else is slow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use super::assignment::Assignment;
use super::context::StageContext;
use super::processor::Processor;
use super::{missed, rewind, unstarted};
use crate::monitor::RebalanceKind;
use crate::stream::error::StreamError;
use crate::stream::kafka::log_start_offset;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// How long the poller waits for room before it pauses. A pause throws away what has been fetched
/// ahead, so it is avoided while the buffer is being emptied.
pub fn pause_timeout(config: &ClientConfig) -> Duration {
    let limit = config.get("max.poll.interval.ms");
    let limit = limit.and_then(|text| text.parse().ok());
    Duration::from_millis(limit.unwrap_or(u64::MAX) / 4).min(Duration::from_secs(3))
}

/// An assignment, and whether the poller has published and paused it.
struct TrackedAssignment<PartitionState> {
    assignment: Arc<Assignment<PartitionState>>,
    published: bool,
    /// None at first, since librdkafka keeps a partition paused from an earlier assignment.
    paused: Option<bool>,
    /// Since when it has been expected to deliver. None once it is known to be fetched.
    silent_since: Option<Instant>,
}

pub fn run<P: Processor>(
    context: &StageContext<'_, P>,
    timeout: Duration,
) -> Result<(), StreamError> {
    let mut poller = Poller {
        context,
        known: Vec::new(),
        stalled: false,
    };
    let mut last_housekeeping = Instant::now();
    while !context.config.shutdown.is_set() {
        let wait = if poller.stalled {
            POLL_INTERVAL
        } else {
            timeout
        };
        let stalled = !context.buffer.wait_for_room(wait);
        if stalled != poller.stalled {
            poller.stalled = stalled;
            poller.pause_or_resume()?;
        }
        let had_message = poller.poll()?;
        let rebalanced = !had_message && poller.follow_rebalances()?;
        if rebalanced || last_housekeeping.elapsed() >= POLL_INTERVAL {
            poller.publish_restored();
            poller.pause_or_resume()?;
            poller.skip_transaction_markers();
            poller.find_unstarted();
            last_housekeeping = Instant::now();
        }
    }
    Ok(())
}

struct Poller<'a, 'c, P: Processor> {
    context: &'a StageContext<'c, P>,
    known: Vec<TrackedAssignment<P::PartitionState>>,
    /// Whether the buffer is full and not moving.
    stalled: bool,
}

impl<P: Processor> Poller<'_, '_, P> {
    /// Whether a message came. A poll that serves a rebalance returns with none.
    fn poll(&self) -> Result<bool, StreamError> {
        let doing = || format!("read as the group {}", self.context.config.group);
        match self.context.consumer.poll(POLL_INTERVAL) {
            Some(Ok(message)) => {
                let (partition, offset) = (message.partition(), message.offset());
                let topic = compact_str::CompactString::new(message.topic());
                if !rewind::should_accept(self.context, (&topic, partition), offset) {
                    return Ok(true);
                }
                let expected = self.context.buffer.push(message);
                self.count_missed((&topic, partition), expected, offset);
                if self.context.config.faults.rewinds_after(offset) {
                    let consumer = self.context.consumer;
                    let _ = consumer.seek(&topic, partition, Offset::Beginning, POLL_INTERVAL);
                }
                Ok(true)
            }
            Some(Err(error @ KafkaError::MessageConsumptionFatal(_))) => Err(StreamError::Fatal(
                StreamError::kafka(doing(), &error).to_string(),
            )),
            // A topic that we may not read must not stop the others. The error has been logged.
            Some(Err(KafkaError::MessageConsumption(
                RDKafkaErrorCode::TopicAuthorizationFailed,
            )))
            | None => Ok(false),
            Some(Err(error)) => match StreamError::kafka(doing(), &error) {
                StreamError::Transient(_) => Ok(false),
                fatal => Err(fatal),
            },
        }
    }

    fn follow_rebalances(&mut self) -> Result<bool, StreamError> {
        let (config, listener) = (self.context.config, self.context.consumer.context());
        let rebalances = listener.take_rebalances();
        let Some(&(last, _)) = rebalances.last() else {
            return Ok(false);
        };
        let assignments = listener.assignments();
        self.context.buffer.follow(&assignments);
        for gone in self
            .known
            .extract_if(.., |known| known.assignment.is_revoked())
        {
            self.context
                .processor
                .set_restored(gone.assignment.partition, None);
        }
        // New assignments are added at the end.
        let new = assignments[self.known.len()..]
            .iter()
            .map(|assignment| TrackedAssignment {
                assignment: Arc::clone(assignment),
                published: false,
                paused: None,
                silent_since: Some(Instant::now()),
            });
        self.known.extend(new);
        let (stage, held) = (config.stage.name(), assignments.len());
        config.metrics().partitions.set(held as i64);
        for (kind, partitions) in rebalances.into_iter().filter(|&(_, count)| count > 0) {
            config.metrics().count_rebalance(kind);
            match kind {
                RebalanceKind::Assigned => {
                    tracing::info!(stage, partitions, held, "given partitions")
                }
                RebalanceKind::Revoked => {
                    tracing::info!(stage, partitions, held, "gave up partitions")
                }
                RebalanceKind::Lost => {
                    tracing::warn!(stage, partitions, "lost its place in the group")
                }
            }
        }
        self.publish_restored();
        config.status.set_joined(last != RebalanceKind::Lost);
        Ok(true)
    }

    fn publish_restored(&mut self) {
        for known in self.known.iter_mut().filter(|known| !known.published) {
            if let Some(state) = known.assignment.state.get() {
                self.context
                    .processor
                    .set_restored(known.assignment.partition, Some(state));
                known.published = true;
            }
        }
        let restoring = self.known.iter().filter(|known| !known.published).count();
        self.context.config.status.set_restoring(restoring);
    }

    fn pause_or_resume(&mut self) -> Result<(), StreamError> {
        let (mut pause, mut resume) = (TopicPartitionList::new(), TopicPartitionList::new());
        for known in &mut self.known {
            let paused = self.stalled || !known.published;
            if known.paused.replace(paused) != Some(paused) {
                let list = if paused { &mut pause } else { &mut resume };
                list.add_partition(&known.assignment.topic, known.assignment.partition);
            }
        }
        let failed = |error| StreamError::kafka("pause or resume partitions", &error);
        if pause.count() > 0 {
            self.context.consumer.pause(&pause).map_err(failed)?;
        }
        if resume.count() > 0 {
            self.context.consumer.resume(&resume).map_err(failed)?;
        }
        Ok(())
    }

    fn find_unstarted(&mut self) {
        for known in &mut self.known {
            let Some(since) = known.silent_since else {
                continue;
            };
            if known.paused != Some(false) {
                known.silent_since = Some(Instant::now());
            } else if since.elapsed() > unstarted::CHECK_INTERVAL {
                let is_started = unstarted::confirm_started(self.context, &known.assignment);
                known.silent_since = (!is_started).then(Instant::now);
            }
        }
    }

    /// A transaction's marker takes up an offset but is never delivered. Unless the committed
    /// offset moves past it, it counts as lag for ever.
    fn skip_transaction_markers(&self) {
        let positions = self.context.consumer.position().unwrap_or_default();
        for element in positions.elements() {
            if let Offset::Offset(position) = element.offset() {
                let topic_partition = (element.topic(), element.partition());
                let expected = self.context.buffer.skip_to(topic_partition, position);
                self.count_missed(topic_partition, expected, position);
            }
        }
    }

    /// Counts the offsets that the broker deleted before they were read. Other gaps are normal.
    fn count_missed(&self, (topic, partition): (&str, i32), expected: Option<i64>, found: i64) {
        if let Some(expected) = expected.filter(|&expected| expected < found)
            && let Some(start) = log_start_offset(self.context.consumer, topic, partition)
            && start > expected
        {
            missed::count(
                self.context.config,
                (topic, partition),
                start.min(found) - expected,
            );
        }
    }
}
