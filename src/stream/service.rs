//! Everything that one instance is configured with.

use std::sync::Arc;

use super::error::{InvalidSetting, StreamError};
use super::faults::Faults;
use super::kafka::Cluster;
use super::settings::{ClusterSettings, SourceSettings, StreamSettings};
use super::topics::Topic;
use crate::engine::{Alert, AnalysisSettings, Engine};
use crate::formats::FormatSettings;
use crate::monitor::{Stage, host_name};
use crate::series::WindowSettings;

/// The group names that this release's examples, or an earlier one's, give if they are not edited.
const EXAMPLE_GROUPS: [&str; 9] = [
    "GROUP",
    "USER-loopwatch",
    "YOUR_NAME-loopwatch",
    "loopwatch",
    "loopwatch.ingest",
    "loopwatch-babamul.ingest",
    "loopwatch-fink.ingest",
    "loopwatch-lasair.ingest",
    "loopwatch-ztf.ingest",
];

/// Changes an alert before it is published.
pub type AlertHook = Arc<dyn Fn(&mut Alert) + Send + Sync>;

/// The settings of one instance. [`Service::run`] runs it.
#[derive(Clone, Default)]
pub struct Service {
    /// Our cluster.
    pub kafka: ClusterSettings,
    /// The survey's topics.
    pub source: SourceSettings,
    /// Our topics.
    pub stream: StreamSettings,
    /// How messages are read.
    pub format: FormatSettings,
    /// The bounds of a window.
    pub window: WindowSettings,
    /// What to look for.
    pub analysis: AnalysisSettings,
    /// Marks the alerts of known variables.
    pub mark_alert: Option<AlertHook>,
    /// The address that the HTTP server is bound to. With the host's name it names the instance.
    pub listen: String,
    /// Where others reach that server.
    pub advertised_url: String,
    /// For the tests.
    pub faults: Faults,
}

/// The clusters, with their files read.
pub(super) struct Clusters {
    pub ours: Cluster,
    /// The survey's, if it is another and this instance reads it.
    pub source: Option<Cluster>,
}

impl Service {
    /// Checks every setting, without touching the network.
    ///
    /// # Errors
    /// With the first that is wrong.
    pub fn validate(&self) -> Result<(), StreamError> {
        self.clusters().map(drop)
    }

    /// Checks every setting, and reads the files that they name.
    pub(super) fn clusters(&self) -> Result<Clusters, StreamError> {
        self.stream.validate()?;
        self.source.validate()?;
        self.engine()?;
        let ours = self.kafka.resolve("kafka")?;
        let mut source = None;
        if self.runs(Stage::Ingest) {
            self.require_input()?;
            if self.source.kafka.brokers.is_some() {
                source = Some(self.source.kafka.resolve("source.kafka")?);
            }
        }
        Ok(Clusters { ours, source })
    }

    pub(super) fn runs(&self, stage: Stage) -> bool {
        self.stream.stages.contains(&stage)
    }

    pub(super) fn engine(&self) -> Result<Engine, StreamError> {
        Engine::new(self.window.clone(), self.analysis.clone())
            .map_err(|error| StreamError::Fatal(error.to_string()))
    }

    pub(super) fn group(&self, stage: Stage) -> String {
        match (&self.source.group_id, stage) {
            (Some(group), Stage::Ingest) => group.clone(),
            _ => self.stream.group(stage),
        }
    }

    /// A warning, if the group on the survey's cluster has a name that others may use too.
    pub(super) fn shared_group_warning(&self) -> Option<String> {
        let (brokers, group) = (
            self.source.kafka.brokers.as_ref()?,
            self.group(Stage::Ingest),
        );
        let is_common = self.source.group_id.is_none() || EXAMPLE_GROUPS.contains(&group.as_str());
        is_common.then(|| {
            format!(
                "other users of {brokers} may also read as the group {group}, and then each gets \
                 only a part of the alerts: set source.group_id to a name of your own. A new group \
                 reads again what the survey still has, which changes no result"
            )
        })
    }

    fn require_input(&self) -> Result<(), InvalidSetting> {
        let mut names = self.source.topics.iter().chain(&self.source.muted_topics);
        let ours = Topic::ALL.map(|topic| topic.name(&self.stream.prefix));
        let problem = if names.clone().next().is_none() {
            "is empty: give --input-topic NAME, or --stage score".to_owned()
        } else if let Some(name) = names.find(|name| ours.contains(name)) {
            format!("holds {name}, which Loopwatch writes itself: choose another --prefix")
        } else {
            return Ok(());
        };
        Err(InvalidSetting::new("source.topics", problem))
    }

    pub(super) fn instance_id(&self) -> String {
        let by_default = || format!("{}-{}", host_name(), self.listen);
        self.stream.instance_id.clone().unwrap_or_else(by_default)
    }
}
