//! The state directory: when it is caught up, when it is rebuilt, and when it stops the instance.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::deployment::{Deployment, Store};
use crate::faults::kill_at_random;
use crate::load::Load;
use crate::support::instance::Instance;
use crate::support::wait_until;
use crate::verifier::assert_exact;

const HELD: &str = r#"loopwatch_assigned_partitions{stage="score"}"#;
const REBUILDS: &str = "loopwatch_state_rebuilds_total";
const RESTORED: &str = "loopwatch_restored_records_total";

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let inside = |path: PathBuf| {
        if path.is_dir() {
            files(&path)
        } else {
            vec![path]
        }
    };
    paths.flat_map(inside).collect()
}

fn state_records(deployment: &Deployment) -> f64 {
    deployment.broker.read(&deployment.topic("state")).len() as f64
}

#[test]
#[ignore = "needs Java and Maven"]
fn directories_that_are_deleted_or_cut_short_between_kills_lose_nothing() {
    let deployment = Store::Disk.deployment("torn");
    let mut random = fastrand::Rng::with_seed(2);
    let damage = |round: usize| {
        let directory = deployment.next_directory();
        if round % 3 == 1 {
            return fs::remove_dir_all(directory).unwrap();
        }
        for path in files(&directory) {
            let file = fs::File::options().write(true).open(path).unwrap();
            if round.is_multiple_of(3) || random.u8(..4) == 0 {
                file.set_len(random.u64(..=file.metadata().unwrap().len()))
                    .unwrap();
            }
        }
    };
    assert!(kill_at_random(&deployment, 4, "", damage).unwrap() > 0);
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_restart_or_a_partition_that_comes_back_reads_only_what_is_new() {
    let deployment = Store::Disk.deployment("resumed");
    let (first, mut load) = (deployment.run("--partitions 2"), Load::new(&deployment, 20));
    load.send(60);
    deployment.drain();
    first.stop();
    let second = deployment.run("");
    assert_eq!(second.metric(RESTORED), 0.0);
    second.wait_for_metric("loopwatch_state_observations", load.sent);
    Instance::start(&mut deployment.command("run --state-dir state-0"))
        .refusal(&["in use by another instance"]);

    let before = state_records(&deployment);
    load.send(3);
    deployment.drain();
    second.kill();
    let third = deployment.run("");
    let after_kill = third.metric(RESTORED);
    assert!(after_kill > 0.0 && after_kill <= state_records(&deployment) - before);

    let before = state_records(&deployment);
    let other = deployment.run("");
    other.wait_for_metric(HELD, 1);
    load.send(3);
    deployment.drain();
    other.stop();
    third.wait_for_metric("loopwatch_state_observations", load.sent);
    let caught_up = third.metric(RESTORED) - after_kill;
    assert!(caught_up > 0.0 && caught_up < state_records(&deployment) - before);
    assert_eq!(third.metric(REBUILDS), 0.0);
    load.send(3);
    assert_exact(&deployment);
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_directory_of_another_prefix_or_of_topics_made_anew_is_rebuilt() {
    let (old, new) = (
        Deployment::new("first-owner"),
        Deployment::new("next-owner"),
    );
    let options = format!(
        "--partitions 1 --state-dir {}",
        old.folder.path("shared").display()
    );
    // The other topic is longer each time, so the checkpoint's offset does not give it away.
    let fill = |deployment: &Deployment, options: &str, objects| {
        let instance = deployment.run(options);
        let mut load = Load::new(deployment, objects);
        load.send(20);
        instance.wait_for_metric("loopwatch_state_observations", load.sent);
        instance.stop();
        load.sent
    };
    let assert_rebuilt = |observations| {
        let instance = new.run(&options);
        assert_eq!(instance.metric(REBUILDS), 1.0);
        assert_eq!(
            instance.metric("loopwatch_state_observations"),
            observations as f64
        );
        assert!(
            instance
                .log()
                .contains("another cluster or prefix, or the state topic was made anew")
        );
        instance.stop();
    };
    fill(&old, &options, 2);
    assert_rebuilt(fill(&new, "--partitions 1", 20));
    for topic in ["state", "observations"] {
        new.broker.delete(&new.topic(topic));
        wait_until("the topic to go", || {
            !new.broker.topics().contains(&new.topic(topic))
        });
    }
    assert_rebuilt(fill(&new, "--partitions 1", 100));
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_directory_that_missed_tombstones_which_are_compacted_away_is_rebuilt() {
    let deployment = Deployment::new("outdated");
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "300"),
        ("min.cleanable.dirty.ratio", "0.01"),
        ("delete.retention.ms", "2000"),
    ];
    let topic = deployment.topic("state");
    deployment.broker.create(&topic, 1, &eager);
    let on_disk = deployment.run("--state-dir state");
    Load::new(&deployment, 5).send(10);
    deployment.drain();
    on_disk.stop();

    let in_memory = deployment.run("--set stream.max_objects=1");
    let mut time = 0;
    wait_until("all but one object to be compacted away", || {
        time += 1;
        let message = format!(r#"{{"object_id": "last", "time": {time}, "value": 1}}"#);
        deployment
            .broker
            .send(&deployment.topic("input"), None, &[message.as_bytes()]);
        std::thread::sleep(Duration::from_millis(400));
        let records = deployment.broker.read(&topic);
        let mut keys = records.iter().filter_map(rdkafka::Message::key);
        keys.all(|key| key.starts_with(b"last"))
    });
    deployment.drain();
    in_memory.stop();

    let on_disk = deployment.run("--state-dir state");
    assert_eq!(on_disk.metric("loopwatch_objects"), 1.0);
    assert!(
        on_disk
            .log()
            .contains("tombstones may have been compacted away")
    );
}

/// A limit on the size of files makes a write fail as a full disk does, and needs no privileges.
#[test]
#[ignore = "needs Java and Maven"]
fn a_full_disk_stops_the_instance_and_loses_nothing() {
    let deployment = Deployment::new("full");
    let options = "--partitions 1 --state-dir state --set stream.state_cache_mib=1";
    let unlimited = deployment.command(&format!("run {options}"));
    let mut limited = Command::new("bash");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 16; exec "$@""#, "bash"]);
    limited
        .arg(unlimited.get_program())
        .args(unlimited.get_args());
    limited.envs(
        unlimited
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    let instance = Instance::start(limited.current_dir(&deployment.folder.0)).ready();
    let mut load = Load::new(&deployment, 40);
    load.during(|| instance.refusal(&["cannot use the state directory", "Nothing is lost"]));

    let instance = deployment.run(options);
    load.send(40);
    assert_exact(&deployment);
    instance.wait_for_metric("loopwatch_state_observations", load.sent);
    assert_eq!(instance.metric(REBUILDS), 0.0);
}
