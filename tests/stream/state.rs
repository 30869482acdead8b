//! The state over the years: moved, refused, and forgotten.

use rdkafka::Message;

use crate::deployment::{Deployment, Store, test_with_each_store};
use crate::load::Load;
use crate::support::Finish;

test_with_each_store!(objects_expire_with_a_tombstone_a_metric_and_a_warning,);

#[test]
#[ignore = "needs Java and Maven"]
fn an_export_moves_the_state_to_more_partitions_and_other_settings() {
    let (old, new) = (Deployment::new("before"), Deployment::new("after"));
    let (instance, mut load) = (old.run("--partitions 2"), Load::new(&old, 10));
    load.send(80);
    old.drain();
    instance.wait_for_metric("loopwatch_state_observations", load.sent);
    let star = instance.json("/api/v1/objects/pulsator-0001");
    instance.stop();
    // These are ingested and not yet scored.
    let ingest = old.run("--stage ingest");
    old.broker.send(
        "before.input",
        None,
        &[br#"{"object_id": "late", "time": 60000, "value": 1}"#],
    );
    ingest.wait_for_metric("loopwatch_messages_total", 1);

    let file = new.folder.path("backup");
    let moved = old.command("state export").arg(&file).finish().records();
    assert_eq!(
        moved,
        [serde_json::json!({"objects": 10, "observations": load.sent, "pending_updates": 1})]
    );
    old.command("state import")
        .arg(&file)
        .finish()
        .failure(1, &["Choose another --prefix"]);
    let bytes = std::fs::read(&file).unwrap();
    new.folder.write("cut", &bytes[..bytes.len() - 3]);
    new.command("state import cut")
        .finish()
        .failure(1, &["damaged"]);
    assert_eq!(
        new.command("state import backup --partitions 5")
            .finish()
            .records(),
        moved
    );

    let instance = new.run("--set analysis.min_period_days=0.1");
    instance.wait_for_metric("loopwatch_state_observations", load.sent + 1);
    assert_eq!(instance.json("/api/v1/objects/pulsator-0001"), star);
    assert_eq!(instance.json("/api/v1/status")["partitions"], 5);
    assert!(new.broker.read("after.alerts").is_empty());
}

#[test]
#[ignore = "needs Java and Maven"]
fn other_partitions_or_a_newer_format_are_refused_with_advice() {
    let deployment = Deployment::new("refused");
    let instance = deployment.run("--partitions 1");
    Load::new(&deployment, 2).send(10);
    deployment.drain();
    instance.stop();
    deployment
        .start("--partitions 3")
        .refusal(&["has 1 partitions", "loopwatch state export"]);

    let mut newer = deployment.broker.read("refused.state")[0]
        .payload()
        .unwrap()
        .to_vec();
    newer[1] += 1;
    deployment
        .broker
        .send("refused.state", Some("future"), &[&newer]);
    deployment
        .start("")
        .refusal(&["newer release", "Run that release"]);

    ["state", "observations"]
        .iter()
        .for_each(|name| deployment.broker.grow(&deployment.topic(name), 2));
    deployment
        .start("")
        .refusal(&["has changed", "loopwatch state export"]);
}

fn objects_expire_with_a_tombstone_a_metric_and_a_warning(store: Store) {
    let deployment = store.deployment("expiry");
    let instance = deployment.run("--partitions 1 --set stream.max_objects=3");
    Load::new(&deployment, 10).send(60);
    deployment.drain();
    instance.wait_for_metric("loopwatch_objects", 3);
    assert!(instance.metric(r#"loopwatch_objects_expired_total{reason="max_objects"}"#) >= 7.0);
    assert!(instance.log().contains("stream.max_objects"));
    instance.stop();

    let instance = deployment.run("--set stream.expire_after_days=0.00001");
    instance.wait_for_metric(r#"loopwatch_objects_expired_total{reason="idle"}"#, 3);
    for name in ["state", "scores"] {
        let messages = deployment.broker.read(&deployment.topic(name));
        let last: std::collections::BTreeMap<_, _> = messages
            .iter()
            .map(|message| (message.key(), message.payload()))
            .collect();
        assert!(
            last.keys()
                .filter(|key| str::from_utf8(key.unwrap()).is_ok())
                .count()
                == 10
                && last.values().all(Option::is_none),
            "{name}"
        );
    }
}
