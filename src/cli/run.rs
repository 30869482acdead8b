//! `loopwatch run`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::cluster::{self, ClusterFlags, failure};
use super::{Globals, signals};
use crate::config::{Config, Flags};
use crate::monitor::{Monitor, Stage};
use crate::stream::{Faults, Service};
use crate::web::{Server, ServerContext};

/// Run the service: alerts in from Kafka, scores and alerts out
///
/// Instances with the same prefix share the work. SIGTERM or Ctrl-C stops it cleanly.
#[derive(clap::Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    service: ServiceFlags,

    /// Makes something go wrong, for the tests
    #[cfg_attr(debug_assertions, arg(long, hide = true))]
    #[cfg_attr(not(debug_assertions), arg(skip))]
    fault: Option<Faults>,
}

/// The flags of `run`, which `check` takes too.
#[derive(clap::Args)]
pub(super) struct ServiceFlags {
    #[command(flatten)]
    cluster: ClusterFlags,

    /// A topic of the survey (repeatable); %Y, %m and %d stand for the night
    #[arg(long, value_name = "TOPIC")]
    input_topic: Vec<String>,

    /// Where to serve the page, the API and the metrics [default: 127.0.0.1:9464]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,

    /// Run only this stage [default: both]
    #[arg(long)]
    stage: Vec<Stage>,

    /// Keep the objects on disk in this folder, which no other instance may use [default: in memory]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<String>,
}

impl ServiceFlags {
    pub(super) fn flags(&self) -> Flags {
        let stages: Vec<_> = self.stage.iter().map(|stage| stage.name()).collect();
        (self.cluster.flags())
            .list("--input-topic", "source.topics", &self.input_topic)
            .list("--stage", "stream.stages", &stages)
            .value("--listen", "http.listen", self.listen.as_ref())
            .value(
                "--state-dir",
                "stream.state_directory",
                self.state_dir.as_ref(),
            )
    }
}

pub(super) fn run(args: RunArgs, globals: &Globals) -> anyhow::Result<()> {
    let config = globals.load(args.service.flags())?;
    let (faults, stop) = (args.fault.unwrap_or_default(), signals::stop_flag()?);
    serve_with(faults, &config, &Arc::default(), &stop)?;
    tracing::info!("stopped");
    Ok(())
}

/// Runs the HTTP server and the service until `stop` is set.
pub(super) fn serve(
    config: &Config,
    monitor: &Arc<Monitor>,
    stop: &AtomicBool,
) -> anyhow::Result<()> {
    serve_with(Faults::default(), config, monitor, stop)
}

fn serve_with(
    faults: Faults,
    config: &Config,
    monitor: &Arc<Monitor>,
    stop: &AtomicBool,
) -> anyhow::Result<()> {
    let service = cluster::service(config);
    service.validate().map_err(failure)?;
    let known = config.known.load()?;
    let marker = Arc::clone(&known);
    let server = Server::bind(&config.http)?;
    let service = Service {
        mark_alert: Some(Arc::new(move |alert| marker.mark(alert))),
        listen: server.address().to_string(),
        advertised_url: server.advertised_url().to_owned(),
        faults,
        ..service
    };
    let store = Arc::default();
    let _serving = server.serve(ServerContext {
        monitor: Arc::clone(monitor),
        store: Arc::clone(&store),
        window: config.window.clone(),
        analysis: config.analysis.clone(),
        known: Some(Arc::new(move |id, position| known.name_of(id, position))),
    })?;
    let url = format!("http://{}", service.listen);
    tracing::info!(%url, "serving the page and the metrics");
    service.run(monitor, &store, stop).map_err(failure)
}
