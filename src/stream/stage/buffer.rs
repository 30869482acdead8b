//! The messages that have been polled and not yet processed, in a queue for each partition.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::assignment::Assignment;
use crate::stream::shutdown::lock;

/// The poller stops adding messages once they take this much memory.
const CAPACITY: usize = 48 << 20;

/// What librdkafka keeps for a message, beside its bytes.
const OVERHEAD: usize = 512;

/// How long a partition waits after a transient error.
const BLOCKED_FOR: Duration = Duration::from_secs(1);

fn memory_bytes(message: &BorrowedMessage<'_>) -> usize {
    OVERHEAD + message.key_len() + message.payload_len()
}

/// A queue's messages, while the worker has them.
pub struct PartitionJob<'a, PartitionState> {
    pub assignment: Arc<Assignment<PartitionState>>,
    pub messages: VecDeque<BorrowedMessage<'a>>,
    /// Why the first of them cannot be processed now.
    pub blocked: Option<String>,
    /// How many of them, from the first, the processor has been told of in advance.
    pub prefetched: usize,
    read_to: Option<i64>,
}

impl<PartitionState> PartitionJob<'_, PartitionState> {
    /// The offset to commit, once the messages that have been removed are dealt with.
    pub fn next_offset(&self) -> Option<i64> {
        let first = self.messages.front().map(Message::offset);
        first.or(self.read_to).or(self.assignment.committed())
    }
}

/// Why a polled message may be one that has already been processed.
pub enum SuspectOffset<PartitionState> {
    /// The group's offset is not known yet.
    NotRestored,
    /// It comes before the offset that is next.
    Behind {
        assignment: Arc<Assignment<PartitionState>>,
        expected: i64,
    },
}

struct PartitionQueue<'a, PartitionState> {
    assignment: Arc<Assignment<PartitionState>>,
    messages: VecDeque<BorrowedMessage<'a>>,
    /// The consumer's position: every message before it has been through this queue.
    read_to: Option<i64>,
    blocked: Option<(String, Instant)>,
    prefetched: usize,
}

impl<PartitionState> PartitionQueue<'_, PartitionState> {
    /// The offset that is next.
    fn expected(&self) -> Option<i64> {
        self.read_to.or(self.assignment.committed())
    }

    fn is_due(&self, needs_maintenance: impl Fn(&PartitionState) -> bool) -> bool {
        let is_waiting = |(_, since): &(_, Instant)| since.elapsed() < BLOCKED_FOR;
        let Some(state) = self.assignment.state.get() else {
            return false;
        };
        !self.assignment.is_revoked()
            && !self.blocked.as_ref().is_some_and(is_waiting)
            && (!self.messages.is_empty()
                || self.read_to.is_some() && self.read_to != self.assignment.committed()
                || self.assignment.metadata_pending.load(SeqCst)
                || needs_maintenance(state))
    }
}

struct PartitionQueues<'a, PartitionState> {
    queues: Vec<PartitionQueue<'a, PartitionState>>,
    /// The index of the last queue found, which is tried first: messages come in runs.
    last_used: usize,
    /// Includes the messages that the worker has.
    memory_bytes: usize,
    /// The size in bytes at which the worker wants to be woken.
    wake_at: usize,
}

impl<'a, PartitionState> PartitionQueues<'a, PartitionState> {
    fn find(
        &mut self,
        topic_partition: (&str, i32),
    ) -> Option<&mut PartitionQueue<'a, PartitionState>> {
        let is_it = |queue: &PartitionQueue<'a, PartitionState>| {
            queue.assignment.topic_partition() == topic_partition
        };
        if !self.queues.get(self.last_used).is_some_and(is_it) {
            self.last_used = self.queues.iter().position(is_it)?;
        }
        self.queues.get_mut(self.last_used)
    }

    fn recount_bytes(&mut self) {
        let messages = self.queues.iter().flat_map(|queue| &queue.messages);
        self.memory_bytes = messages.map(memory_bytes).sum();
    }
}

pub struct MessageBuffer<'a, PartitionState> {
    inner: Mutex<PartitionQueues<'a, PartitionState>>,
    filled: Condvar,
    emptied: Condvar,
}

impl<PartitionState> Default for MessageBuffer<'_, PartitionState> {
    fn default() -> Self {
        Self {
            inner: Mutex::new(PartitionQueues {
                queues: Vec::new(),
                last_used: 0,
                memory_bytes: 0,
                wake_at: usize::MAX,
            }),
            filled: Condvar::new(),
            emptied: Condvar::new(),
        }
    }
}

/// The poller's side.
impl<'a, PartitionState> MessageBuffer<'a, PartitionState> {
    /// Drops the queues of revoked assignments, and gives each new assignment one.
    pub fn follow(&self, assignments: &[Arc<Assignment<PartitionState>>]) {
        let mut inner = self.lock();
        inner.queues.retain(|queue| !queue.assignment.is_revoked());
        for assignment in assignments {
            if inner.find(assignment.topic_partition()).is_none() {
                inner.queues.push(PartitionQueue {
                    assignment: Arc::clone(assignment),
                    messages: VecDeque::new(),
                    read_to: None,
                    blocked: None,
                    prefetched: 0,
                });
            }
        }
        inner.recount_bytes();
    }

    /// Checks the message at `offset` against its queue. None means that it may be added.
    pub fn check_offset(
        &self,
        topic_partition: (&str, i32),
        offset: i64,
    ) -> Option<SuspectOffset<PartitionState>> {
        let mut inner = self.lock();
        let queue = inner.find(topic_partition)?;
        if queue.assignment.state.get().is_none() {
            return Some(SuspectOffset::NotRestored);
        }
        let expected = queue.expected().filter(|&expected| offset < expected)?;
        let assignment = Arc::clone(&queue.assignment);
        Some(SuspectOffset::Behind {
            assignment,
            expected,
        })
    }

    /// Whether the consumer has moved on in a partition since it was assigned.
    pub fn has_read(&self, topic_partition: (&str, i32)) -> bool {
        let mut inner = self.lock();
        inner
            .find(topic_partition)
            .is_some_and(|queue| queue.read_to.is_some())
    }

    /// Adds a message, and gives the offset that was expected next.
    pub fn push(&self, message: BorrowedMessage<'a>) -> Option<i64> {
        let mut inner = self.lock();
        let added = memory_bytes(&message);
        let queue = inner.find((message.topic(), message.partition()))?;
        let expected = queue.expected();
        queue.read_to = Some(message.offset() + 1);
        queue.messages.push_back(message);
        inner.memory_bytes += added;
        if inner.memory_bytes >= inner.wake_at {
            inner.wake_at = usize::MAX;
            self.filled.notify_one();
        }
        expected
    }

    /// Moves a queue past offsets that hold no message, and gives the offset that was expected next.
    /// Only a message can move it back.
    pub fn skip_to(&self, topic_partition: (&str, i32), position: i64) -> Option<i64> {
        let mut inner = self.lock();
        let queue = inner.find(topic_partition)?;
        queue.assignment.state.get()?;
        let expected = queue.expected();
        if expected < Some(position) {
            queue.read_to = Some(position);
        }
        expected
    }

    /// Whether there is room, within `timeout`.
    pub fn wait_for_room(&self, timeout: Duration) -> bool {
        let inner = self.lock();
        if inner.memory_bytes < CAPACITY {
            return true;
        }
        let is_full =
            |inner: &mut PartitionQueues<'a, PartitionState>| inner.memory_bytes >= CAPACITY;
        let waited = self.emptied.wait_timeout_while(inner, timeout, is_full);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}

/// The worker's side.
impl<'a, PartitionState> MessageBuffer<'a, PartitionState> {
    /// Whether the buffer is half full, within `timeout`.
    pub fn wait_until_half_full(&self, timeout: Duration) -> bool {
        self.wait_for_bytes(self.lock(), CAPACITY / 2, timeout)
    }

    /// The queues that need a batch. With none, it waits a moment for a message.
    pub fn take(
        &self,
        needs_maintenance: impl Fn(&PartitionState) -> bool,
    ) -> Vec<PartitionJob<'a, PartitionState>> {
        let mut inner = self.lock();
        let due = inner.queues.iter_mut();
        let due = due.filter(|queue| queue.is_due(&needs_maintenance));
        let jobs: Vec<_> = due
            .map(|queue| PartitionJob {
                assignment: Arc::clone(&queue.assignment),
                messages: std::mem::take(&mut queue.messages),
                blocked: None,
                prefetched: queue.prefetched,
                read_to: queue.read_to,
            })
            .collect();
        if jobs.is_empty() {
            let more = inner.memory_bytes + 1;
            self.wait_for_bytes(inner, more, Duration::from_millis(100));
        }
        jobs
    }

    /// Puts back what was not processed.
    pub fn requeue(&self, jobs: Vec<PartitionJob<'a, PartitionState>>) {
        let mut inner = self.lock();
        for mut job in jobs {
            let queue = inner.find(job.assignment.topic_partition());
            if let Some(queue) =
                queue.filter(|queue| Arc::ptr_eq(&queue.assignment, &job.assignment))
            {
                job.messages.append(&mut queue.messages);
                queue.messages = job.messages;
                queue.prefetched = job.prefetched;
                queue.blocked = job.blocked.map(|cause| (cause, Instant::now()));
            }
        }
        inner.recount_bytes();
        self.emptied.notify_one();
    }

    /// Why some queue is waiting.
    pub fn blocked_cause(&self) -> Option<String> {
        let inner = self.lock();
        let mut blocked = inner
            .queues
            .iter()
            .filter_map(|queue| queue.blocked.as_ref());
        blocked.next().map(|(cause, _)| cause.clone())
    }

    fn wait_for_bytes(
        &self,
        mut inner: MutexGuard<'_, PartitionQueues<'a, PartitionState>>,
        memory_bytes: usize,
        timeout: Duration,
    ) -> bool {
        inner.wake_at = memory_bytes;
        let is_below =
            |inner: &mut PartitionQueues<'a, PartitionState>| inner.memory_bytes < memory_bytes;
        let waited = self.filled.wait_timeout_while(inner, timeout, is_below);
        let (mut inner, waited) = waited.unwrap_or_else(PoisonError::into_inner);
        inner.wake_at = usize::MAX;
        !waited.timed_out()
    }

    fn lock(&self) -> MutexGuard<'_, PartitionQueues<'a, PartitionState>> {
        lock(&self.inner)
    }
}
