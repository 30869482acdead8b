//! Instances on a cluster of three, and the faults that the cluster tests and the soak share.

use std::fs;

use crate::deployment::Deployment;
use crate::support::instance::Instance;
use crate::support::wait_until;

/// The test brokers give each internal topic one partition, so its leader is the coordinator.
pub const TRANSACTION_LOG: &str = "__transaction_state";
pub const GROUP_OFFSETS: &str = "__consumer_offsets";

const SCORED: &str = r#"loopwatch_messages_total{stage="score"}"#;

pub struct Group<'a> {
    pub deployment: &'a Deployment<'a>,
    /// Each with the number in its `stream.instance_id`.
    pub instances: Vec<(usize, Instance)>,
}

impl<'a> Group<'a> {
    pub fn start(deployment: &'a Deployment<'a>, size: usize) -> Self {
        let mut group = Self {
            deployment,
            instances: Vec::new(),
        };
        (0..size).for_each(|id| group.add(id));
        group
    }

    pub fn add(&mut self, id: usize) {
        // Fewer fetches leave the processor to the four Java processes.
        let options = format!(
            "--fault hold-commit-while=hold --set stream.instance_id=i{id} \
             --set kafka.properties.fetch.wait.max.ms=500"
        );
        self.instances.push((id, self.deployment.start(&options)));
    }

    /// Waits until the instances have scored more than they have now.
    pub fn wait_for_scores(&self) {
        let scored = || -> f64 {
            self.instances
                .iter()
                .map(|(_, instance)| instance.metric(SCORED))
                .sum()
        };
        let before = scored();
        wait_until("more scores", || scored() > before);
    }

    /// Does `fault` while a transaction of `stage` has sent its records and offsets, and has not
    /// been committed.
    pub fn in_transaction(&self, stage: &str, fault: impl FnOnce()) {
        let folder = &self.deployment.folder;
        let (request, answer) = (folder.path("hold"), folder.path("hold.held"));
        let _ = fs::remove_file(&answer);
        folder.write("hold", stage);
        wait_until("an open transaction", || answer.exists());
        fault();
        fs::remove_file(request).unwrap();
    }

    /// Starts the brokers that are down, and waits until they have caught up.
    pub fn restore_brokers(&self) {
        self.deployment.broker.script(&["start"]);
        self.deployment.broker.wait_for_replicas("", 3);
    }

    /// Asserts that no instance has given up, and that each ends cleanly.
    pub fn stop(self) {
        self.instances
            .into_iter()
            .for_each(|(_, instance)| instance.ready().stop());
    }
}
