//! The partitions that the group has given to this instance.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::sync::{Arc, Mutex, OnceLock};

use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{self, BaseConsumer, Consumer, ConsumerContext};
use rdkafka::error::KafkaError;

use crate::monitor::RebalanceKind;
use crate::stream::kafka::ClientLogger;
use crate::stream::shutdown::lock;

/// One assignment of one partition. A partition that is revoked and comes back gets a new one.
pub struct Assignment<PartitionState> {
    pub topic: String,
    pub partition: i32,
    /// Set once the partition is restored.
    pub state: OnceLock<PartitionState>,
    /// Whether the offset has to be committed even if no message is read: for the stage's offset
    /// metadata, or because deleted messages were skipped.
    pub metadata_pending: AtomicBool,
    /// Whether there were unread messages, at the last look.
    pub behind: AtomicBool,
    /// Whether the messages that were deleted before the assignment have been counted.
    pub is_loss_counted: AtomicBool,
    /// Negative while there is none.
    committed: AtomicI64,
    revoked: AtomicBool,
}

impl<PartitionState> Assignment<PartitionState> {
    pub fn new(topic: &str, partition: i32) -> Self {
        Self {
            topic: topic.to_owned(),
            partition,
            state: OnceLock::new(),
            metadata_pending: AtomicBool::new(false),
            behind: AtomicBool::new(false),
            is_loss_counted: AtomicBool::new(false),
            committed: AtomicI64::new(-1),
            revoked: AtomicBool::new(false),
        }
    }

    pub fn topic_partition(&self) -> (&str, i32) {
        (&self.topic, self.partition)
    }

    /// The topic and partition, as the key of a `QueryClient`'s answer.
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

/// The consumer's context, which turns rebalances into assignments.
pub struct RebalanceListener<PartitionState> {
    logger: ClientLogger,
    assignments: Mutex<Vec<Arc<Assignment<PartitionState>>>>,
    /// The rebalances that the poller has not seen yet, each with its number of partitions.
    rebalances: Mutex<Vec<(RebalanceKind, usize)>>,
}

impl<PartitionState> RebalanceListener<PartitionState> {
    pub fn new(logger: ClientLogger) -> Self {
        Self {
            logger,
            assignments: Mutex::default(),
            rebalances: Mutex::default(),
        }
    }

    pub fn assignments(&self) -> Vec<Arc<Assignment<PartitionState>>> {
        lock(&self.assignments).clone()
    }

    /// What has happened since the last call.
    pub fn take_rebalances(&self) -> Vec<(RebalanceKind, usize)> {
        std::mem::take(&mut lock(&self.rebalances))
    }
}

impl<PartitionState: Send + Sync> ClientContext for RebalanceListener<PartitionState> {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, text: &str) {
        self.logger.log(level, facility, text);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.logger.error(error, reason);
    }
}

impl<PartitionState: Send + Sync> ConsumerContext for RebalanceListener<PartitionState> {
    /// Waits for nothing. A transaction that is under way either got its offsets in before the
    /// group moves on, and then the next owner waits for its outcome, or is refused by generation.
    fn pre_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &consumer::Rebalance<'_>) {
        let mut assignments = lock(&self.assignments);
        let event = match rebalance {
            consumer::Rebalance::Assign(added) => {
                for element in added.elements() {
                    assignments.push(Arc::new(Assignment::new(
                        element.topic(),
                        element.partition(),
                    )));
                }
                (RebalanceKind::Assigned, added.count())
            }
            consumer::Rebalance::Revoke(taken) => {
                assignments.retain(|assignment| {
                    let is_taken = taken
                        .find_partition(&assignment.topic, assignment.partition)
                        .is_some();
                    assignment.revoked.store(is_taken, SeqCst);
                    !is_taken
                });
                if consumer.assignment_lost() {
                    (RebalanceKind::Lost, taken.count())
                } else {
                    (RebalanceKind::Revoked, taken.count())
                }
            }
            consumer::Rebalance::Error(_) => return,
        };
        lock(&self.rebalances).push(event);
    }
}
