//! Seeded faults of every kind, one after another and overlapping. `tests/soak` runs it.

use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::broker::Broker;
use crate::deployment::Store;
use crate::group::{GROUP_OFFSETS, Group, TRANSACTION_LOG};
use crate::load::Load;
use crate::support::instance::Instance;
use crate::verifier::assert_exact;

/// After so many faults the load pauses, and every partition must catch up with no further help.
const FAULTS_BETWEEN_DRAINS: usize = 24;

struct Soak<'a> {
    group: Group<'a>,
    random: Rng,
    counts: BTreeMap<&'static str, usize>,
    start: Instant,
}

impl Soak<'_> {
    fn total(&self) -> usize {
        self.counts.values().sum()
    }

    fn count(&mut self, kind: &'static str) {
        *self.counts.entry(kind).or_default() += 1;
        println!(
            "{:5} s, fault {}: {kind}",
            self.start.elapsed().as_secs(),
            self.total()
        );
    }

    /// Waits for a random time, so that the next fault finds the service in any state.
    fn pause(&mut self, most_ms: u64) {
        sleep(Duration::from_millis(self.random.u64(..most_ms)));
    }

    /// A fault of the cluster in an open transaction, and five of instances: one in the outage, two
    /// while the cluster recovers, and two while they are at work again.
    fn round(&mut self) {
        let deployment = self.group.deployment;
        let cluster = deployment.broker;
        let other = self.random.u8(1..=3);
        let (kind, command, ids) = match self.random.u8(..8) {
            0 => (
                "state's leader killed",
                "crash",
                vec![cluster.leader(&deployment.topic("state"))],
            ),
            1 => (
                "input's leader killed",
                "crash",
                vec![cluster.leader(&deployment.topic("input"))],
            ),
            2 => (
                "transaction coordinator killed",
                "crash",
                vec![cluster.leader(TRANSACTION_LOG)],
            ),
            3 => (
                "group coordinator killed",
                "crash",
                vec![cluster.leader(GROUP_OFFSETS)],
            ),
            4 => ("broker restarted", "shutdown", vec![other.to_string()]),
            5 => ("broker frozen", "freeze", vec![other.to_string()]),
            6 => (
                "too few replicas",
                "crash",
                vec![other.to_string(), (other % 3 + 1).to_string()],
            ),
            _ => ("controller killed", "crash", vec!["0".to_owned()]),
        };
        self.count(kind);
        let arguments: Vec<_> = [command]
            .into_iter()
            .chain(ids.iter().map(String::as_str))
            .collect();
        let stage = if self.random.bool() {
            "ingest"
        } else {
            "score"
        };
        self.group
            .in_transaction(stage, || drop(cluster.script(&arguments)));
        // Some outages end before the controller has noticed them.
        self.pause(8000);
        self.disturb_an_instance();
        std::thread::scope(|scope| {
            scope.spawn(|| ["thaw", "start"].map(|command| cluster.script(&[command])));
            for _ in 0..2 {
                self.pause(4000);
                self.disturb_an_instance();
            }
        });
        cluster.wait_for_replicas("", 3);
        for _ in 0..2 {
            self.group.wait_for_scores();
            self.pause(800);
            self.disturb_an_instance();
        }
        self.group.wait_for_scores();
    }

    fn disturb_an_instance(&mut self) {
        let index = self.random.usize(..self.group.instances.len());
        let choice = self.random.u8(..4);
        if choice == 0 {
            self.count("instance frozen");
            self.group.instances[index].1.signal("STOP");
            self.pause(6000);
            return self.group.instances[index].1.signal("CONT");
        }
        let (id, instance) = self.group.instances.swap_remove(index);
        let (kind, end, successor): (_, fn(_), _) = match choice {
            1 => ("instance killed and restarted", Instance::kill, id),
            2 => (
                "instance killed and replaced",
                Instance::kill,
                10 + self.total(),
            ),
            _ => (
                "instance stopped and replaced",
                Instance::stop,
                10 + self.total(),
            ),
        };
        self.count(kind);
        end(instance);
        self.group.add(successor);
    }
}

fn variable(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn the_soak_loses_and_repeats_nothing_long() {
    let (seed, faults) = (
        variable("FAULT_SEED", 1),
        variable("FAULT_COUNT", 24) as usize,
    );
    let cluster = Broker::start(&["--cluster"]);
    let store = [Store::Memory, Store::Disk][seed as usize % 2];
    let deployment = store.deployment_on(&cluster, &cluster, "soak");
    let mut soak = Soak {
        group: Group::start(&deployment, 2),
        random: Rng::with_seed(seed),
        counts: BTreeMap::new(),
        start: Instant::now(),
    };
    let mut load = Load::new(&deployment, 20);
    load.night = Duration::from_secs(1);
    load.send(40);
    deployment.drain();
    let minutes = variable("FAULT_MINUTES", u64::MAX);
    let goes_on =
        |soak: &Soak, until| soak.total() < until && soak.start.elapsed().as_secs() / 60 < minutes;
    while goes_on(&soak, faults) {
        let until = faults.min(soak.total() + FAULTS_BETWEEN_DRAINS);
        load.during(|| {
            while goes_on(&soak, until) {
                soak.round();
            }
        });
        deployment.drain();
    }
    // State that the last fault has lost shows only when its objects are seen again.
    load.send(5);
    assert_exact(&deployment);
    assert_eq!(cluster.read(&deployment.topic("input")).len(), load.sent);
    println!(
        "seed {seed}: {} faults, nothing lost or repeated: {:#?}",
        soak.total(),
        soak.counts
    );
    soak.group.stop();
}
