//! The page, the API, the dashboards and the deployment files.

#[path = "../support/mod.rs"]
mod support;

mod api;
mod compose;
mod deployment;
mod monitoring;
mod page;
mod prometheus;
mod triage;

use std::process::Command;

use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use support::instance::Instance;
use support::{loopwatch, repository};

/// An id that tries every way out of being text.
const HOSTILE: &str = r#"=1+1"'><img src=x onerror=alert(1)>/?#%\&"#;

/// The service on librdkafka's in-process broker.
struct Service {
    instance: Instance,
    broker: MockCluster<'static, DefaultProducerContext>,
    folder: support::folder::Folder,
}

impl Service {
    fn start() -> Self {
        let broker = MockCluster::new(1).unwrap();
        broker.create_topic("survey", 1, 1).unwrap();
        let mut command = loopwatch();
        command.args([
            "run",
            "--input-topic",
            "survey",
            "--brokers",
            &broker.bootstrap_servers(),
        ]);
        Self {
            instance: Instance::start(&mut command).ready(),
            broker,
            folder: support::folder::Folder::new(),
        }
    }

    /// A command that publishes a pulsator named [`HOSTILE`], and objects named after their kinds.
    fn publisher(&self, objects: usize) -> Command {
        let mut survey = loopwatch::simulate::Survey::new(2, objects);
        let lines = (0..70).flat_map(|_| survey.next_night()).map(|mut update| {
            if update.object_id == "pulsator-0001" {
                update.object_id = HOSTILE.to_owned();
            }
            loopwatch::formats::plain_json(&update)
        });
        self.publisher_of(lines)
    }

    fn publisher_of(&self, lines: impl Iterator<Item = Vec<u8>>) -> Command {
        self.folder
            .write("a.jsonl", lines.collect::<Vec<_>>().join(&b'\n'));
        let mut command = loopwatch();
        command.args([
            "publish",
            "--topic",
            "survey",
            "--brokers",
            &self.broker.bootstrap_servers(),
        ]);
        command.arg(self.folder.path("a.jsonl"));
        command
    }
}

fn node(script: &str) -> Command {
    let mut command = Command::new("node");
    command.arg(repository("tests/web").join(script));
    command
}
