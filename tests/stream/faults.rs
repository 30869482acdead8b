//! Crashes, freezes and outages under load.

use std::cmp::Ordering;
use std::thread::sleep;
use std::time::Duration;

use rdkafka::Message;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use crate::broker::Broker;
use crate::deployment::{Deployment, Store, test_with_each_store};
use crate::load::Load;
use crate::support::instance::Instance;
use crate::support::{Finish, TIMEOUT, wait_until};
use crate::verifier::{Mismatch, assert_exact, verify};

test_with_each_store!(
    five_kills_lose_and_repeat_nothing,
    thirty_kills_lose_and_repeat_nothing_long,
    an_instance_that_was_frozen_past_its_session_does_no_harm,
    a_broker_that_crashes_is_waited_for,
    state_is_restored_after_compaction,
    a_restore_waits_for_what_is_committed_behind_an_open_transaction,
    the_survey_may_be_another_cluster_with_scram_over_tls,
    a_stalled_search_keeps_its_place_in_the_group,
);

const HELD: &str = r#"loopwatch_assigned_partitions{stage="score"}"#;
const SCORED: &str = r#"loopwatch_messages_total{stage="score"}"#;

/// Kills one of three instances at a time, at a random moment after it has been seen scoring. Its
/// successor has its id or a new one; now and then a fourth joins, and later leaves cleanly.
/// `after_kill` is given the number of each round, before the successor starts.
pub fn kill_at_random(
    deployment: &Deployment,
    kills: usize,
    options: &str,
    mut after_kill: impl FnMut(usize),
) -> Result<usize, Vec<Mismatch>> {
    let seed = std::env::var("FAULT_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let start = |id: usize| {
        (
            id,
            deployment.start(&format!("{options} --set stream.instance_id=i{id}")),
        )
    };
    let mut instances: Vec<(usize, Instance)> = (0..3).map(start).collect();
    let mut load = Load::new(deployment, 40);
    load.send(40);
    load.during(|| {
        let mut fourth = None;
        for round in 0..kills {
            let (id, victim) = instances.swap_remove(random.usize(..3));
            let committed = || victim.metric(SCORED);
            let before = committed();
            wait_until("the victim to be at work", || committed() > before);
            sleep(Duration::from_millis(random.u64(..800)));
            victim.kill();
            after_kill(round);
            instances.push(start(if random.bool() { id } else { 3 + round }));
            match round % 4 {
                1 => fourth = Some(deployment.start(options)),
                3 => fourth.take().unwrap().stop(),
                _ => {}
            }
        }
    });
    // State that the last kill has lost shows only when its objects are seen again.
    load.send(5);
    verify(deployment)
}

/// Asserts that the verifier found too many or too few of an object's items in `topic`.
#[track_caller]
fn assert_mismatch(result: Result<usize, Vec<Mismatch>>, topic: &str, count: Ordering) {
    let mismatches = result.unwrap_err();
    let is_expected = |found: &Mismatch| (found.topic, found.count) == (topic, count);
    assert!(mismatches.iter().any(is_expected), "{mismatches:#?}");
}

fn five_kills_lose_and_repeat_nothing(store: Store) {
    assert!(kill_at_random(&store.deployment("kills"), 5, "", |_| {}).unwrap() > 0);
}

fn thirty_kills_lose_and_repeat_nothing_long(store: Store) {
    assert!(kill_at_random(&store.deployment("many-kills"), 30, "", |_| {}).unwrap() > 0);
}

#[test]
#[ignore = "needs Java and Maven"]
fn the_suite_fails_without_transactions() {
    let result = kill_at_random(
        &Deployment::new("no-transactions"),
        2,
        "--fault no-transactions",
        |_| {},
    );
    // A killed instance has written updates whose input it had not committed, so they come twice.
    assert_mismatch(result, "observations", Ordering::Greater);
}

#[test]
#[ignore = "needs Java and Maven"]
fn the_suite_fails_without_restores() {
    let result = kill_at_random(
        &Deployment::new("no-restore"),
        1,
        "--fault no-restore",
        |_| {},
    );
    assert_mismatch(result, "state", Ordering::Less);
}

fn an_instance_that_was_frozen_past_its_session_does_no_harm(store: Store) {
    let deployment = store.deployment("frozen");
    let (frozen, other) = (deployment.run(""), deployment.run(""));
    let mut load = Load::new(&deployment, 40);
    load.send(40);
    load.during(|| {
        frozen.wait_for_metric(HELD, 3);
        deployment.wait_for_progress();
        frozen.signal("STOP");
        other.wait_for_metric(HELD, 6);
        wait_until("the other to take over", || other.get("/readyz").0 == 200);
        deployment.wait_for_progress();
        frozen.signal("CONT");
        other.wait_for_metric(HELD, 3);
        deployment.wait_for_progress();
    });
    assert_exact(&deployment);
    assert!(frozen.metric(r#"loopwatch_rebalances_total{kind="lost"}"#) > 0.0);
}

fn a_broker_that_crashes_is_waited_for(store: Store) {
    let broker = Broker::start(&[]);
    let deployment = store.deployment_on(&broker, &broker, "outage");
    let instances = [deployment.run(""), deployment.run("")];
    let mut load = Load::new(&deployment, 20);
    load.send(40);
    load.during(|| {
        deployment.wait_for_progress();
        broker.script(&["crash"]);
        wait_until("the outage to show", || {
            instances[0].get("/readyz").0 == 503
        });
        assert_eq!(instances[0].get("/healthz").0, 200);
        broker.script(&["start"]);
        deployment.wait_for_progress();
    });
    assert_exact(&deployment);
    instances
        .map(Instance::ready)
        .into_iter()
        .for_each(Instance::stop);
}

fn state_is_restored_after_compaction(store: Store) {
    let deployment = store.deployment("compacted");
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "300"),
        ("min.cleanable.dirty.ratio", "0.01"),
    ];
    deployment
        .broker
        .create(&deployment.topic("state"), 1, &eager);
    let (first, mut load) = (deployment.run(""), Load::new(&deployment, 20));
    load.send(40);
    deployment.drain();
    let keys = || -> Vec<_> {
        deployment
            .broker
            .read(&deployment.topic("state"))
            .iter()
            .map(Message::offset)
            .collect()
    };
    let written = keys();
    load.during(|| wait_until("compaction", || !keys().starts_with(&written)));
    first.kill();

    let second = deployment.run("");
    load.send(20);
    assert_exact(&deployment);
    assert!(second.metric("loopwatch_restored_records_total") > 0.0);
}

fn a_restore_waits_for_what_is_committed_behind_an_open_transaction(store: Store) {
    let deployment = store.deployment("open");
    let (first, mut load) = (deployment.run("--partitions 1"), Load::new(&deployment, 20));
    load.send(20);
    deployment.drain();

    let other_producer: BaseProducer = deployment
        .broker
        .config()
        .set("transactional.id", "stranger")
        .set("transaction.timeout.ms", "300000")
        .create()
        .unwrap();
    other_producer.init_transactions(TIMEOUT).unwrap();
    other_producer.begin_transaction().unwrap();
    other_producer
        .send(
            BaseRecord::to(&deployment.topic("state"))
                .key("pulsator-0001")
                .payload("never committed"),
        )
        .unwrap();
    other_producer.flush(TIMEOUT).unwrap();
    load.send(30);
    deployment.drain();
    first.kill();

    let second = deployment.start("");
    wait_until("the restore to reach the transaction", || {
        second.metric("loopwatch_restore_remaining_records") > 0.0
    });
    load.send(20);
    sleep(Duration::from_secs(2));
    let (status, readiness) = second.get("/readyz");
    assert!(
        status == 503 && readiness.contains("restoring"),
        "{readiness}"
    );
    assert!(second.metric("loopwatch_restore_remaining_records") > 0.0);
    other_producer.abort_transaction(TIMEOUT).unwrap();
    assert_exact(&deployment);
}

fn the_survey_may_be_another_cluster_with_scram_over_tls(store: Store) {
    let survey = Broker::start(&["--secure"]);
    let deployment = store.deployment_on(&crate::broker::SHARED, &survey, "two");
    deployment
        .folder
        .write("right", "reader-secret\n")
        .write("wrong", "hunter2\n");
    let login = |mechanism: &str, password: &str| {
        let settings = [
            format!("brokers={}", survey.secure_address),
            format!("tls_ca_file={}", survey.folder.path("ca.pem").display()),
            format!("sasl_mechanism={mechanism}"),
            format!("password_file={password}"),
            "tls=true".to_owned(),
            "username=reader".to_owned(),
            "properties.session.timeout.ms=3000".to_owned(),
        ];
        settings
            .map(|setting| format!("--set source.kafka.{setting} "))
            .concat()
            + "--log-level trace"
    };
    let advice = ["cannot log in to Kafka", "check the username, the password"];
    let log = deployment
        .start(&login("SCRAM-SHA-512", "wrong"))
        .refusal(&advice);
    assert!(!log.contains("hunter2"));
    deployment
        .command(&format!("check {}", login("PLAIN", "wrong")))
        .finish()
        .failure(1, &advice);
    deployment
        .command(&format!("check {}", login("PLAIN", "right")))
        .finish()
        .success();

    let options = login("SCRAM-SHA-512", "right");
    let (first, mut load) = (deployment.run(&options), Load::new(&deployment, 20));
    load.send(40);
    load.during(|| {
        deployment.wait_for_progress();
        first.kill();
    });
    // Another group reads the topic from its start, so every message comes twice.
    let again = deployment.run(&format!(
        "{options} --stage ingest --set source.group_id=reader-again"
    ));
    let second = deployment.run(&options);
    again.wait_for_metric(r#"loopwatch_messages_total{stage="ingest"}"#, load.sent);
    assert_exact(&deployment);
    assert!(second.metric(r#"loopwatch_observations_total{outcome="repeated"}"#) > 0.0);
    assert!(!second.log().contains("reader-secret"));
    let mut written = survey.topics();
    written.retain(|topic| !topic.starts_with("__"));
    assert_eq!(written, [deployment.topic("input")]);
}

/// A consumer that sleeps on a full queue is thrown out of its group.
fn a_stalled_search_keeps_its_place_in_the_group(store: Store) {
    let deployment = store.deployment("stalled");
    let instance = deployment
        .run("--fault stall-while=stall --set kafka.properties.max.poll.interval.ms=3000");
    deployment.folder.write("stall", "");
    // More than the backlog holds, so that the consumer has to pause.
    let (producer, topic) = (deployment.broker.producer(), deployment.topic("input"));
    let rows: Vec<_> = (0..2000)
        .map(|_| {
            r#"{"object_id":"a","time":1,"value":1,"band":"BAND"}"#.replace("BAND", &"b".repeat(60))
        })
        .collect();
    let (message, count) = (format!("[{}]", rows.join(",")), 400);
    for _ in 0..count {
        producer
            .send(BaseRecord::<(), _>::to(&topic).payload(&message))
            .unwrap();
    }
    producer.flush(TIMEOUT).unwrap();
    instance.wait_for_metric(r#"loopwatch_messages_total{stage="ingest"}"#, count);
    sleep(Duration::from_secs(7));
    assert_eq!(instance.metric(SCORED), 0.0);
    std::fs::remove_file(deployment.folder.path("stall")).unwrap();
    instance.wait_for_metric(SCORED, count);
    for kind in ["lost", "revoked"] {
        assert_eq!(
            instance.metric(&format!(r#"loopwatch_rebalances_total{{kind="{kind}"}}"#)),
            0.0
        );
    }
}
