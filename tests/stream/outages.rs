//! Outages that last for days, of the service or of the survey.

use serde_json::json;

use crate::broker::{Broker, SHARED};
use crate::deployment::Deployment;
use crate::support::{Finish, wait_until};

const INGESTED: &str = r#"loopwatch_messages_total{stage="ingest"}"#;
const MISSED: &str = r#"loopwatch_messages_missed_total{stage="ingest"}"#;

/// Sends so many messages to partition 0, each about an object of its own.
fn send(broker: &Broker, topic: &str, name: &str, count: usize) {
    let message =
        |number| json!({"object_id": format!("{name}{number}"), "time": 1, "value": 1}).to_string();
    let messages: Vec<_> = (0..count).map(message).collect();
    broker.send(
        topic,
        None,
        &messages.iter().map(String::as_bytes).collect::<Vec<_>>(),
    );
}

#[test]
#[ignore = "needs Java and Maven"]
fn deleted_messages_are_counted_once_even_if_the_groups_offsets_have_expired() {
    let deployment = Deployment::new("missed");
    let (broker, input) = (deployment.broker, deployment.topic("input"));
    // What was deleted before the first start was never ours to read.
    send(broker, &input, "a", 5);
    broker.expire(&input, 2);
    let instance = deployment.run("");
    instance.wait_for_metric(INGESTED, 3);
    assert_eq!(instance.metric(MISSED), 0.0);
    instance.stop();

    send(broker, &input, "b", 10);
    broker.expire(&input, 12);
    broker.forget("missed.ingest");
    let instance = deployment.run("");
    instance.wait_for_metric(INGESTED, 3);
    assert_eq!(instance.metric(MISSED), 7.0);
    instance.stop();

    // No message follows these, which would show the gap.
    send(broker, &input, "c", 4);
    broker.expire(&input, 19);
    for missed in [4.0, 0.0] {
        let instance = deployment.run("");
        deployment.drain();
        assert_eq!(instance.metric(MISSED), missed);
        instance.stop();
    }
}

#[test]
#[ignore = "needs Java and Maven"]
fn nights_that_were_left_unfinished_are_read_after_a_restart() {
    let deployment = Deployment::new("unfinished");
    let broker = deployment.broker;
    let night = |day: u8, count| {
        let topic = format!("late_202601{day:02}");
        broker.create(&topic, 1, &[]);
        send(broker, &topic, &topic, count);
        topic
    };
    let run = |today: &str| {
        deployment.folder.write("today", today);
        deployment.run("--input-topic late_%Y%m%d --set source.past_nights=1 --fault date-in=today")
    };
    let [_too_old, _finished, begun] = [night(1, 100), night(4, 1), night(5, 2)];
    let instance = run("2026-01-05");
    instance.wait_for_metric(INGESTED, 3);
    instance.stop();

    send(broker, &begun, "more", 10);
    night(6, 20);
    broker.expire(&night(7, 40), 40);
    let instance = run("2026-01-15");
    instance.wait_for_metric("loopwatch_objects", 33);
    instance.wait_for_metric("loopwatch_input_topics", 0);
    assert_eq!(
        (instance.metric(INGESTED), instance.metric(MISSED)),
        (30.0, 40.0)
    );
    instance.stop();

    // Even with no offsets, a night that was never begun is read, and a finished one is not.
    broker.forget("unfinished.ingest");
    night(16, 5);
    let instance = run("2026-01-30");
    instance.wait_for_metric("loopwatch_objects", 38);
    instance.wait_for_metric("loopwatch_input_topics", 0);
    assert_eq!(
        (instance.metric(INGESTED), instance.metric(MISSED)),
        (5.0, 0.0)
    );
}

#[test]
#[ignore = "needs Java and Maven"]
fn an_outage_at_the_survey_leaves_the_instances_ready() {
    let survey = Broker::start(&[]);
    let deployment = Deployment::on(&SHARED, &survey, "away");
    let options = format!(
        "--set source.kafka.brokers={} --set source.kafka.properties.session.timeout.ms=3000",
        survey.address
    );
    let first = deployment.run(&options);
    send(&survey, "away.input", "a", 1);
    first.wait_for_metric("loopwatch_objects", 1);

    survey.script(&["crash"]);
    wait_until("the outage to show", || {
        let (status, body) = first.get("/readyz");
        assert_eq!(status, 200, "{body}");
        body.contains("waiting_for_survey") && body.contains(&survey.address)
    });
    assert_eq!(first.metric("loopwatch_waiting_for_survey"), 1.0);
    first.stop();
    let second = deployment.run(&options);
    assert_eq!(second.get("/api/v1/objects/a0").0, 200);

    survey.script(&["start"]);
    send(&survey, "away.input", "b", 1);
    second.wait_for_metric("loopwatch_objects", 2);
    second.wait_for_metric("loopwatch_waiting_for_survey", 0);
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_group_that_strangers_may_share_is_warned_of_and_kept() {
    let deployment = Deployment::new("shared");
    let source = format!("--set source.kafka.brokers={}", SHARED.address);
    for (group, is_warned) in [
        ("null", true),
        ("loopwatch", true),
        ("my-observatory", false),
    ] {
        let check = format!("check {source} --set source.group_id={group}");
        let findings = deployment.command(&check).finish().records();
        let warned = findings
            .iter()
            .any(|found| found["check"] == "group" && found["status"] == "warning");
        assert_eq!(warned, is_warned, "{findings:?}");
    }
    let instance = deployment.run(&source);
    assert!(
        instance
            .log()
            .contains("may also read as the group shared.ingest")
    );
    assert_eq!(SHARED.members("shared.ingest"), Some(1));
}
