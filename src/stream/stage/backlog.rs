//! The messages that have been polled and not yet processed, a lane for each partition.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::message::BorrowedMessage;

use super::lease::Lease;
use crate::stream::halt::lock;

/// The most memory that the messages take, but for the last one.
const CAPACITY: usize = 48 << 20;

/// What librdkafka keeps for a message, beside its bytes.
const OVERHEAD: usize = 512;

/// How long a partition waits after a transient error.
const BLOCKED_FOR: Duration = Duration::from_secs(1);

fn weight(message: &BorrowedMessage<'_>) -> usize {
    OVERHEAD + message.key_len() + message.payload_len()
}

/// A lane's messages, while the worker has them.
pub struct Job<'a, State> {
    pub lease: Arc<Lease<State>>,
    pub messages: VecDeque<BorrowedMessage<'a>>,
    /// Why the first of them cannot be processed now.
    pub blocked: Option<String>,
    read_to: Option<i64>,
}

impl<State> Job<'_, State> {
    /// The offset to commit, once the messages that have been removed are dealt with.
    pub fn next_offset(&self) -> Option<i64> {
        let first = self.messages.front().map(Message::offset);
        first.or(self.read_to).or(self.lease.committed())
    }
}

/// Why a message may be one that has been dealt with.
pub enum Doubt<State> {
    /// The group's offset is not known yet.
    Unopened,
    /// It comes before the offset that is next.
    Behind {
        lease: Arc<Lease<State>>,
        expected: i64,
    },
}

struct Lane<'a, State> {
    lease: Arc<Lease<State>>,
    messages: VecDeque<BorrowedMessage<'a>>,
    /// The consumer's position: every message before it has been through this lane.
    read_to: Option<i64>,
    blocked: Option<(String, Instant)>,
}

impl<State> Lane<'_, State> {
    /// The offset that is next.
    fn expected(&self) -> Option<i64> {
        self.read_to.or(self.lease.committed())
    }

    fn is_due(&self, has_chores: impl Fn(&State) -> bool) -> bool {
        let is_waiting = |(_, since): &(_, Instant)| since.elapsed() < BLOCKED_FOR;
        let Some(state) = self.lease.state.get() else {
            return false;
        };
        !self.lease.is_revoked()
            && !self.blocked.as_ref().is_some_and(is_waiting)
            && (!self.messages.is_empty()
                || self.read_to.is_some() && self.read_to != self.lease.committed()
                || self.lease.unannounced.load(SeqCst)
                || has_chores(state))
    }
}

struct Lanes<'a, State> {
    lanes: Vec<Lane<'a, State>>,
    /// Messages come in runs of one partition.
    last_used: usize,
    /// Includes the messages that the worker has.
    weight: usize,
    /// The weight at which the worker wants to be woken.
    wake_at: usize,
}

impl<'a, State> Lanes<'a, State> {
    fn find(&mut self, place: (&str, i32)) -> Option<&mut Lane<'a, State>> {
        let is_it = |lane: &Lane<'a, State>| lane.lease.place() == place;
        if !self.lanes.get(self.last_used).is_some_and(is_it) {
            self.last_used = self.lanes.iter().position(is_it)?;
        }
        self.lanes.get_mut(self.last_used)
    }

    fn weigh(&mut self) {
        let messages = self.lanes.iter().flat_map(|lane| &lane.messages);
        self.weight = messages.map(weight).sum();
    }
}

pub struct Backlog<'a, State> {
    inner: Mutex<Lanes<'a, State>>,
    filled: Condvar,
    emptied: Condvar,
}

impl<State> Default for Backlog<'_, State> {
    fn default() -> Self {
        Self {
            inner: Mutex::new(Lanes {
                lanes: Vec::new(),
                last_used: 0,
                weight: 0,
                wake_at: usize::MAX,
            }),
            filled: Condvar::new(),
            emptied: Condvar::new(),
        }
    }
}

/// The poller's side.
impl<'a, State> Backlog<'a, State> {
    /// Drops the lanes of revoked leases, and gives each new lease one.
    pub fn follow(&self, leases: &[Arc<Lease<State>>]) {
        let mut inner = self.lock();
        inner.lanes.retain(|lane| !lane.lease.is_revoked());
        for lease in leases {
            if inner.find(lease.place()).is_none() {
                inner.lanes.push(Lane {
                    lease: Arc::clone(lease),
                    messages: VecDeque::new(),
                    read_to: None,
                    blocked: None,
                });
            }
        }
        inner.weigh();
    }

    /// What speaks against adding the message at `offset`.
    pub fn doubt(&self, place: (&str, i32), offset: i64) -> Option<Doubt<State>> {
        let mut inner = self.lock();
        let lane = inner.find(place)?;
        if lane.lease.state.get().is_none() {
            return Some(Doubt::Unopened);
        }
        let expected = lane.expected().filter(|&expected| offset < expected)?;
        let lease = Arc::clone(&lane.lease);
        Some(Doubt::Behind { lease, expected })
    }

    /// Adds a message, and gives the offset that was expected next.
    pub fn push(&self, message: BorrowedMessage<'a>) -> Option<i64> {
        let mut inner = self.lock();
        let added = weight(&message);
        let lane = inner.find((message.topic(), message.partition()))?;
        let expected = lane.expected();
        lane.read_to = Some(message.offset() + 1);
        lane.messages.push_back(message);
        inner.weight += added;
        if inner.weight >= inner.wake_at {
            inner.wake_at = usize::MAX;
            self.filled.notify_one();
        }
        expected
    }

    /// Moves a lane past offsets that hold no message, and gives the offset that was expected next.
    /// Only a message can move it back.
    pub fn skip_to(&self, place: (&str, i32), position: i64) -> Option<i64> {
        let mut inner = self.lock();
        let lane = inner.find(place)?;
        lane.lease.state.get()?;
        let expected = lane.expected();
        if expected < Some(position) {
            lane.read_to = Some(position);
        }
        expected
    }

    /// Whether there is room, within `patience`.
    pub fn wait_for_room(&self, patience: Duration) -> bool {
        let inner = self.lock();
        if inner.weight < CAPACITY {
            return true;
        }
        let is_full = |inner: &mut Lanes<'a, State>| inner.weight >= CAPACITY;
        let waited = self.emptied.wait_timeout_while(inner, patience, is_full);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }
}

/// The worker's side.
impl<'a, State> Backlog<'a, State> {
    /// Whether the backlog is half full, within `patience`.
    pub fn wait_for_pressure(&self, patience: Duration) -> bool {
        self.wait_for_weight(self.lock(), CAPACITY / 2, patience)
    }

    /// The lanes that need a batch. With none, it waits a moment for a message.
    pub fn take(&self, has_chores: impl Fn(&State) -> bool) -> Vec<Job<'a, State>> {
        let mut inner = self.lock();
        let due = inner.lanes.iter_mut();
        let due = due.filter(|lane| lane.is_due(&has_chores));
        let jobs: Vec<_> = due
            .map(|lane| Job {
                lease: Arc::clone(&lane.lease),
                messages: std::mem::take(&mut lane.messages),
                blocked: None,
                read_to: lane.read_to,
            })
            .collect();
        if jobs.is_empty() {
            let more = inner.weight + 1;
            self.wait_for_weight(inner, more, Duration::from_millis(100));
        }
        jobs
    }

    /// Puts back what was not processed.
    pub fn give_back(&self, jobs: Vec<Job<'a, State>>) {
        let mut inner = self.lock();
        for mut job in jobs {
            let lane = inner.find(job.lease.place());
            if let Some(lane) = lane.filter(|lane| Arc::ptr_eq(&lane.lease, &job.lease)) {
                job.messages.append(&mut lane.messages);
                lane.messages = job.messages;
                lane.blocked = job.blocked.map(|cause| (cause, Instant::now()));
            }
        }
        inner.weigh();
        self.emptied.notify_one();
    }

    /// Why some lane is waiting.
    pub fn blockage(&self) -> Option<String> {
        let inner = self.lock();
        let mut blocked = inner.lanes.iter().filter_map(|lane| lane.blocked.as_ref());
        blocked.next().map(|(cause, _)| cause.clone())
    }

    fn wait_for_weight(
        &self,
        mut inner: MutexGuard<'_, Lanes<'a, State>>,
        weight: usize,
        patience: Duration,
    ) -> bool {
        inner.wake_at = weight;
        let is_light = |inner: &mut Lanes<'a, State>| inner.weight < weight;
        let waited = self.filled.wait_timeout_while(inner, patience, is_light);
        let (mut inner, waited) = waited.unwrap_or_else(PoisonError::into_inner);
        inner.wake_at = usize::MAX;
        !waited.timed_out()
    }

    fn lock(&self) -> MutexGuard<'_, Lanes<'a, State>> {
        lock(&self.inner)
    }
}
