//! What a stage is doing, gathered from its threads for the log and for `/readyz`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::monitor::{Monitor, Phase, Stage};
use crate::stream::Error;
use crate::stream::halt::{Halt, lock};

const RETRY_AFTER: Duration = Duration::from_millis(500);

/// How often a trouble that lasts is logged again.
const REMINDER: Duration = Duration::from_secs(60);

/// Something that can be in trouble.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    Connecting,
    Watching,
    Opening,
    Processing,
    Committing,
}

#[derive(Default)]
struct Facts {
    /// Whether the stage is in its group, or has no topic to join it for.
    settled: bool,
    unopened: usize,
    /// Offsets of the changelog: those read, and those to come.
    restore: (u64, u64),
    stopping: bool,
    /// Each with its cause, and when that was logged.
    troubles: BTreeMap<Task, (String, Instant)>,
}

pub struct Status {
    stage: Stage,
    monitor: Arc<Monitor>,
    facts: Mutex<Facts>,
}

impl Status {
    pub fn new(stage: Stage, monitor: &Arc<Monitor>) -> Self {
        monitor.health.set_phase(stage, Phase::Starting);
        Self {
            stage,
            monitor: Arc::clone(monitor),
            facts: Mutex::default(),
        }
    }

    /// Tries until it works. None if the service halts first.
    pub fn persist<T>(
        &self,
        task: Task,
        halt: &Halt,
        mut attempt: impl FnMut() -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        loop {
            self.beat();
            if let Some(done) = self.note(task, attempt())? {
                return Ok(Some(done));
            }
            halt.sleep(RETRY_AFTER);
            if halt.is_set() {
                return Ok(None);
            }
        }
    }

    /// Records how an attempt went. A transient error becomes None.
    pub fn note<T>(&self, task: Task, result: Result<T, Error>) -> Result<Option<T>, Error> {
        let stage = self.stage.name();
        match result {
            Ok(done) => {
                if self.change(|facts| facts.troubles.remove(&task)).is_some() {
                    tracing::info!(stage, ?task, "working again");
                }
                Ok(Some(done))
            }
            Err(Error::Transient(cause)) => {
                self.change(|facts| {
                    let logged = facts.troubles.get(&task).map(|&(_, at)| at);
                    let logged = logged.filter(|at| at.elapsed() < REMINDER);
                    if logged.is_none() {
                        tracing::warn!(stage, cause, "held up, and trying again");
                    }
                    let logged = logged.unwrap_or_else(Instant::now);
                    facts.troubles.insert(task, (cause, logged));
                });
                Ok(None)
            }
            Err(fatal) => Err(fatal),
        }
    }

    /// Records that the stage is not stuck.
    pub fn beat(&self) {
        self.monitor.health.beat(self.stage);
    }

    pub fn set_stopping(&self) {
        self.change(|facts| facts.stopping = true);
    }

    pub(super) fn set_settled(&self, settled: bool) {
        self.change(|facts| facts.settled = settled);
    }

    pub(super) fn set_unopened(&self, partitions: usize) {
        self.change(|facts| facts.unopened = partitions);
    }

    pub(super) fn set_restore(&self, read: u64, remaining: u64) {
        self.change(|facts| facts.restore = (read, remaining));
    }

    fn change<T>(&self, change: impl FnOnce(&mut Facts) -> T) -> T {
        let mut facts = lock(&self.facts);
        let result = change(&mut facts);
        let phase = match facts.troubles.values().next() {
            _ if facts.stopping => Phase::Stopping,
            Some((cause, _)) => Phase::Retrying {
                cause: cause.clone(),
            },
            None if facts.unopened > 0 && self.stage == Stage::Score => Phase::Restoring {
                partitions: facts.unopened,
                restored_offsets: facts.restore.0,
                remaining_offsets: facts.restore.1,
            },
            None if facts.unopened > 0 || !facts.settled => Phase::Starting,
            None => Phase::Running,
        };
        self.monitor.health.set_phase(self.stage, phase);
        result
    }
}
