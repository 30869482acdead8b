//! `loopwatch resend`.

use loopwatch::stream::stored::UpdateRecord;
use rdkafka::Message;
use serde_json::json;

use crate::deployment::Deployment;
use crate::support::Finish;

#[test]
#[ignore = "needs Java and Maven"]
fn rejected_messages_are_sent_again_once_the_config_is_mended() {
    let deployment = Deployment::new("resend");
    let message = |id: &str, padding: usize| {
        json!({"object_id": id, "when": 60_000, "value": 1, "note": "x".repeat(padding)})
            .to_string()
    };
    let messages = [
        message("expired", 600_000),
        message("large", 600_000),
        message("small", 0),
    ];
    let mut payloads: Vec<_> = messages.iter().map(String::as_bytes).collect();
    payloads.push(b"\x01 no format at all");
    deployment.broker.send("resend.input", None, &payloads);
    let instance = deployment.run("");
    instance.wait_for_metric("loopwatch_messages_rejected_total", 4);
    deployment
        .folder
        .write("archive.json", message("archived", 0));
    deployment
        .command("publish archive.json --topic resend.input --muted")
        .finish();
    instance.wait_for_metric("loopwatch_messages_rejected_total", 5);
    deployment.broker.expire("resend.input", 1);

    let resend = |options: &str| {
        let counts = deployment
            .command(&format!("resend {options}"))
            .finish()
            .records()
            .remove(0);
        ["resent", "still_rejected", "truncated"].map(|name| counts[name].as_u64().unwrap())
    };
    let mended = "--set format.fields.time=when";
    assert_eq!(resend(""), [0, 4, 1]);
    assert_eq!(
        resend(&format!("{mended} --reason unknown_format")),
        [0, 1, 0]
    );
    assert_eq!(resend(&format!("{mended} --dry-run")), [3, 1, 1]);
    assert!(deployment.broker.read("resend.observations").is_empty());
    for _ in 0..2 {
        assert_eq!(resend(mended), [3, 1, 1]);
    }
    deployment.drain();
    instance.wait_for_metric("loopwatch_objects", 3);
    assert_eq!(deployment.broker.records("resend.scores").len(), 3);
    for record in deployment.broker.read("resend.observations") {
        let update = UpdateRecord::decode(record.key(), record.payload().unwrap())
            .unwrap()
            .update;
        assert_eq!(update.muted, update.object_id == "archived");
    }
    deployment
        .command("resend --prefix elsewhere")
        .finish()
        .failure(1, &["elsewhere.rejected"]);
}
