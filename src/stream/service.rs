//! One instance: its settings, and the threads that it runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::halt::Halt;
use super::ingest::Ingesting;
use super::inputs::Inputs;
use super::kafka::{Cluster, Isolation, Probe};
use super::score::Scoring;
use super::stage::{self, Plan, Status, Task};
use super::topics::{Topic, Topics};
use super::{
    ClusterSettings, Error, Faults, SettingsError, SourceSettings, StreamSettings, alert_feed,
    peers,
};
use crate::engine::{Alert, AnalysisSettings, Engine};
use crate::formats::FormatSettings;
use crate::monitor::{Monitor, Stage, host_name};
use crate::series::WindowSettings;

/// How long a stop may take. A client that has lost its brokers can take for ever to close.
const LONGEST_STOP: Duration = Duration::from_secs(15);

/// Changes an alert before it is published.
pub type AlertHook = Arc<dyn Fn(&mut Alert) + Send + Sync>;

/// All that one instance is to do.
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

/// What the threads of a running instance share.
struct Instance {
    service: Service,
    clusters: Clusters,
    monitor: Arc<Monitor>,
    /// Of the stages that it runs: at least one.
    statuses: Vec<(Stage, Status)>,
    halt: Halt,
}

impl Service {
    /// Runs until `stop` is set. It waits out brokers that are down, for however long.
    ///
    /// # Errors
    /// If the settings or the topics cannot be used, or the brokers refuse us.
    pub fn run(&self, monitor: &Arc<Monitor>, stop: &AtomicBool) -> Result<(), Error> {
        let clusters = self.clusters()?;
        let stages = Stage::ALL.into_iter().filter(|&stage| self.runs(stage));
        let statuses = stages.map(|stage| (stage, Status::new(stage, monitor)));
        let instance = Arc::new(Instance {
            service: self.clone(),
            clusters,
            monitor: Arc::clone(monitor),
            statuses: statuses.collect(),
            halt: Halt::default(),
        });
        let (running, ended) = mpsc::channel::<()>();
        let shared = Arc::clone(&instance);
        std::thread::spawn(move || {
            shared.halt.guard(|| shared.run());
            drop(running);
        });
        while !instance.halt.is_set() && !stop.load(Ordering::Relaxed) {
            instance.halt.sleep(Duration::from_millis(100));
        }
        instance.halt.set(Ok(()));
        for (_, status) in &instance.statuses {
            status.set_stopping();
        }
        if ended.recv_timeout(LONGEST_STOP) == Err(RecvTimeoutError::Timeout) {
            tracing::warn!("left without a farewell to the brokers; nothing committed is lost");
        }
        instance.halt.outcome()
    }

    /// Checks every setting, without touching the network.
    ///
    /// # Errors
    /// With the first that is wrong.
    pub fn validate(&self) -> Result<(), Error> {
        self.clusters().map(drop)
    }

    /// Checks every setting, and reads the files that they name.
    pub(super) fn clusters(&self) -> Result<Clusters, Error> {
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

    pub(super) fn engine(&self) -> Result<Engine, Error> {
        Engine::new(self.window.clone(), self.analysis.clone())
            .map_err(|error| Error::Fatal(error.to_string()))
    }

    pub(super) fn group(&self, stage: Stage) -> String {
        match (&self.source.group_id, stage) {
            (Some(group), Stage::Ingest) => group.clone(),
            _ => self.stream.group(stage),
        }
    }

    fn require_input(&self) -> Result<(), SettingsError> {
        let mut names = self.source.topics.iter().chain(&self.source.muted_topics);
        let ours = Topic::ALL.map(|topic| topic.name(&self.stream.prefix));
        let problem = if names.clone().next().is_none() {
            "is empty: give --input-topic NAME, or --stage score".to_owned()
        } else if let Some(name) = names.find(|name| ours.contains(name)) {
            format!("holds {name}, which Loopwatch writes itself: choose another --prefix")
        } else {
            return Ok(());
        };
        Err(SettingsError::new("source.topics", problem))
    }

    fn instance_id(&self) -> String {
        let by_default = || format!("{}-{}", host_name(), self.listen);
        self.stream.instance_id.clone().unwrap_or_else(by_default)
    }
}

impl Instance {
    fn run(&self) -> Result<(), Error> {
        let (service, cluster, halt) = (&self.service, &self.clusters.ours, &self.halt);
        let prepare = || Topics::prepare(cluster, &service.stream);
        let first = &self.statuses[0].1;
        let Some(topics) = &first.persist(Task::Connecting, halt, prepare)? else {
            return Ok(());
        };
        let id = &service.instance_id();
        let (brokers, partitions) = (&cluster.brokers, topics.count(Topic::State));
        tracing::info!(brokers, partitions, instance = id, "connected to Kafka");
        self.monitor.objects.set_partition_count(partitions);
        let group = &service.group(Stage::Score);
        std::thread::scope(|scope| {
            for (stage, status) in &self.statuses {
                scope.spawn(move || halt.guard(|| self.run_stage(*stage, status, topics, id)));
            }
            let here = (&self.monitor.objects, service.advertised_url.as_str());
            scope.spawn(move || halt.guard(|| peers::run(cluster, group, topics, here, halt)));
            halt.guard(|| alert_feed::run(cluster, group, topics, &self.monitor.alerts, halt));
        });
        Ok(())
    }

    fn run_stage(
        &self,
        stage: Stage,
        status: &Status,
        topics: &Topics,
        instance_id: &str,
    ) -> Result<(), Error> {
        let (service, monitor) = (&self.service, &*self.monitor);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let mut plan = Plan {
            stage,
            cluster: &self.clusters.ours,
            source: None,
            group: service.group(stage),
            transactional_id: format!("{}.{instance_id}", service.stream.group(stage)),
            topics,
            changelog: None,
            label: None,
            threads: service.stream.threads.unwrap_or_else(cores),
            commit_interval: Duration::from_millis(service.stream.commit_interval_ms),
            faults: &service.faults,
            monitor,
            status,
            halt: &self.halt,
        };
        if stage == Stage::Score {
            plan.changelog = Some(Topic::State);
            plan.label = Some(&service.advertised_url);
            return stage::run(&plan, &Scoring::new(service, topics, monitor));
        }
        let inputs = Inputs::new(&service.source);
        plan.source = self.clusters.source.as_ref();
        if let Some(source) = plan.source {
            let any = inputs.newest(service.faults.today());
            let log_in = || Probe::new(source, &plan.group, Isolation::Committed)?.connect(&any);
            let answer = status.persist(Task::Connecting, &self.halt, log_in)?;
            if answer.is_none() {
                return Ok(());
            }
        }
        stage::run(&plan, &Ingesting::new(service, inputs, topics, monitor))
    }
}
