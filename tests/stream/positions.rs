//! Where the reading of a partition begins, and where it goes on.

use rdkafka::producer::Producer;

use crate::deployment::{Deployment, Store, test_with_each_store};
use crate::load::Load;
use crate::support::TIMEOUT;
use crate::verifier::assert_exact;

test_with_each_store!(
    a_rebalance_during_the_wait_for_offsets_repeats_nothing,
    a_client_that_goes_back_to_the_start_repeats_nothing,
);

const HELD: &str = "loopwatch_assigned_partitions";
const INGESTED: &str = r#"loopwatch_messages_total{stage="ingest"}"#;
const SCORED: &str = r#"loopwatch_messages_total{stage="score"}"#;

fn a_rebalance_during_the_wait_for_offsets_repeats_nothing(store: Store) {
    let deployment = store.deployment("unstable");
    let (first, mut load) = (deployment.run(""), Load::new(&deployment, 20));
    load.send(40);
    deployment.drain();
    first.stop();
    let before = load.sent;

    let holders = [("ingest", "input"), ("score", "observations")]
        .map(|(stage, topic)| (deployment.topic(stage), deployment.topic(topic)))
        .map(|(group, topic)| deployment.broker.hold_offsets(&group, &topic));
    let second = deployment.start("");
    second.wait_for_metric(HELD, 4 + 6);
    let third = deployment.start("");
    third.wait_for_metric(HELD, 2 + 3);
    for holder in holders {
        holder.abort_transaction(TIMEOUT).unwrap();
    }
    load.send(20);
    assert_exact(&deployment);
    for read in [INGESTED, SCORED] {
        let count = second.metric(read) + third.metric(read);
        assert!(count <= (load.sent - before) as f64, "{read} is {count}");
    }
}

fn a_client_that_goes_back_to_the_start_repeats_nothing(store: Store) {
    let deployment = store.deployment("rewound");
    let mut load = Load::new(&deployment, 20);
    // So that it goes back both before the group has any offset, and after.
    load.send(30);
    let instance = deployment.run("--fault rewind");
    deployment.drain();
    load.send(30);
    assert_exact(&deployment);
    for read in [INGESTED, SCORED] {
        instance.wait_for_metric(read, load.sent);
    }
    assert!(instance.log().contains("skipping what has been read"));
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_topic_that_is_made_anew_is_read_from_its_start() {
    let deployment = Deployment::new("anew");
    let instance = deployment.run("--set kafka.properties.session.timeout.ms=30000");
    let (mut old, input) = (Load::new(&deployment, 20), deployment.topic("input"));
    old.send(5);
    deployment.drain();

    // It sleeps through the change, and so keeps its partitions and their old offsets.
    instance.signal("STOP");
    deployment.broker.delete(&input);
    deployment.broker.create(&input, 4, &[]);
    let mut new = Load::new(&deployment, 20);
    new.send(2);
    instance.signal("CONT");
    instance.wait_for_metric(INGESTED, old.sent + new.sent);
}
