//! The service when nothing goes wrong with Kafka.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use crate::deployment::Deployment;
use crate::load::Load;
use crate::support::{Finish, survey_data, survey_files, wait_until};
use crate::verifier::assert_exact;

#[test]
#[ignore = "needs Java, Maven and LOOPWATCH_SURVEY_DATA"]
fn survey_data_packets_give_one_alert_for_the_rr_lyrae() {
    let deployment = Deployment::new("packets");
    let instance = deployment.run("");
    let folders =
        ["ZTF18abdgukn", "ZTF20aaelulu"].map(|id| survey_data(&format!("packets/ztf/{id}")));
    let published = deployment
        .command("publish --topic packets.input")
        .args(folders)
        .finish()
        .records();
    assert_eq!(published[0]["messages"], 121);
    // Which points an alert has seen depends on how the partitions interleave, so here that is
    // fixed. tests/engine/suites.rs tries other orders.
    let packets = survey_files("packets/ztf/ZTF18aazxcwf").into_iter();
    let packets: Vec<_> = packets.map(|path| std::fs::read(path).unwrap()).collect();
    for partition in 0..4 {
        let share = packets.iter().skip(partition as usize).step_by(4);
        let share: Vec<_> = share.map(Vec::as_slice).collect();
        deployment
            .broker
            .send_to("packets.input", partition, None, &share);
        deployment.drain();
    }
    let input = deployment.broker.read("packets.input");
    assert!(
        input
            .iter()
            .all(|message| rdkafka::Message::key(message).is_none())
    );
    assert!((0..4).all(|number| {
        input
            .iter()
            .any(|message| rdkafka::Message::partition(message) == number)
    }));

    let [alert] = &deployment.broker.records("packets.alerts")[..] else {
        panic!("{:?}", deployment.broker.records("packets.alerts"));
    };
    assert_eq!(
        (&alert["object_id"], &alert["event"]),
        (&json!("ZTF18aazxcwf"), &json!("became_periodic"))
    );
    assert!(
        (alert["period_days"].as_f64().unwrap() - 0.6145).abs() < 0.001,
        "{alert}"
    );
    instance.wait_for_metric(r#"loopwatch_messages_total{stage="score"}"#, 224);
    assert_eq!(
        instance.json("/api/v1/objects/ZTF18aazxcwf")["observations"],
        110
    );
    for (metric, count) in [
        (r#"loopwatch_messages_total{stage="ingest"}"#, 224),
        (
            r#"loopwatch_observations_total{outcome="added"}"#,
            110 + 96 + 56,
        ),
        (r#"loopwatch_objects{status="periodic"}"#, 1),
        (r#"loopwatch_objects{status="not_periodic"}"#, 2),
        ("loopwatch_alerts_total", 1),
        ("loopwatch_messages_rejected_total", 0),
    ] {
        assert_eq!(instance.metric(metric), f64::from(count), "{metric}");
    }
    instance.stop();
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_bad_message_is_kept_with_its_cause_and_a_repeat_gives_no_score() {
    let deployment = Deployment::new("rejects");
    let instance = deployment.run("");
    let good = br#"{"object_id": "a", "time": 60000, "value": 1}"#;
    let bad = br#"{"object_id": "a", "time": "soon", "value": 1}"#;
    deployment
        .broker
        .send("rejects.input", None, &[b"Obj\x01cut", bad, good, good]);
    deployment.drain();
    let rejected = deployment.broker.records("rejects.rejected");
    let origin = |record: &Value| {
        json!([
            record["reason"],
            record["topic"],
            record["partition"],
            record["offset"]
        ])
    };
    assert_eq!(
        rejected.iter().map(origin).collect::<Value>(),
        json!([
            ["malformed", "rejects.input", 0, 0],
            ["bad_field", "rejects.input", 0, 1]
        ])
    );
    assert!(rejected[1]["cause"].as_str().unwrap().contains("soon"));
    assert_eq!(rejected[1]["value_base64"], BASE64_STANDARD.encode(bad));
    assert_eq!(deployment.broker.records("rejects.scores").len(), 1);
    assert_eq!(deployment.broker.read("rejects.state").len(), 1);
    instance.wait_for_metric("loopwatch_messages_rejected_total", 2);
}

#[test]
#[ignore = "needs Java and Maven"]
fn an_object_whose_analysis_fails_keeps_its_points_and_stalls_nothing() {
    let deployment = Deployment::new("poison");
    let instance = deployment.run("--partitions 1 --fault panic-on=agn-0002");
    let mut load = Load::new(&deployment, 4);
    load.send(100);
    instance.wait_for_metric("loopwatch_state_observations", load.sent);
    let kept = instance.json("/api/v1/objects/agn-0002")["observations"]
        .as_u64()
        .unwrap();
    instance.wait_for_metric("loopwatch_analysis_failures_total", kept as usize);
    assert_eq!(
        deployment.broker.records("poison.rejected")[0]["object_id"],
        "agn-0002"
    );
    assert_eq!(
        instance.json("/api/v1/objects/pulsator-0001")["status"],
        "periodic"
    );
}

#[test]
#[ignore = "needs Java and Maven"]
fn stages_run_apart_and_any_instance_answers_for_all() {
    let deployment = Deployment::new("apart");
    let instances =
        ["ingest", "score", "score"].map(|stage| deployment.run(&format!("--stage {stage}")));
    instances[1].wait_for_metric("loopwatch_assigned_partitions", 3);
    Load::new(&deployment, 20).send(70);
    assert_exact(&deployment);

    let alerts = deployment.broker.records("apart.alerts").len();
    for instance in &instances {
        wait_until("the others to be found", || {
            instance.json("/api/v1/objects")["total"] == 20
        });
        assert!(instance.metric("loopwatch_objects") < 20.0);
        let (mut ids, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(rest) = cursor {
            let page = instance.json(&format!("/api/v1/objects?limit=7&sort=score{rest}"));
            ids.extend(
                page["objects"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|row| row["object_id"].as_str().unwrap().to_owned()),
            );
            cursor = page["next_cursor"]
                .as_str()
                .map(|next| format!("&cursor={next}"));
        }
        assert_eq!(
            (ids.len(), std::collections::BTreeSet::from_iter(&ids).len()),
            (20, 20)
        );
        for id in &ids {
            assert_eq!(
                instance.json(&format!("/api/v1/objects/{id}"))["object_id"],
                **id
            );
        }
        assert!(
            instance
                .get("/objects/pulsator-0001")
                .1
                .contains("Folded curve")
        );
        assert_eq!(instance.get("/api/v1/objects/none").0, 404);
        wait_until("the alerts", || {
            instance.json("/api/v1/alerts")["alerts"]
                .as_array()
                .unwrap()
                .len()
                == alerts
        });
    }
}

#[test]
#[ignore = "needs Java and Maven"]
fn check_says_what_is_wrong_and_creates_nothing() {
    let deployment = Deployment::new("checked");
    let findings = deployment.command("check").finish().records();
    assert!(
        findings.len() >= 5 && findings.iter().all(|finding| finding["status"] == "ok"),
        "{findings:?}"
    );
    assert!(
        !deployment
            .broker
            .topics()
            .contains(&deployment.topic("state"))
    );

    deployment
        .command("check --set format.schemas.folder=nowhere")
        .finish()
        .failure(1, &["nowhere"]);
    deployment.broker.create(&deployment.topic("state"), 2, &[]);
    deployment
        .command("check")
        .finish()
        .failure(1, &["cleanup.policy=delete"]);
}

#[test]
fn check_names_a_broker_that_is_not_there() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string();
    let finished = crate::support::loopwatch()
        .args(["check", "--input-topic", "a", "--brokers", &silent])
        .finish();
    finished.failure(1, &["cannot reach Kafka", &silent]);
}
