//! The thread that polls the consumer, whatever else is slow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use super::lease::Lease;
use super::{Crew, Work, rewind};
use crate::monitor::Rebalance;
use crate::stream::Error;
use crate::stream::kafka::log_start_offset;

const TICK: Duration = Duration::from_millis(100);

/// How long the poller waits for room before it pauses. A pause throws away what has been fetched
/// ahead, so a backlog that is moving does without.
pub fn patience(config: &ClientConfig) -> Duration {
    let limit = config.get("max.poll.interval.ms");
    let limit = limit.and_then(|text| text.parse().ok());
    Duration::from_millis(limit.unwrap_or(u64::MAX) / 4).min(Duration::from_secs(3))
}

/// A lease, and what has been done about it.
struct Known<State> {
    lease: Arc<Lease<State>>,
    shown: bool,
    /// A pause outlasts an assignment, so at first it is not known.
    paused: Option<bool>,
}

pub fn run<W: Work>(crew: &Crew<'_, W>, patience: Duration) -> Result<(), Error> {
    let mut poller = Poller {
        crew,
        known: Vec::new(),
        stalled: false,
    };
    let mut tended = Instant::now();
    while !crew.plan.halt.is_set() {
        let wait = if poller.stalled { TICK } else { patience };
        let stalled = !crew.backlog.wait_for_room(wait);
        if stalled != poller.stalled {
            poller.stalled = stalled;
            poller.pause_or_resume()?;
        }
        let had_message = poller.poll()?;
        let rebalanced = !had_message && poller.follow_rebalances()?;
        if rebalanced || tended.elapsed() >= TICK {
            poller.show_opened()?;
            poller.pause_or_resume()?;
            poller.pass_markers();
            tended = Instant::now();
        }
    }
    Ok(())
}

struct Poller<'a, 'c, W: Work> {
    crew: &'a Crew<'c, W>,
    known: Vec<Known<W::State>>,
    /// Whether the backlog is full and not moving.
    stalled: bool,
}

impl<W: Work> Poller<'_, '_, W> {
    /// Whether a message came. A poll that serves a rebalance returns with none.
    fn poll(&self) -> Result<bool, Error> {
        let doing = || format!("read as the group {}", self.crew.plan.group);
        match self.crew.consumer.poll(TICK) {
            Some(Ok(message)) => {
                let (partition, offset) = (message.partition(), message.offset());
                let topic = compact_str::CompactString::new(message.topic());
                if !rewind::admits(self.crew, (&topic, partition), offset) {
                    return Ok(true);
                }
                let expected = self.crew.backlog.push(message);
                self.count_missed((&topic, partition), expected, offset);
                if self.crew.plan.faults.rewinds_after(offset) {
                    let consumer = self.crew.consumer;
                    let _ = consumer.seek(&topic, partition, Offset::Beginning, TICK);
                }
                Ok(true)
            }
            Some(Err(error @ KafkaError::MessageConsumptionFatal(_))) => {
                Err(Error::Fatal(Error::kafka(doing(), &error).to_string()))
            }
            // One closed topic must not stop the others. The reporter has logged it.
            Some(Err(KafkaError::MessageConsumption(
                RDKafkaErrorCode::TopicAuthorizationFailed,
            )))
            | None => Ok(false),
            Some(Err(error)) => match Error::kafka(doing(), &error) {
                Error::Transient(_) => Ok(false),
                fatal => Err(fatal),
            },
        }
    }

    fn follow_rebalances(&mut self) -> Result<bool, Error> {
        let (plan, membership) = (self.crew.plan, self.crew.consumer.context());
        let rebalances = membership.take_rebalances();
        let Some(&(last, _)) = rebalances.last() else {
            return Ok(false);
        };
        let leases = membership.leases();
        self.crew.backlog.follow(&leases);
        for gone in self.known.extract_if(.., |known| known.lease.is_revoked()) {
            self.crew.work.show(gone.lease.partition, None)?;
        }
        // New leases are added at the end.
        let new = leases[self.known.len()..].iter().map(|lease| Known {
            lease: Arc::clone(lease),
            shown: false,
            paused: None,
        });
        self.known.extend(new);
        let (stage, held) = (plan.stage.name(), leases.len());
        plan.metrics().partitions.set(held as i64);
        for (kind, partitions) in rebalances.into_iter().filter(|&(_, count)| count > 0) {
            plan.metrics().count_rebalance(kind);
            match kind {
                Rebalance::Assigned => tracing::info!(stage, partitions, held, "given partitions"),
                Rebalance::Revoked => tracing::info!(stage, partitions, held, "gave up partitions"),
                Rebalance::Lost => tracing::warn!(stage, partitions, "lost its place in the group"),
            }
        }
        self.show_opened()?;
        plan.status.set_settled(last != Rebalance::Lost);
        Ok(true)
    }

    fn show_opened(&mut self) -> Result<(), Error> {
        for known in self.known.iter_mut().filter(|known| !known.shown) {
            if let Some(state) = known.lease.state.get() {
                self.crew.work.show(known.lease.partition, Some(state))?;
                known.shown = true;
            }
        }
        let unopened = self.known.iter().filter(|known| !known.shown).count();
        self.crew.plan.status.set_unopened(unopened);
        Ok(())
    }

    fn pause_or_resume(&mut self) -> Result<(), Error> {
        let (mut pause, mut resume) = (TopicPartitionList::new(), TopicPartitionList::new());
        for known in &mut self.known {
            let paused = self.stalled || !known.shown;
            if known.paused.replace(paused) != Some(paused) {
                let list = if paused { &mut pause } else { &mut resume };
                list.add_partition(&known.lease.topic, known.lease.partition);
            }
        }
        let failed = |error| Error::kafka("pause or resume partitions", &error);
        if pause.count() > 0 {
            self.crew.consumer.pause(&pause).map_err(failed)?;
        }
        if resume.count() > 0 {
            self.crew.consumer.resume(&resume).map_err(failed)?;
        }
        Ok(())
    }

    /// The marker that ends a transaction takes up an offset, and would be lag for ever.
    fn pass_markers(&self) {
        let positions = self.crew.consumer.position().unwrap_or_default();
        for element in positions.elements() {
            if let Offset::Offset(position) = element.offset() {
                let place = (element.topic(), element.partition());
                let expected = self.crew.backlog.skip_to(place, position);
                self.count_missed(place, expected, position);
            }
        }
    }

    /// A jump is nothing unusual, unless it is over offsets that the broker has deleted.
    fn count_missed(&self, (topic, partition): (&str, i32), expected: Option<i64>, found: i64) {
        if let Some(expected) = expected.filter(|&expected| expected < found)
            && let Some(start) = log_start_offset(self.crew.consumer, topic, partition)
            && start > expected
        {
            let missed = (start.min(found) - expected) as u64;
            self.crew.plan.metrics().missed_messages.inc_by(missed);
            let message = "the brokers deleted messages before they were read";
            tracing::error!(topic, partition, missed, "{message}");
        }
    }
}
