//! Faults of the brokers, on a cluster of three under load.

use std::time::Duration;

use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use crate::broker::Broker;
use crate::deployment::Deployment;
use crate::group::{GROUP_OFFSETS, Group, TRANSACTION_LOG};
use crate::load::Load;
use crate::support::folder::Folder;
use crate::support::instance::Instance;
use crate::support::{TIMEOUT, wait_until};
use crate::verifier::assert_exact;

/// Runs `faults` on two instances, and asserts that nothing was lost or repeated.
fn survive(prefix: &str, faults: impl FnOnce(&mut Group, &Broker)) {
    let cluster = Broker::start(&["--cluster"]);
    let deployment = Deployment::on(&cluster, &cluster, prefix);
    let (mut group, mut load) = (Group::start(&deployment, 2), Load::new(&deployment, 20));
    load.night = Duration::from_millis(400);
    load.send(40);
    load.during(|| {
        group.wait_for_scores();
        faults(&mut group, &cluster);
        group.wait_for_scores();
    });
    assert_exact(&deployment);
    group.stop();
}

/// Kills the leader of `topic` inside a transaction of `stage`. The work must go on without it.
fn crash_leader(group: &Group, topic: &str, stage: &str) {
    let cluster = group.deployment.broker;
    let leader = cluster.leader(topic);
    group.in_transaction(stage, || drop(cluster.script(&["crash", &leader])));
    cluster.wait_for_replicas("", 2);
    assert_ne!(cluster.leader(topic), leader);
    group.wait_for_scores();
    group.restore_brokers();
}

#[test]
#[ignore = "needs Java and Maven"]
fn leaders_and_coordinators_may_die_in_the_middle_of_a_transaction() {
    survive("leaders", |group, _| {
        for topic in ["leaders.state", TRANSACTION_LOG, GROUP_OFFSETS] {
            crash_leader(group, topic, "score");
        }
    });
}

#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn they_may_die_in_a_transaction_of_the_ingest_stage_long() {
    survive("ingest", |group, _| {
        for topic in [
            "ingest.input",
            "ingest.observations",
            TRANSACTION_LOG,
            GROUP_OFFSETS,
        ] {
            crash_leader(group, topic, "ingest");
        }
    });
}

#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn a_rolling_restart_loses_and_repeats_nothing_long() {
    survive("rolling", |group, cluster| {
        for id in ["1", "2", "3"] {
            cluster.script(&["shutdown", id]);
            group.wait_for_scores();
            group.restore_brokers();
        }
    });
}

#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn a_frozen_coordinator_is_left_behind_and_does_no_harm_when_it_wakes_long() {
    survive("frozen", |group, cluster| {
        for topic in [TRANSACTION_LOG, GROUP_OFFSETS] {
            let leader = cluster.leader(topic);
            group.in_transaction("score", || drop(cluster.script(&["freeze", &leader])));
            cluster.wait_for_replicas("", 2);
            group.wait_for_scores();
            cluster.script(&["thaw", &leader]);
            group.restore_brokers();
        }
    });
}

#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn too_few_replicas_hold_the_service_up_until_they_are_back_long() {
    survive("replicas", |group, cluster| {
        group.in_transaction("score", || drop(cluster.script(&["crash", "1", "2"])));
        cluster.wait_for_replicas("", 1);
        let instances = || group.instances.iter().map(|(_, instance)| instance);
        wait_until("the outage to show", || {
            instances().any(|each| each.get("/readyz").0 == 503)
        });
        assert!(instances().all(|each| each.get("/healthz").0 == 200));
        group.restore_brokers();
    });
}

/// An open transaction makes the new owner ask for its offsets again and again, so the coordinator
/// dies while it is asking.
#[test]
#[ignore = "needs Java and Maven, and takes minutes"]
fn the_coordinator_may_die_while_a_new_owner_fetches_its_offsets_long() {
    survive("fetch", |group, cluster| {
        group.instances.clear();
        let members = || cluster.members("fetch.score");
        wait_until("the group to be empty", || members() == Some(0));
        let holder = cluster.hold_offsets("fetch.score", "fetch.observations");
        group.add(7);
        group.instances[0]
            .1
            .wait_for_metric(r#"loopwatch_assigned_partitions{stage="score"}"#, 6);
        cluster.script(&["crash", &cluster.leader(GROUP_OFFSETS)]);
        cluster.wait_for_replicas("", 2);
        holder.abort_transaction(TIMEOUT).unwrap();
        group.wait_for_scores();
        group.restore_brokers();
    });
}

/// librdkafka never starts a partition whose offset it failed to fetch. Only its own mock broker
/// can be told to fail exactly that request.
#[test]
fn partitions_whose_offsets_could_not_be_fetched_are_read_after_all() {
    let mock = MockCluster::new(1).unwrap();
    mock.create_topic("input", 2, 1).unwrap();
    let producer: BaseProducer = rdkafka::ClientConfig::new()
        .set("bootstrap.servers", mock.bootstrap_servers())
        .create()
        .unwrap();
    for partition in 0..2 {
        let message = r#"{"object_id": "star", "time": 1, "value": 1}"#;
        producer
            .send(
                BaseRecord::<(), _>::to("input")
                    .partition(partition)
                    .payload(message),
            )
            .unwrap();
    }
    producer.flush(TIMEOUT).unwrap();
    let errors = [RDKafkaRespErr::RD_KAFKA_RESP_ERR_UNKNOWN; 5000];
    mock.request_errors(RDKafkaApiKey::OffsetFetch, &errors);

    let folder = Folder::new();
    let instance = Instance::start(&mut folder.command(&format!(
        "run --brokers {} --input-topic input --stage ingest \
         --set kafka.properties.session.timeout.ms=6000",
        mock.bootstrap_servers()
    )));
    wait_until("the fetch to fail", || {
        instance
            .get("/readyz")
            .1
            .contains("cannot read the offsets")
    });
    mock.clear_request_errors(RDKafkaApiKey::OffsetFetch);
    instance.wait_for_metric(r#"loopwatch_messages_total{stage="ingest"}"#, 2);
    assert!(instance.log().contains("joining the group again"));
}
