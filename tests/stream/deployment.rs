//! One test's topics, and the instances that work on them.

use std::process::Command;

use crate::broker::{Broker, SHARED};
use crate::support::folder::Folder;
use crate::support::instance::Instance;
use crate::support::wait_until;

/// Short timeouts, so that a killed instance is soon replaced.
const CONFIG: &str = "
kafka:
  properties: {session.timeout.ms: 3000, heartbeat.interval.ms: 300, transaction.timeout.ms: 5000}
stream: {threads: 1, commit_interval_ms: 100}
";

pub struct Deployment<'a> {
    pub broker: &'a Broker,
    /// The broker with the input.
    pub source: &'a Broker,
    pub prefix: String,
    pub folder: Folder,
}

impl<'a> Deployment<'a> {
    pub fn new(prefix: &str) -> Self {
        Self::on(&SHARED, &SHARED, prefix)
    }

    pub fn on(broker: &'a Broker, source: &'a Broker, prefix: &str) -> Self {
        let deployment = Self {
            broker,
            source,
            prefix: prefix.to_owned(),
            folder: Folder::new(),
        };
        deployment.folder.write("config.yaml", CONFIG);
        source.create(&deployment.topic("input"), 4, &[]);
        deployment
    }

    pub fn topic(&self, name: &str) -> String {
        format!("{}.{name}", self.prefix)
    }

    /// A command on this deployment's cluster and prefix.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.folder.command(arguments);
        command.env("LOOPWATCH_CONFIG", "config.yaml");
        command.env("LOOPWATCH_BROKERS", &self.broker.address);
        command.env("LOOPWATCH_PREFIX", &self.prefix);
        command.env("LOOPWATCH_INPUT_TOPIC", self.topic("input"));
        command
    }

    /// An instance that may not be ready yet.
    pub fn start(&self, options: &str) -> Instance {
        Instance::start(&mut self.command(&format!("run {options}")))
    }

    pub fn run(&self, options: &str) -> Instance {
        self.start(options).ready()
    }

    /// How far the score stage has come.
    pub fn scored(&self) -> i64 {
        self.broker
            .progress(&self.topic("score"), &self.topic("observations"))
            .0
    }

    /// Waits until the score stage has committed more than it has now.
    pub fn wait_for_progress(&self) {
        let before = self.scored();
        wait_until("progress", || self.scored() > before);
    }

    /// Waits until both stages have committed all that there is.
    pub fn drain(&self) {
        for (broker, stage, topic) in [
            (self.source, "ingest", "input"),
            (self.broker, "score", "observations"),
        ] {
            wait_until(&format!("the {stage} stage to catch up"), || {
                let (committed, end) = broker.progress(&self.topic(stage), &self.topic(topic));
                committed == end
            });
        }
    }
}
