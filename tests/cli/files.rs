//! Simulated input, in a folder that goes when the test ends.

use std::fs;
use std::process::Command;

use loopwatch::series::Update;
use loopwatch::simulate::{Kind, Source, Survey};
use serde_json::Value;

use crate::support::loopwatch;

pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    /// `loopwatch` in this folder, with the words of `arguments`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = loopwatch();
        command
            .current_dir(&self.0)
            .args(arguments.split_whitespace());
        command
    }
}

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
