//! The `source` and `stream` sections of the config.

mod cluster;
mod topic_pattern;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use cluster::{ClusterSettings, Mechanism};
pub(super) use topic_pattern::{TopicPattern, is_topic_name};

use super::error::InvalidSetting;
use crate::monitor::Stage;

fn require(holds: bool, key: &str, problem: &str) -> Result<(), InvalidSetting> {
    if holds {
        return Ok(());
    }
    Err(InvalidSetting::new(key, problem))
}

/// Where the survey's messages come from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SourceSettings {
    /// Names of topics. In one with a date, `%Y`, `%m` and `%d` stand for the night (UTC).
    pub topics: Vec<String>,
    /// More topics, with archival data that raises no alert.
    pub muted_topics: Vec<String>,
    /// How many nights before today's are followed.
    pub past_nights: u16,
    /// The consumer group; `PREFIX.ingest` unless set.
    pub group_id: Option<String>,
    /// The survey's cluster, if it has `brokers`; otherwise the topics are on ours.
    pub kafka: ClusterSettings,
}

impl Default for SourceSettings {
    fn default() -> Self {
        Self {
            topics: Vec::new(),
            muted_topics: Vec::new(),
            past_nights: 7,
            group_id: None,
            kafka: ClusterSettings::default(),
        }
    }
}

impl SourceSettings {
    /// Checks every value.
    ///
    /// # Errors
    /// With the first key that is wrong.
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        for (key, names) in [
            ("source.topics", &self.topics),
            ("source.muted_topics", &self.muted_topics),
        ] {
            for name in names {
                TopicPattern::new(name).map_err(|problem| InvalidSetting::new(key, problem))?;
            }
        }
        require(
            self.past_nights <= 366,
            "source.past_nights",
            "must be at most 366",
        )?;
        require(
            self.group_id.as_deref() != Some(""),
            "source.group_id",
            "must not be empty",
        )?;
        require(
            self.kafka.brokers.is_some() || self.kafka == ClusterSettings::default(),
            "source.kafka.brokers",
            "must be set when anything else under source.kafka is",
        )?;
        self.kafka.validate("source.kafka")
    }
}

/// Loopwatch's own topics, and how it works on them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct StreamSettings {
    /// Begins the names of the topics, groups and transactional ids.
    pub prefix: String,
    /// The stages that this instance runs.
    pub stages: Vec<Stage>,
    /// The partitions of the state. Unless set: as the topics have, and 6 for new ones.
    pub partitions: Option<i32>,
    /// The replicas of new topics. Unless set: 3, or as many as there are brokers.
    pub replication_factor: Option<i32>,
    /// Tells instances apart, and stays across restarts. Unless set: the host and the HTTP address.
    pub instance_id: Option<String>,
    /// The threads that decode and analyse. Unless set: one for each core.
    pub threads: Option<usize>,
    /// The least time between two commits of a stage that is keeping up.
    pub commit_interval_ms: u64,
    /// An object that gains no observation for so long is forgotten.
    pub expire_after_days: f64,
    /// The most objects kept by the whole group. Those idle for longest are forgotten first.
    pub max_objects: Option<u64>,
    /// The folder in which the objects are kept on disk. Unless set, they are kept in memory.
    pub state_directory: Option<PathBuf>,
    /// The memory that the store on disk may use.
    pub state_cache_mib: u64,
}

impl Default for StreamSettings {
    fn default() -> Self {
        Self {
            prefix: "loopwatch".to_owned(),
            stages: Stage::ALL.to_vec(),
            partitions: None,
            replication_factor: None,
            instance_id: None,
            threads: None,
            commit_interval_ms: 500,
            expire_after_days: 1100.0,
            max_objects: None,
            state_directory: None,
            state_cache_mib: 256,
        }
    }
}

impl StreamSettings {
    /// The name of a stage's consumer group, unless `source.group_id` gives another.
    pub(super) fn group(&self, stage: Stage) -> String {
        format!("{}.{}", self.prefix, stage.name())
    }

    /// Checks every value.
    ///
    /// # Errors
    /// With the first key that is wrong.
    pub fn validate(&self) -> Result<(), InvalidSetting> {
        let within = |value: Option<i32>, most| value.is_none_or(|n| (1..=most).contains(&n));
        require(
            is_topic_name(&self.prefix) && self.prefix.len() <= 200,
            "stream.prefix",
            "must be 1 to 200 letters, digits, dots, dashes or underscores",
        )?;
        require(
            !self.stages.is_empty(),
            "stream.stages",
            "must hold ingest, score or both",
        )?;
        require(
            within(self.partitions, 1024),
            "stream.partitions",
            "must be from 1 to 1024",
        )?;
        require(
            within(self.replication_factor, 9),
            "stream.replication_factor",
            "must be from 1 to 9",
        )?;
        require(
            self.instance_id.as_deref().is_none_or(is_topic_name),
            "stream.instance_id",
            "must be 1 to 249 letters, digits, dots, dashes or underscores",
        )?;
        require(
            self.threads.is_none_or(|n| (1..=1024).contains(&n)),
            "stream.threads",
            "must be from 1 to 1024",
        )?;
        require(
            (1..=60_000).contains(&self.commit_interval_ms),
            "stream.commit_interval_ms",
            "must be from 1 to 60000",
        )?;
        require(
            self.expire_after_days > 0.0,
            "stream.expire_after_days",
            "must be above 0",
        )?;
        require(
            self.state_directory
                .as_ref()
                .is_none_or(|path| !path.as_os_str().is_empty()),
            "stream.state_directory",
            "must name a folder, or be null",
        )?;
        require(
            (1..=1 << 20).contains(&self.state_cache_mib),
            "stream.state_cache_mib",
            "must be from 1 to 1048576",
        )?;
        require(
            self.max_objects != Some(0),
            "stream.max_objects",
            "must be above 0",
        )
    }
}
