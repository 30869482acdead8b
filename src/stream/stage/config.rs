//! Where a stage reads and writes.

use super::status::StageStatus;
use crate::monitor::{Monitor, Stage, StageMetrics};
use crate::stream::checkpoints::Checkpoints;
use crate::stream::error::StreamError;
use crate::stream::faults::Faults;
use crate::stream::kafka::{Cluster, Isolation, QueryClient};
use crate::stream::shutdown::Shutdown;
use crate::stream::topics::{Topic, Topics};

/// The settings of one stage, and the parts of the instance that it reports to.
pub struct StageConfig<'a> {
    pub stage: Stage,
    /// Our cluster.
    pub cluster: &'a Cluster,
    /// The cluster that is read, if it is another. Its offsets cannot join our transactions.
    pub source: Option<&'a Cluster>,
    pub group: String,
    pub transactional_id: String,
    pub topics: &'a Topics,
    pub checkpoints: &'a Checkpoints<'a>,
    /// The topic from which a partition's state is restored.
    pub changelog: Option<Topic>,
    /// Whether the state outlasts its assignment, and so has to know its place in the changelog.
    pub keeps_checkpoints: bool,
    /// Committed beside the offsets, where the rest of the group can read it.
    pub offset_metadata: Option<&'a str>,
    pub threads: usize,
    pub commit_interval: std::time::Duration,
    pub faults: &'a Faults,
    pub monitor: &'a Monitor,
    pub status: &'a StageStatus,
    pub shutdown: &'a Shutdown,
}

impl StageConfig<'_> {
    pub(super) fn input(&self) -> &Cluster {
        self.source.unwrap_or(self.cluster)
    }

    pub(super) fn client(&self, isolation: Isolation) -> Result<QueryClient, StreamError> {
        QueryClient::new(self.input(), &self.group, isolation)
    }

    pub(super) fn metrics(&self) -> &StageMetrics {
        self.monitor.metrics.stage(self.stage)
    }
}
