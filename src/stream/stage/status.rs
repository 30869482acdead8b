//! What a stage is doing, gathered from its threads for the log and for `/readyz`.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::monitor::{Monitor, Stage, StagePhase};
use crate::stream::StreamError;
use crate::stream::shutdown::{Shutdown, lock};

const RETRY_AFTER: Duration = Duration::from_millis(500);

/// How often an error that lasts is logged again.
const LOG_REPEAT_INTERVAL: Duration = Duration::from_secs(60);

/// A part of a stage's work that can fail and be retried.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Activity {
    Connecting,
    Subscribing,
    Restoring,
    Processing,
    Committing,
}

#[derive(Default)]
struct StatusFields {
    /// Whether the stage is in its group, or has no topic to join it for.
    joined: bool,
    restoring: usize,
    /// Offsets of the changelog: those read, and those to come.
    restore: (u64, u64),
    stopping: bool,
    /// Whether the stage's group is on the survey's cluster.
    reads_other_cluster: bool,
    has_been_ready: bool,
    /// The activities that are failing, each with its cause and the time that was last logged.
    errors: BTreeMap<Activity, (String, Instant)>,
}

pub struct StageStatus {
    stage: Stage,
    monitor: Arc<Monitor>,
    fields: Mutex<StatusFields>,
}

impl StageStatus {
    pub fn new(stage: Stage, monitor: &Arc<Monitor>) -> Self {
        monitor.health.set_phase(stage, StagePhase::Starting);
        Self {
            stage,
            monitor: Arc::clone(monitor),
            fields: Mutex::default(),
        }
    }

    /// Tries until it works. None if the service shuts down first.
    pub fn retry<T>(
        &self,
        task: Activity,
        shutdown: &Shutdown,
        mut attempt: impl FnMut() -> Result<T, StreamError>,
    ) -> Result<Option<T>, StreamError> {
        loop {
            self.heartbeat();
            if let Some(done) = self.record(task, attempt())? {
                return Ok(Some(done));
            }
            shutdown.sleep(RETRY_AFTER);
            if shutdown.is_set() {
                return Ok(None);
            }
        }
    }

    /// Records how an attempt went. A transient error becomes None.
    pub fn record<T>(
        &self,
        task: Activity,
        result: Result<T, StreamError>,
    ) -> Result<Option<T>, StreamError> {
        let stage = self.stage.name();
        match result {
            Ok(done) => {
                if self.change(|fields| fields.errors.remove(&task)).is_some() {
                    tracing::info!(stage, ?task, "working again");
                }
                Ok(Some(done))
            }
            Err(StreamError::Transient(cause)) => {
                self.change(|fields| {
                    let logged = fields.errors.get(&task).map(|&(_, at)| at);
                    let logged = logged.filter(|at| at.elapsed() < LOG_REPEAT_INTERVAL);
                    if logged.is_none() {
                        tracing::warn!(stage, cause, "held up, and trying again");
                    }
                    let logged = logged.unwrap_or_else(Instant::now);
                    fields.errors.insert(task, (cause, logged));
                });
                Ok(None)
            }
            Err(fatal) => Err(fatal),
        }
    }

    /// Records that the stage is not stuck.
    pub fn heartbeat(&self) {
        self.monitor.health.heartbeat(self.stage);
    }

    pub fn set_stopping(&self) {
        self.change(|fields| fields.stopping = true);
    }

    pub fn set_reads_other_cluster(&self) {
        self.change(|fields| fields.reads_other_cluster = true);
    }

    pub(super) fn set_joined(&self, joined: bool) {
        self.change(|fields| fields.joined = joined);
    }

    pub(super) fn set_restoring(&self, partitions: usize) {
        self.change(|fields| fields.restoring = partitions);
    }

    pub(super) fn set_restore(&self, read: u64, remaining: u64) {
        self.change(|fields| fields.restore = (read, remaining));
    }

    fn change<T>(&self, change: impl FnOnce(&mut StatusFields) -> T) -> T {
        let mut fields = lock(&self.fields);
        let result = change(&mut fields);
        let is_surveys = |task: Activity| match task {
            // Only a schema that cannot be had holds up the processing of the survey's messages.
            Activity::Processing => self.stage == Stage::Ingest,
            Activity::Subscribing | Activity::Restoring => fields.reads_other_cluster,
            Activity::Connecting | Activity::Committing => false,
        };
        let is_joining = fields.restoring > 0 || !fields.joined;
        // An error of our own comes before any of the survey's.
        let phase = match fields
            .errors
            .iter()
            .min_by_key(|(task, _)| is_surveys(**task))
        {
            _ if fields.stopping => StagePhase::Stopping,
            Some((task, (cause, _))) if is_surveys(*task) => StagePhase::WaitingForSurvey {
                cause: cause.clone(),
            },
            Some((_, (cause, _))) => StagePhase::Retrying {
                cause: cause.clone(),
            },
            None if is_joining && fields.reads_other_cluster && fields.has_been_ready => {
                let cause = "joining the group on the survey's cluster".to_owned();
                StagePhase::WaitingForSurvey { cause }
            }
            None if fields.restoring > 0 && self.stage == Stage::Score => StagePhase::Restoring {
                partitions: fields.restoring,
                restored_offsets: fields.restore.0,
                remaining_offsets: fields.restore.1,
            },
            None if is_joining => StagePhase::Starting,
            None => StagePhase::Running,
        };
        fields.has_been_ready |= phase.is_ready();
        self.monitor.health.set_phase(self.stage, phase);
        result
    }
}
