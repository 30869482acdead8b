//! Simulated input.

use loopwatch::series::Update;
use loopwatch::simulate::{Kind, Source, Survey};
use serde_json::Value;

pub use crate::support::folder::Folder;

/// The truth, and 100 nights of observations.
pub fn observe(kinds: &[Kind]) -> (Vec<Source>, Vec<Update>) {
    let mut survey = Survey::of_kinds(11, kinds.iter().copied());
    let updates = (0..100).flat_map(|_| survey.next_night()).collect();
    (survey.sources().cloned().collect(), updates)
}

pub fn table<'a>(updates: impl IntoIterator<Item = &'a Update>) -> String {
    let mut text = "object_id,time,band,value,error,ra,dec\n".to_owned();
    for update in updates {
        let (seen, at) = (&update.observations[0], update.position.unwrap());
        let (id, band, error) = (&update.object_id, seen.band(), seen.error.unwrap());
        let (time, value, ra, dec) = (seen.time, seen.value, at.ra, at.dec);
        text += &format!("{id},{time},{band},{value},{error},{ra},{dec}\n");
    }
    text
}

pub fn of_type<'a>(records: &'a [Value], name: &str) -> Vec<&'a Value> {
    let is_wanted = |record: &&Value| record["type"] == name;
    records.iter().filter(is_wanted).collect()
}

#[track_caller]
pub fn assert_period(record: &Value, source: &Source) {
    let ratio = record["period_days"].as_f64().unwrap() / source.period_days().unwrap();
    assert!((ratio - 1.0).abs() < 0.005, "{record} for {source:?}");
}
