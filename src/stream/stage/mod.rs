//! What both stages are: a consumer in a group, whose offsets commit with what they produced.
//!
//! A stage has four threads, so that nothing slow keeps the consumer from polling:
//!
//! - the [`poller`] owns the consumer's queue, and fills a bounded [`backlog`];
//! - the [`opener`] restores the state of partitions that have just been assigned;
//! - the [`worker`] turns the backlog into records, and commits them through the [`sink`];
//! - the [`watcher`] follows the topics, and measures the lag.
//!
//! A batch is worked out beside the state, which changes only after the commit. So a transaction
//! that fails is just sent again, and one for a revoked partition is just dropped.

mod backlog;
mod lease;
mod opener;
mod poller;
mod rewind;
mod sink;
mod status;
mod watcher;
mod worker;

use rdkafka::consumer::BaseConsumer;
use rdkafka::message::BorrowedMessage;

pub(super) use status::{Status, Task};

use super::Error;
use super::faults::Faults;
use super::halt::Halt;
use super::kafka::{Cluster, Isolation, Probe, Reporter};
use super::topics::{Topic, Topics};
use crate::monitor::{Monitor, Stage, StageMetrics};
use backlog::Backlog;
use lease::Membership;

/// What a stage does with its messages.
pub(super) trait Work: Sync {
    /// What is kept for a partition, for as long as it is assigned.
    type State: Default + Send + Sync;
    /// What one thread works with.
    type Tools: Send;
    /// What a batch of one partition will change, once it is committed.
    type Draft: Default + Send;

    /// The topics to read now. `unfinished` are those in which this instance is behind.
    fn topics(&self, probe: &Probe, unfinished: &[&str]) -> Result<Vec<String>, Error>;

    fn tools(&self) -> Result<Self::Tools, Error>;

    /// Adds a message to a batch. After a transient error, which must leave the batch as it was,
    /// the partition waits and the message is offered again.
    fn process(
        &self,
        tools: &mut Self::Tools,
        state: &Self::State,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<Self::Draft>,
    ) -> Result<(), Error>;

    /// Makes a committed batch count.
    fn apply(&self, state: &Self::State, draft: Self::Draft);

    /// Whether a partition needs a batch even if it has no message.
    fn has_chores(&self, _state: &Self::State) -> bool {
        false
    }

    /// Completes a batch.
    fn conclude(&self, _state: &Self::State, _batch: &mut Batch<Self::Draft>) {}

    /// Takes in a record of the stage's changelog.
    fn restore(&self, _state: &Self::State, _record: &BorrowedMessage<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// Hears that a partition is open or, with no state, that it is gone.
    fn show(&self, _partition: i32, _state: Option<&Self::State>) -> Result<(), Error> {
        Ok(())
    }
}

/// A record for one of our topics. Its key decides its partition.
pub(super) struct Record {
    pub topic: Topic,
    pub key: String,
    /// None for a tombstone.
    pub value: Option<Vec<u8>>,
}

/// What has come of some messages of one partition.
#[derive(Default)]
pub(super) struct Batch<Draft> {
    pub draft: Draft,
    /// The memory that the batch takes. A heavy batch takes no more messages.
    pub weight: usize,
    records: Vec<Record>,
}

impl<Draft> Batch<Draft> {
    pub fn write(&mut self, topic: Topic, key: &str, value: Option<Vec<u8>>) {
        self.weight += size_of::<Record>() + key.len() + value.as_ref().map_or(0, Vec::len);
        let key = key.to_owned();
        self.records.push(Record { topic, key, value });
    }
}

/// Where a stage reads and writes.
pub(super) struct Plan<'a> {
    pub stage: Stage,
    /// Our cluster.
    pub cluster: &'a Cluster,
    /// The cluster that is read, if it is another. Its offsets cannot join our transactions.
    pub source: Option<&'a Cluster>,
    pub group: String,
    pub transactional_id: String,
    pub topics: &'a Topics,
    /// The topic from which a partition's state is restored.
    pub changelog: Option<Topic>,
    /// Committed beside the offsets, where the rest of the group can read it.
    pub label: Option<&'a str>,
    pub threads: usize,
    pub commit_interval: std::time::Duration,
    pub faults: &'a Faults,
    pub monitor: &'a Monitor,
    pub status: &'a Status,
    pub halt: &'a Halt,
}

impl Plan<'_> {
    fn input(&self) -> &Cluster {
        self.source.unwrap_or(self.cluster)
    }

    fn probe(&self, isolation: Isolation) -> Result<Probe, Error> {
        Probe::new(self.input(), &self.group, isolation)
    }

    fn metrics(&self) -> &StageMetrics {
        self.monitor.metrics.stage(self.stage)
    }
}

type GroupConsumer<W> = BaseConsumer<Membership<<W as Work>::State>>;

/// What the threads of a stage share.
struct Crew<'a, W: Work> {
    plan: &'a Plan<'a>,
    work: &'a W,
    consumer: &'a GroupConsumer<W>,
    backlog: Backlog<'a, W::State>,
}

/// Runs a stage until the service halts.
pub(super) fn run<W: Work>(plan: &Plan<'_>, work: &W) -> Result<(), Error> {
    // A restart first ends its predecessor's transaction, for which a restore would have to wait.
    let Some(sink) = sink::Sink::open(plan)? else {
        return Ok(());
    };
    let config = plan.input().consumer_config(
        &plan.group,
        &[
            ("partition.assignment.strategy", "cooperative-sticky"),
            // How long the partitions of a killed instance stand still.
            ("session.timeout.ms", "10000"),
            ("heartbeat.interval.ms", "1000"),
            // A fetch for each message would cost more than its analysis.
            ("fetch.min.bytes", "1048576"),
            ("fetch.wait.max.ms", "100"),
        ],
    );
    let patience = poller::patience(&config);
    let membership = Membership::new(Reporter::counting(&plan.metrics().kafka_errors));
    let consumer: GroupConsumer<W> = config
        .create_with_context(membership)
        .map_err(|error| Error::kafka("make a Kafka client", &error))?;
    let crew = &Crew {
        plan,
        work,
        consumer: &consumer,
        backlog: Backlog::default(),
    };
    std::thread::scope(|scope| {
        scope.spawn(|| plan.halt.guard(|| opener::run(crew)));
        scope.spawn(|| plan.halt.guard(|| watcher::run(crew)));
        scope.spawn(|| plan.halt.guard(|| worker::run(crew, sink)));
        plan.halt.guard(|| poller::run(crew, patience));
    });
    Ok(())
}
