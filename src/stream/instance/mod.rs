//! Starts the threads of a running instance, and stops them.

mod alert_feed;
mod peers;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::checkpoints::Checkpoints;
use super::error::StreamError;
use super::ingest::{IngestProcessor, Inputs};
use super::kafka::{Isolation, QueryClient};
use super::score::ScoreProcessor;
use super::service::{Clusters, Service};
use super::shutdown::Shutdown;
use super::stage::{self, Activity, StageConfig, StageStatus};
use super::topics::{Topic, Topics};
use crate::monitor::{Monitor, Stage};
use crate::store::{ObjectStore, StateDirectory};

/// How long a stop may take. A client that has lost its brokers can take for ever to close.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(15);

/// What the threads of a running instance share.
struct Instance {
    service: Service,
    clusters: Clusters,
    monitor: Arc<Monitor>,
    store: Arc<ObjectStore>,
    /// Where the objects are kept, unless that is in memory.
    directory: Option<StateDirectory>,
    /// One for each stage that it runs, of which there is at least one.
    statuses: Vec<(Stage, StageStatus)>,
    shutdown: Shutdown,
}

impl Service {
    /// Runs until `stop` is set. It waits out brokers that are down, for however long.
    ///
    /// # Errors
    /// If the settings or the topics cannot be used, or the brokers refuse us.
    pub fn run(
        &self,
        monitor: &Arc<Monitor>,
        store: &Arc<ObjectStore>,
        stop: &AtomicBool,
    ) -> Result<(), StreamError> {
        let clusters = self.clusters()?;
        let path = self
            .stream
            .state_directory
            .as_ref()
            .filter(|_| self.runs(Stage::Score));
        let directory = path
            .map(|path| StateDirectory::open(path, self.stream.state_cache_mib << 20))
            .transpose()?;
        let stages = Stage::ALL.into_iter().filter(|&stage| self.runs(stage));
        let statuses = stages.map(|stage| (stage, StageStatus::new(stage, monitor)));
        let instance = Arc::new(Instance {
            service: self.clone(),
            clusters,
            monitor: Arc::clone(monitor),
            store: Arc::clone(store),
            directory,
            statuses: statuses.collect(),
            shutdown: Shutdown::default(),
        });
        let (running, ended) = mpsc::channel::<()>();
        let shared = Arc::clone(&instance);
        std::thread::spawn(move || {
            shared.shutdown.run_then_stop_all(|| shared.run());
            drop(running);
        });
        while !instance.shutdown.is_set() && !stop.load(Ordering::Relaxed) {
            instance.shutdown.sleep(Duration::from_millis(100));
        }
        instance.shutdown.set(Ok(()));
        for (_, status) in &instance.statuses {
            status.set_stopping();
        }
        if ended.recv_timeout(SHUTDOWN_TIMEOUT) == Err(RecvTimeoutError::Timeout) {
            tracing::warn!(
                "stopped before the Kafka clients had closed; nothing committed is lost"
            );
        }
        instance.shutdown.outcome()
    }
}

impl Instance {
    fn run(&self) -> Result<(), StreamError> {
        let (service, cluster, shutdown) = (&self.service, &self.clusters.ours, &self.shutdown);
        let prepare = || Topics::prepare(cluster, &service.stream);
        let first = &self.statuses[0].1;
        let Some(topics) = &first.retry(Activity::Connecting, shutdown, prepare)? else {
            return Ok(());
        };
        let id = &service.instance_id();
        let (brokers, partitions) = (&cluster.brokers, topics.count(Topic::State));
        tracing::info!(brokers, partitions, instance = id, "connected to Kafka");
        self.store.set_partition_count(partitions);
        let group = &service.group(Stage::Score);
        std::thread::scope(|scope| {
            for (stage, status) in &self.statuses {
                scope.spawn(move || {
                    shutdown.run_then_stop_all(|| self.run_stage(*stage, status, topics, id))
                });
            }
            let here = (&*self.store, service.advertised_url.as_str());
            scope.spawn(move || {
                shutdown.run_then_stop_all(|| peers::run(cluster, group, topics, here, shutdown))
            });
            shutdown.run_then_stop_all(|| {
                alert_feed::run(cluster, group, topics, &self.monitor.alerts, shutdown)
            });
        });
        Ok(())
    }

    fn run_stage(
        &self,
        stage: Stage,
        status: &StageStatus,
        topics: &Topics,
        instance_id: &str,
    ) -> Result<(), StreamError> {
        let (service, monitor) = (&self.service, &*self.monitor);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let groups = (service.group(stage), service.group(Stage::Score));
        let checkpoints = &Checkpoints::new(&self.clusters.ours, topics, groups.0, groups.1);
        let mut config = StageConfig {
            stage,
            cluster: &self.clusters.ours,
            source: None,
            group: service.group(stage),
            transactional_id: format!("{}.{instance_id}", service.stream.group(stage)),
            topics,
            checkpoints,
            changelog: None,
            keeps_checkpoints: false,
            offset_metadata: None,
            threads: service.stream.threads.unwrap_or_else(cores),
            commit_interval: Duration::from_millis(service.stream.commit_interval_ms),
            faults: &service.faults,
            monitor,
            status,
            shutdown: &self.shutdown,
        };
        if stage == Stage::Score {
            config.changelog = Some(Topic::State);
            config.offset_metadata = Some(&service.advertised_url);
            let directory = self.directory.as_ref();
            config.keeps_checkpoints = directory.is_some();
            let processor = ScoreProcessor::new(service, topics, monitor, &self.store, directory);
            stage::run(&config, &processor)?;
            return Ok(directory.map_or(Ok(()), StateDirectory::flush)?);
        }
        let inputs = Inputs::new(&service.source);
        config.source = self.clusters.source.as_ref();
        if let Some(source) = config.source {
            status.set_reads_other_cluster();
            if let Some(warning) = service.shared_group_warning() {
                tracing::warn!("{warning}");
            }
            let any = inputs.newest(service.faults.today());
            let log_in =
                || QueryClient::new(source, &config.group, Isolation::Committed)?.connect(&any);
            let answer = status.retry(Activity::Subscribing, &self.shutdown, log_in)?;
            if answer.is_none() {
                return Ok(());
            }
        }
        stage::run(
            &config,
            &IngestProcessor::new(service, inputs, topics, checkpoints, monitor),
        )
    }
}
