//! Nightly topics, archives, and a schema registry that is away.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use loopwatch::formats::plain_json;
use loopwatch::simulate::{Kind, Survey};
use serde_json::json;

use crate::deployment::Deployment;
use crate::support::{Finish, wait_until};

/// A pattern that gathers every old night starves the live one.
#[test]
#[ignore = "needs Java and Maven"]
fn nights_are_followed_through_midnight_past_old_and_missing_ones() {
    let deployment = Deployment::new("nights");
    let night = |date: &str| {
        let topic = format!("ztf_{date}_programid1");
        deployment.broker.create(&topic, 1, &[]);
        let message = json!({"object_id": date, "time": 60000, "value": 1}).to_string();
        deployment.broker.send(&topic, None, &[message.as_bytes()]);
    };
    (1..=12).for_each(|day| night(&format!("202512{day:02}")));
    ["20251229", "20251231"]
        .map(night)
        .into_iter()
        .for_each(drop);
    deployment.folder.write("today", "2025-12-31");
    let instance = deployment.run(
        "--input-topic ztf_%Y%m%d_programid1 --set source.past_nights=2 --fault date-in=today",
    );
    instance.wait_for_metric("loopwatch_objects", 2);

    night("20260101");
    instance.wait_for_metric("loopwatch_objects", 3);
    deployment.folder.write("today", "2026-01-03");
    night("20260103");
    instance.wait_for_metric("loopwatch_objects", 4);
    instance.wait_for_metric("loopwatch_input_topics", 2);
    assert_eq!(
        instance.metric(r#"loopwatch_messages_total{stage="ingest"}"#),
        4.0
    );
    assert!(
        !deployment
            .broker
            .topics()
            .contains(&"ztf_20251230_programid1".to_owned())
    );
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_muted_archive_sets_the_status_and_raises_no_alert() {
    let deployment = Deployment::new("archive");
    let mut survey = Survey::of_kinds(1, [Kind::Pulsator]);
    let updates = (0..100).flat_map(|_| survey.next_night());
    deployment.folder.write(
        "old.jsonl",
        updates
            .map(|update| plain_json(&update))
            .collect::<Vec<_>>()
            .join(&b'\n'),
    );
    let instance = deployment.run("");
    deployment
        .command("publish old.jsonl --topic archive.input --muted")
        .finish()
        .success();
    deployment.drain();
    instance.wait_for_metric(r#"loopwatch_objects{status="periodic"}"#, 1);
    assert!(deployment.broker.read("archive.alerts").is_empty());
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_registry_that_is_away_delays_messages_and_rejects_none() {
    let deployment = Deployment::new("registry");
    let address = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let instance = deployment.run(&format!(
        "--set format.schemas.registry_url=http://{address} --set format.schemas.registry_wait_seconds=0"
    ));
    let framed = |id: u8| {
        [
            &[0, 0, 0, 0, id][..],
            &60_000_f64.to_le_bytes(),
            &1_f64.to_le_bytes(),
        ]
        .concat()
    };
    deployment
        .broker
        .send("registry.input", Some("star"), &[&framed(7), &framed(8)]);
    wait_until("the outage to show", || {
        instance.get("/readyz").1.contains("cannot get schema 7")
    });
    assert_eq!(instance.metric("loopwatch_messages_total"), 0.0);

    let registry = TcpListener::bind(address).unwrap();
    let fields = ["time", "value"].map(|name| json!({"name": name, "type": "double"}));
    let schema = json!({"type": "record", "name": "point", "fields": fields}).to_string();
    for (id, status, body) in [
        (7, 503, json!({})),
        (7, 200, json!({"schema": schema})),
        (8, 404, json!({"error_code": 40403})),
    ] {
        let (mut stream, _) = registry.accept().unwrap();
        let request: Vec<_> = BufReader::new(&stream)
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .collect();
        assert_eq!(request[0], format!("GET /schemas/ids/{id} HTTP/1.1"));
        write!(
            stream,
            "HTTP/1.1 {status} -\r\nConnection: close\r\n\r\n{body}"
        )
        .unwrap();
    }
    deployment.drain();
    assert_eq!(
        deployment.broker.records("registry.scores")[0]["object_id"],
        "star"
    );
    let rejected = deployment.broker.records("registry.rejected");
    assert_eq!(
        (rejected.len(), &rejected[0]["reason"]),
        (1, &json!("unknown_schema"))
    );
    instance.ready().stop();
}

#[test]
#[ignore = "needs Java and Maven"]
fn novelty_survives_the_topics_and_splits_the_alert_counter() {
    let deployment = Deployment::new("novelty");
    let mut survey = Survey::of_kinds(2, [Kind::NewVariable, Kind::Pulsator]);
    let updates = (0..160).flat_map(|_| survey.next_night());
    let lines: Vec<_> = updates.map(|update| plain_json(&update)).collect();
    deployment.folder.write("stars.jsonl", lines.join(&b'\n'));
    let instance = deployment.run("");
    deployment
        .command("publish stars.jsonl --topic novelty.input")
        .finish()
        .success();
    for (novelty, count) in [("new_variable", 1), ("unknown", 1), ("onset", 0)] {
        let labels = format!(r#"event="became_periodic",novelty="{novelty}""#);
        instance.wait_for_metric(&format!("loopwatch_alerts_total{{{labels}}}"), count);
    }
    assert_eq!(
        instance.metric(r#"loopwatch_alerts_total{event="became_periodic"}"#),
        2.0
    );
}
