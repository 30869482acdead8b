//! The state topic and the backups of each format, as they were written.
//!
//! `topics-1.jsonl` and `backup-1.bin` come from a run of release 0.1.0 on a real broker with two
//! partitions. It was sent the `nights` of `star`, `short` and `expired`, and had forgotten the
//! last of these. The nights from 100 to 104 of `star` were ingested and not yet scored.
//!
//! Until format 2 is released, this writes its fixtures again:
//!
//!     WRITE_FIXTURES=2 cargo test --test stream upgrade::version_2

use std::fs;
use std::ops::Range;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use loopwatch::engine::{Engine, Object, Status};
use loopwatch::series::{Observation, Update};
use loopwatch::store::{ChangelogRecord, ObjectEntry, PartitionStore};
use loopwatch::stream::stored::{BackupReader, BackupRecord, BackupWriter, StateRecord};
use rdkafka::producer::{BaseRecord, Producer};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::deployment::{Deployment, Store, test_with_each_store};
use crate::support::{Finish, TIMEOUT, repository};
use crate::verifier::restore;

test_with_each_store!(topics_of_version_1_open_whole_and_go_on);

/// Every object of the fixtures has a period of 5.3 days.
fn nights(nights: Range<u32>) -> Vec<Observation> {
    let observation = |night: u32| {
        let time = 60_000.0 + f64::from(night) + f64::from(night * night % 7) / 64.0;
        let value = (1000.0 * (std::f64::consts::TAU * time / 5.3).sin()).round();
        Observation::new(time, "g", value, Some(64.0))
    };
    nights.map(observation).collect()
}

/// A line of a `.jsonl` fixture, with the key and the value in Base64.
#[derive(Serialize, Deserialize)]
struct TopicRecord {
    topic: String,
    partition: i32,
    key: String,
    value: Option<String>,
}

impl TopicRecord {
    fn read_all(name: &str) -> Vec<Self> {
        let text = fs::read_to_string(fixture(name)).unwrap();
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    fn bytes(&self) -> (Vec<u8>, Option<Vec<u8>>) {
        let decode = |text: &String| BASE64_STANDARD.decode(text).unwrap();
        (decode(&self.key), self.value.as_ref().map(decode))
    }
}

fn fixture(name: &str) -> std::path::PathBuf {
    repository("tests/stream/fixtures").join(name)
}

/// Runs the service on the state of the version 1 fixtures, adds a night, and restores it again.
fn assert_goes_on(deployment: &Deployment) {
    let instance = deployment.run("");
    instance.wait_for_metric("loopwatch_state_observations", 105 + 3);
    let seen = &nights(105..106)[0];
    let message = json!({"object_id": "star", "time": seen.time, "band": "g", "value": seen.value, "error": 64});
    deployment.broker.send(
        &deployment.topic("input"),
        None,
        &[message.to_string().as_bytes()],
    );
    instance.wait_for_metric("loopwatch_state_observations", 106 + 3);
    instance.stop();

    let instance = deployment.run("");
    for (id, count) in [("star", 106), ("short", 3)] {
        let object = instance.json(&format!("/api/v1/objects/{id}"));
        let points = object["light_curve"].as_array().unwrap().iter();
        let points = points.map(|point| (point["time"].as_f64(), point["value"].as_f64()));
        assert!(
            points.eq(nights(0..count)
                .iter()
                .map(|seen| (Some(seen.time), Some(seen.value))))
        );
    }
    let periodic = instance.json("/api/v1/objects?status=periodic");
    assert!((periodic["objects"][0]["period_days"].as_f64().unwrap() - 5.3).abs() < 0.01);
    assert_eq!(instance.get("/api/v1/objects/expired").0, 404);
    assert!(
        deployment
            .broker
            .read(&deployment.topic("alerts"))
            .is_empty()
    );
    let exported = deployment.command("state export again").finish().records();
    assert_eq!(
        exported,
        [json!({"objects": 2, "observations": 106 + 3, "pending_updates": 0})]
    );
}

fn topics_of_version_1_open_whole_and_go_on(store: Store) {
    let deployment = store.deployment("upgraded");
    let (broker, producer) = (deployment.broker, deployment.broker.producer());
    broker.create(
        &deployment.topic("state"),
        2,
        &[("cleanup.policy", "compact")],
    );
    broker.create(&deployment.topic("observations"), 2, &[]);
    for record in TopicRecord::read_all("topics-1.jsonl") {
        let (topic, (key, value)) = (deployment.topic(&record.topic), record.bytes());
        let record = BaseRecord {
            payload: value.as_deref(),
            ..BaseRecord::to(&topic).partition(record.partition).key(&key)
        };
        producer.send(record).unwrap();
    }
    producer.flush(TIMEOUT).unwrap();
    assert_goes_on(&deployment);
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_backup_of_version_1_opens_whole_and_goes_on() {
    let deployment = Store::Disk.deployment("imported");
    let mut import = deployment.command("state import --partitions 3");
    import.arg(fixture("backup-1.bin")).finish().success();
    assert_goes_on(&deployment);
}

#[test]
fn version_2_opens_whole_and_goes_on() {
    let mut engine = Engine::new(Default::default(), Default::default()).unwrap();
    if std::env::var("WRITE_FIXTURES").is_ok_and(|version| version == "2") {
        write_version_2(&mut engine);
    }
    let records: Vec<_> = TopicRecord::read_all("topics-2.jsonl")
        .iter()
        .map(TopicRecord::bytes)
        .collect();
    assert!(records.len() > 2, "the fixture has blocks");
    let objects = restore(
        records
            .iter()
            .map(|(key, value)| (Some(&key[..]), value.as_deref())),
    );
    let restored = objects.get("star").unwrap().unwrap();

    let mut backup = BackupReader::new(fs::File::open(fixture("backup-2.bin")).unwrap()).unwrap();
    let Some(BackupRecord::State(exported)) = backup.next_record().unwrap() else {
        panic!("the backup begins with an object");
    };
    assert_eq!(
        (exported.partition_count, backup.next_record()),
        (2, Ok(None))
    );
    for entry in [&restored, &exported.entry] {
        let mut object = entry.object.clone();
        assert_eq!(entry.updated_at, 1_700_000_000);
        assert_eq!(
            Vec::from_iter(object.window().observations()),
            nights(0..160)
        );
        let stored = engine.last_score("star", &object);
        let outcome = engine.update(&mut object, &Update::new("star", nights(160..161)));
        assert_eq!(outcome.alert, None);
        for score in [stored, outcome.score.unwrap()] {
            assert_eq!(score.status, Status::Periodic);
            assert!((score.ephemeris.period_days.unwrap() - 5.3).abs() < 0.01);
        }
    }
}

fn write_version_2(engine: &mut Engine) {
    let mut object = Object::default();
    for night in 0..160 {
        engine.update(&mut object, &Update::new("star", nights(night..night + 1)));
    }
    let entry = ObjectEntry::new("star", 1_700_000_000, object);
    let records = ChangelogRecord::for_update(None, &entry, 2, || Ok::<_, ()>(Vec::new()));
    let line = |record: ChangelogRecord| {
        let record = TopicRecord {
            topic: "state".to_owned(),
            partition: loopwatch::store::partition_of(&record.key, 2),
            key: BASE64_STANDARD.encode(record.key),
            value: record.value.map(|value| BASE64_STANDARD.encode(value)),
        };
        serde_json::to_string(&record).unwrap() + "\n"
    };
    let lines: String = records.unwrap().into_iter().map(line).collect();
    fs::write(fixture("topics-2.jsonl"), lines).unwrap();
    let mut backup = BackupWriter::new(Vec::new()).unwrap();
    backup
        .state(b"star", &StateRecord::encode(&entry, 2))
        .unwrap();
    fs::write(fixture("backup-2.bin"), backup.finish().unwrap()).unwrap();
}
