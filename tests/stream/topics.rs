//! How our topics are created, and what is refused or warned of in those that exist.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::broker::Broker;
use crate::deployment::Deployment;
use crate::support::{Finish, wait_until};

// The codes of Kafka's protocol.
const ALL: u8 = 2;
const DESCRIBE_CONFIGS: u8 = 10;
const DENY: u8 = 2;
const ALLOW: u8 = 3;

/// Gives the user `reader` an ACL on the topics that begin with `prefix`. The client library has
/// no call for it, so this writes a CreateAcls request of version 1.
fn add_acl(broker: &Broker, prefix: &str, operation: u8, permission: u8) {
    let text = |text: &str| [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat();
    let (header, one_topic, prefixed) = ([0, 30, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2], [4]);
    let parts: [&[u8]; 8] = [
        &header,
        &text("test"),
        &one_topic,
        &text(prefix),
        &prefixed,
        &text("User:reader"),
        &text("*"),
        &[operation, permission],
    ];
    let request = parts.concat();
    let mut stream = TcpStream::connect(&broker.address).unwrap();
    stream
        .write_all(&[&(request.len() as u32).to_be_bytes()[..], &request].concat())
        .unwrap();
    let mut answer = [0; 18];
    stream.read_exact(&mut answer).unwrap();
    assert_eq!(answer[16..], [0, 0], "the error code");
}

fn warnings(deployment: &Deployment, options: &str) -> String {
    let findings = deployment
        .command(&format!("check {options}"))
        .finish()
        .records();
    let warnings = findings.iter().filter(|found| found["status"] == "warning");
    warnings
        .map(|found| found["detail"].as_str().unwrap())
        .collect()
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_compacted_alerts_topic_is_refused_and_a_compacted_rejected_topic_is_warned_of() {
    let deployment = Deployment::new("policy");
    let compact = [("cleanup.policy", "compact")];
    deployment.broker.create("policy.rejected", 1, &compact);
    assert!(warnings(&deployment, "").contains("policy.rejected has cleanup.policy=compact"));
    deployment.broker.create("policy.alerts", 1, &compact);
    deployment
        .start("")
        .refusal(&["policy.alerts has cleanup.policy=compact"]);
}

#[test]
#[ignore = "needs Java, Maven and openssl"]
fn a_user_with_few_rights_is_told_what_is_not_checked_or_kept() {
    let broker = Broker::start(&["--secure"]);
    let deployment = Deployment::on(&broker, &broker, "rights");
    add_acl(&broker, "rights.", ALL, ALLOW);
    add_acl(&broker, "rights.", DESCRIBE_CONFIGS, DENY);
    add_acl(&broker, "rights.checkpoints", ALL, DENY);
    let login = format!(
        "--brokers {} --set kafka.tls=true --set kafka.tls_ca_file={} --set kafka.sasl_mechanism=PLAIN \
         --set kafka.username=reader --set kafka.password=reader-secret",
        broker.secure_address,
        broker.folder.path("ca.pem").display()
    );
    let instance = deployment.run(&login);
    broker.send(
        "rights.input",
        Some("star"),
        &[br#"{"time": 1, "value": 1}"#],
    );
    instance.wait_for_metric("loopwatch_objects", 1);
    let unchecked = "cannot check cleanup.policy";
    assert!(
        instance.log().contains(unchecked)
            && instance.log().contains("going on without checkpoints")
    );
    assert!(warnings(&deployment, &login).contains(unchecked));
}

#[test]
#[ignore = "needs Java and Maven"]
fn topics_get_three_replicas_even_if_a_broker_is_down_at_the_first_start() {
    let cluster = Broker::start(&["--cluster"]);
    let deployment = Deployment::on(&cluster, &cluster, "first");
    cluster.script(&["crash", "3"]);
    cluster.wait_for_replicas("", 2);
    let instance = deployment.start("");
    wait_until("the topics", || {
        instance.log().contains("connected to Kafka")
    });
    cluster.script(&["start"]);
    for name in [
        "state",
        "observations",
        "scores",
        "alerts",
        "rejected",
        "checkpoints",
    ] {
        let found = cluster.describe(&deployment.topic(name), "min.insync.replicas");
        assert_eq!(found, ("2".to_owned(), 3), "{name}");
    }
    assert_eq!(warnings(&deployment, ""), "");

    let thin = "--prefix thin --set stream.replication_factor=1";
    let instance = deployment.run(thin);
    assert!(
        instance
            .log()
            .contains("thin.state has 1 of the 3 replicas")
    );
}
