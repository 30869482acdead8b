//! The partitions that the group has given to this instance.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Mutex, OnceLock};

use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{self, BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::KafkaError;

use crate::monitor::Rebalance;
use crate::stream::halt::lock;
use crate::stream::kafka::Reporter;

/// One assignment of one partition. Should the partition come back, that is another lease.
pub struct Lease<State> {
    pub topic: String,
    pub partition: i32,
    /// Set once the partition is restored.
    pub state: OnceLock<State>,
    /// Whether the stage's label has still to be committed.
    pub unannounced: AtomicBool,
    /// Whether there were unread messages, at the last look.
    pub behind: AtomicBool,
    /// Negative while there is none.
    committed: AtomicI64,
    revoked: AtomicBool,
}

impl<State> Lease<State> {
    pub fn new(topic: &str, partition: i32) -> Self {
        Self {
            topic: topic.to_owned(),
            partition,
            state: OnceLock::new(),
            unannounced: AtomicBool::new(false),
            behind: AtomicBool::new(false),
            committed: AtomicI64::new(-1),
            revoked: AtomicBool::new(false),
        }
    }

    pub fn place(&self) -> (&str, i32) {
        (&self.topic, self.partition)
    }

    /// The place, as the key of a probe's answer.
    pub fn key(&self) -> (String, i32) {
        (self.topic.clone(), self.partition)
    }

    /// The offset of the first message that is not committed.
    pub fn committed(&self) -> Option<i64> {
        Some(self.committed.load(SeqCst)).filter(|&offset| offset >= 0)
    }

    pub fn set_committed(&self, offset: i64) {
        self.committed.store(offset, SeqCst);
    }

    pub fn is_revoked(&self) -> bool {
        self.revoked.load(SeqCst)
    }
}

/// The consumer's context, which turns rebalances into leases.
pub struct Membership<State> {
    reporter: Reporter,
    leases: Mutex<Vec<Arc<Lease<State>>>>,
    /// Each with the number of its partitions.
    rebalances: Mutex<Vec<(Rebalance, usize)>>,
}

impl<State> Membership<State> {
    pub fn new(reporter: Reporter) -> Self {
        Self {
            reporter,
            leases: Mutex::default(),
            rebalances: Mutex::default(),
        }
    }

    pub fn leases(&self) -> Vec<Arc<Lease<State>>> {
        lock(&self.leases).clone()
    }

    /// What has happened since the last call.
    pub fn take_rebalances(&self) -> Vec<(Rebalance, usize)> {
        std::mem::take(&mut lock(&self.rebalances))
    }
}

impl<State: Send + Sync> ClientContext for Membership<State> {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, text: &str) {
        self.reporter.log(level, facility, text);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.reporter.error(error, reason);
    }
}

impl<State: Send + Sync> ConsumerContext for Membership<State> {
    /// Waits for nothing. A transaction that is under way either got its offsets in before the
    /// group moves on, and then the next owner waits for its outcome, or is refused by generation.
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &consumer::Rebalance<'_>) {
        let mut leases = lock(&self.leases);
        let event = match rebalance {
            consumer::Rebalance::Assign(added) => {
                for element in added.elements() {
                    leases.push(Arc::new(Lease::new(element.topic(), element.partition())));
                }
                (Rebalance::Assigned, added.count())
            }
            consumer::Rebalance::Revoke(taken) => {
                leases.retain(|lease| {
                    let is_taken = taken
                        .find_partition(&lease.topic, lease.partition)
                        .is_some();
                    lease.revoked.store(is_taken, SeqCst);
                    !is_taken
                });
                if consumer.assignment_lost() {
                    (Rebalance::Lost, taken.count())
                } else {
                    (Rebalance::Revoked, taken.count())
                }
            }
            consumer::Rebalance::Error(_) => return,
        };
        lock(&self.rebalances).push(event);
    }
}
