//! Checks from the topics alone that a run has lost nothing and repeated nothing.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt::Debug;

use loopwatch::series::Observation;
use loopwatch::store::{MemoryPartition, PartitionStore, StateChange};
use loopwatch::stream::stored::UpdateRecord;
use rdkafka::Message;
use serde_json::Value;

use crate::deployment::Deployment;
use crate::support::Finish;

/// What there is of each object, in order.
type ByObject<T> = BTreeMap<String, Vec<T>>;

fn by_object(records: impl IntoIterator<Item = Value>) -> ByObject<Value> {
    let mut objects = ByObject::new();
    for record in records {
        let id = record["object_id"].as_str().unwrap().to_owned();
        objects.entry(id).or_default().push(record);
    }
    objects
}

/// The first object for which a topic differs from what it should hold.
#[derive(Debug)]
pub struct Mismatch {
    pub topic: &'static str,
    /// How the number of the object's items compares with the right number.
    pub count: Ordering,
    #[expect(dead_code, reason = "a failed test prints it")]
    detail: String,
}

fn compare<T: PartialEq + Debug>(
    topic: &'static str,
    found: &ByObject<T>,
    expected: &ByObject<T>,
) -> Option<Mismatch> {
    let id = expected
        .keys()
        .chain(found.keys())
        .find(|id| found.get(*id) != expected.get(*id))?;
    let [found, expected] =
        [found, expected].map(|objects| objects.get(id).map_or(&[][..], Vec::as_slice));
    let place = found
        .iter()
        .zip(expected)
        .take_while(|(a, b)| a == b)
        .count();
    let detail = format!(
        "{id} has {} and should have {}; number {place} is {:?} and should be {:?}",
        found.len(),
        expected.len(),
        found.get(place),
        expected.get(place),
    );
    Some(Mismatch {
        topic,
        count: found.len().cmp(&expected.len()),
        detail,
    })
}

/// The objects that some keys and values of a state topic make. Any that is damaged is missing.
pub fn restore<'a>(
    records: impl Iterator<Item = (Option<&'a [u8]>, Option<&'a [u8]>)>,
) -> MemoryPartition {
    let objects = MemoryPartition::default();
    for (key, value) in records {
        objects
            .restore(StateChange::decode(key, value).unwrap(), 0)
            .unwrap();
    }
    objects.finish_restore(Default::default()).unwrap();
    objects
}

/// Waits for the deployment to catch up, and returns the number of alerts if all is right.
pub fn verify(deployment: &Deployment) -> Result<usize, Vec<Mismatch>> {
    deployment.drain();
    for name in ["observations", "state", "scores", "alerts"] {
        deployment
            .broker
            .wait_for_transactions(&deployment.topic(name));
    }
    let messages = deployment.source.records(&deployment.topic("input"));
    let lines: String = messages
        .iter()
        .map(|message| format!("{message}\n"))
        .collect();
    let replayed = deployment
        .folder
        .command("replay - --order given --emit all --threads 1")
        .finish_with_input(lines.as_bytes())
        .records();

    let point = |seen: &Observation| (seen.time, seen.value);
    let given = |message: &Value| {
        (
            message["time"].as_f64().unwrap(),
            message["value"].as_f64().unwrap(),
        )
    };
    let sent = by_object(messages).into_iter();
    let sent: ByObject<_> = sent
        .map(|(id, messages)| (id, messages.iter().map(given).collect()))
        .collect();

    let mut windows = ByObject::new();
    let state = deployment.broker.read(&deployment.topic("state"));
    let records = state
        .iter()
        .map(|message| (message.key(), message.payload()));
    restore(records).for_each(|entry| {
        let points = entry.object.window().observations();
        windows.insert(
            entry.id.to_string(),
            points.map(|seen| point(&seen)).collect(),
        );
    });
    let mut mismatches = Vec::from_iter(compare("state", &windows, &sent));

    // From another cluster, this hop is at least once.
    if deployment.source.address == deployment.broker.address {
        let mut forwarded = ByObject::new();
        for message in deployment.broker.read(&deployment.topic("observations")) {
            let update = UpdateRecord::decode(message.key(), message.payload().unwrap())
                .unwrap()
                .update;
            forwarded
                .entry(update.object_id)
                .or_default()
                .extend(update.observations.iter().map(point));
        }
        mismatches.extend(compare("observations", &forwarded, &sent));
    }

    let (alerts, scores): (Vec<_>, _) = replayed
        .into_iter()
        .partition(|record| record["type"] == "alert");
    let count = alerts.len();
    for (name, expected) in [("scores", scores), ("alerts", alerts)] {
        mismatches.extend(compare(
            name,
            &by_object(deployment.broker.records(&deployment.topic(name))),
            &by_object(expected),
        ));
    }
    if !mismatches.is_empty() {
        return Err(mismatches);
    }
    println!(
        "{}: {} messages and {count} alerts, all as in the replay",
        deployment.prefix,
        lines.lines().count()
    );
    Ok(count)
}

/// Asserts that all is right, and that there were alerts to be right about.
#[track_caller]
pub fn assert_exact(deployment: &Deployment) {
    assert!(verify(deployment).unwrap() > 0);
}
