//! Liveness, which is a recent heartbeat from each stage, and readiness.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// Far longer than any one analysis or call to Kafka. Heartbeats go on while the brokers
/// are down, as a restart would not help then.
const LIVENESS_TIMEOUT: Duration = Duration::from_secs(300);

/// One half of the service.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// Decodes the survey's messages, and keys them by object.
    Ingest,
    /// Keeps the windows, and publishes scores and alerts.
    Score,
}

impl Stage {
    /// Both stages, in the order in which a message passes them.
    pub const ALL: [Self; 2] = [Self::Ingest, Self::Score];

    /// The name in labels, logs and group ids.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ingest => "ingest",
            Self::Score => "score",
        }
    }
}

/// What a stage is doing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "phase", rename_all = "snake_case")]
pub enum StagePhase {
    /// Reaching the brokers, or joining its group.
    Starting,
    /// Reading the state of newly assigned partitions.
    Restoring {
        /// How many partitions are not yet restored.
        partitions: usize,
        /// The offsets of the state topic that have been read.
        restored_offsets: u64,
        /// Those that are still to be read.
        remaining_offsets: u64,
    },
    /// Processing messages, or waiting for some.
    Running,
    /// Held up by the survey's cluster or schema registry. The instance still counts as ready,
    /// since every instance would be held up alike, and the page and the API still work.
    WaitingForSurvey {
        /// What is wrong.
        cause: String,
    },
    /// Unable to go on, and trying again.
    Retrying {
        /// What is wrong.
        cause: String,
    },
    /// Shutting down.
    Stopping,
}

impl StagePhase {
    pub(crate) fn is_ready(&self) -> bool {
        matches!(self, Self::Running | Self::WaitingForSurvey { .. })
    }
}

impl fmt::Display for StagePhase {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Starting => write!(out, "starting"),
            Self::Restoring {
                partitions,
                restored_offsets,
                remaining_offsets,
            } => write!(
                out,
                "restoring {partitions} partitions: {restored_offsets} of {} offsets read",
                restored_offsets + remaining_offsets
            ),
            Self::Running => write!(out, "running"),
            Self::WaitingForSurvey { cause } => write!(out, "waiting for the survey: {cause}"),
            Self::Retrying { cause } => write!(out, "retrying: {cause}"),
            Self::Stopping => write!(out, "stopping"),
        }
    }
}

/// The body of `/readyz`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Readiness {
    /// Whether every stage of this instance is running, or waits only for the survey.
    pub ready: bool,
    /// What each is doing.
    pub stages: Vec<StageReadiness>,
}

/// One stage's part in [`Readiness`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct StageReadiness {
    /// Which stage.
    pub stage: Stage,
    /// What it is doing.
    #[serde(flatten)]
    pub phase: StagePhase,
}

#[derive(Default)]
struct StageStates {
    phases: BTreeMap<Stage, StagePhase>,
    heartbeats: BTreeMap<Stage, Instant>,
}

/// Whether the service is alive, and whether it is ready.
#[derive(Default)]
pub struct Health {
    states: Mutex<StageStates>,
}

impl Health {
    /// Records what a stage is doing.
    pub fn set_phase(&self, stage: Stage, phase: StagePhase) {
        self.lock().phases.insert(stage, phase);
    }

    /// Records that a stage's loop has run once more.
    pub fn heartbeat(&self, stage: Stage) {
        self.lock().heartbeats.insert(stage, Instant::now());
    }

    /// Whether every stage has had a recent heartbeat.
    ///
    /// # Errors
    /// With a sentence that names the stage that is stuck.
    pub fn liveness(&self) -> Result<(), String> {
        self.liveness_at(Instant::now())
    }

    /// What each stage is doing.
    pub fn readiness(&self) -> Readiness {
        let phases = self.lock().phases.clone();
        Readiness {
            ready: !phases.is_empty() && phases.values().all(StagePhase::is_ready),
            stages: phases
                .into_iter()
                .map(|(stage, phase)| StageReadiness { stage, phase })
                .collect(),
        }
    }

    fn liveness_at(&self, now: Instant) -> Result<(), String> {
        for (stage, heartbeat) in &self.lock().heartbeats {
            let silence = now.saturating_duration_since(*heartbeat);
            if silence > LIVENESS_TIMEOUT {
                let (stage, seconds) = (stage.name(), silence.as_secs());
                return Err(format!("the {stage} stage has been stuck for {seconds} s"));
            }
        }
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, StageStates> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_ready_only_when_every_stage_runs() {
        let health = Health::default();
        assert!(!health.readiness().ready);
        health.set_phase(Stage::Ingest, StagePhase::Running);
        health.set_phase(Stage::Score, StagePhase::Starting);
        assert!(!health.readiness().ready);
        health.set_phase(Stage::Score, StagePhase::Running);
        assert!(health.readiness().ready);
    }

    #[test]
    fn a_silent_loop_is_not_alive() {
        let health = Health::default();
        health.heartbeat(Stage::Score);
        assert_eq!(health.liveness(), Ok(()));
        let later = Instant::now() + 2 * LIVENESS_TIMEOUT;
        assert!(health.liveness_at(later).unwrap_err().contains("score"));
    }
}
