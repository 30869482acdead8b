//! One test's topics, and the instances that work on them.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};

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

/// Where a deployment's instances keep their objects.
#[derive(Clone, Copy, PartialEq)]
pub enum Store {
    Memory,
    Disk,
}

impl Store {
    pub fn deployment(self, prefix: &str) -> Deployment<'static> {
        self.deployment_on(&SHARED, &SHARED, prefix)
    }

    pub fn deployment_on<'a>(
        self,
        broker: &'a Broker,
        source: &'a Broker,
        prefix: &str,
    ) -> Deployment<'a> {
        match self {
            Self::Memory => Deployment::on(broker, source, prefix),
            Self::Disk => Deployment {
                store: self,
                ..Deployment::on(broker, source, &format!("{prefix}-disk"))
            },
        }
    }
}

/// Makes two tests of each function that takes a [`Store`]: `in_memory::NAME` and `on_disk::NAME`.
macro_rules! test_with_each_store {
    ($($name:ident),* $(,)?) => {
        $crate::deployment::test_with_each_store!(@in_memory Memory $($name)*);
        $crate::deployment::test_with_each_store!(@on_disk Disk $($name)*);
    };
    (@$module:ident $store:ident $($name:ident)*) => {
        mod $module {
            $(
                #[test]
                #[ignore = "needs Java and Maven"]
                fn $name() {
                    super::$name($crate::deployment::Store::$store);
                }
            )*
        }
    };
}
pub(crate) use test_with_each_store;

pub struct Deployment<'a> {
    pub broker: &'a Broker,
    /// The broker with the input.
    pub source: &'a Broker,
    pub prefix: String,
    pub folder: Folder,
    store: Store,
    /// The last user of each state directory.
    directories: Mutex<Vec<Weak<()>>>,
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
            store: Store::Memory,
            directories: Mutex::default(),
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

    /// An instance that may not be ready yet. On disk, it gets [`Self::next_directory`], and so
    /// little memory that it flushes and merges within a test.
    pub fn start(&self, options: &str) -> Instance {
        let mut command = self.command(&format!("run {options}"));
        if self.store == Store::Memory {
            return Instance::start(&mut command);
        }
        command.arg("--state-dir").arg(self.next_directory());
        let instance = Instance::start(command.args(["--set", "stream.state_cache_mib=1"]));
        let (index, mut users) = (self.free_index(), self.directories.lock().unwrap());
        let length = users.len().max(index + 1);
        users.resize(length, Weak::new());
        users[index] = Arc::downgrade(&instance.alive);
        instance
    }

    /// The first state directory that no running instance has.
    pub fn next_directory(&self) -> PathBuf {
        self.folder.path(&format!("state-{}", self.free_index()))
    }

    fn free_index(&self) -> usize {
        let users = self.directories.lock().unwrap();
        users
            .iter()
            .take_while(|user| user.strong_count() > 0)
            .count()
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
