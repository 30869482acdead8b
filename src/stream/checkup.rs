//! Tries what the service would do, without creating a topic or joining a group.

use serde::Serialize;

use super::inputs::Inputs;
use super::kafka::{Cluster, Isolation, Probe, Reporter, Writer};
use super::topics::{Topic, Topics};
use super::{Error, Service};
use crate::monitor::Stage;

/// How one check went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// All is well.
    Ok,
    /// The service would run, but perhaps not as meant.
    Warning,
    /// It would not.
    Failed,
}

/// One line of `loopwatch check`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename = "check")]
pub struct Finding {
    /// What was looked at.
    pub check: &'static str,
    /// How that went.
    pub status: Verdict,
    /// What was seen.
    pub detail: String,
}

impl Finding {
    /// Of a check that passes or fails.
    pub fn new(check: &'static str, result: Result<String, impl ToString>) -> Self {
        let (status, detail) = match result {
            Ok(detail) => (Verdict::Ok, detail),
            Err(error) => (Verdict::Failed, error.to_string()),
        };
        Self {
            check,
            status,
            detail,
        }
    }
}

impl Service {
    /// Gives each finding as it is made.
    ///
    /// # Errors
    /// If the settings are wrong, so that nothing can be tried.
    pub fn check(&self, mut report: impl FnMut(Finding)) -> Result<(), Error> {
        let clusters = self.clusters()?;
        let ours = &clusters.ours;
        report(Finding::new("config", Ok::<_, Error>("valid".to_owned())));
        let probe = Topics::probe(ours, &self.stream);
        let reached = probe.as_ref().map(|_| format!("reached {}", ours.brokers));
        report(Finding::new("kafka", reached));
        if let Ok(probe) = &probe {
            report(Finding::new("topics", self.check_topics(ours, probe)));
            let id = format!("{}.check", self.stream.prefix);
            let begun = Writer::transactional(ours, &id, Reporter::default());
            let begun = begun.map(|_| "available".to_owned());
            report(Finding::new("transactions", begun));
        }
        if self.runs(Stage::Ingest) && (probe.is_ok() || clusters.source.is_some()) {
            let checked = self.check_source(clusters.source.as_ref().unwrap_or(ours));
            report(checked.unwrap_or_else(|error| Finding::new("source", Err(error))));
        }
        Ok(())
    }

    fn check_topics(&self, cluster: &Cluster, probe: &Probe) -> Result<String, Error> {
        let topics = Topics::find(probe, &self.stream.prefix)?;
        topics.verify(cluster, probe, &self.stream)?;
        let missing = topics.missing().into_iter();
        let missing: Vec<_> = missing.map(|topic| topics.name(topic)).collect();
        if !missing.is_empty() {
            return Ok(format!("`run` will create {}", missing.join(", ")));
        }
        probe.committed(&topics.partitions(Topic::Observations))?;
        let partitions = topics.count(Topic::State);
        Ok(format!("all exist; the state has {partitions} partitions"))
    }

    fn check_source(&self, cluster: &Cluster) -> Result<Finding, Error> {
        let (inputs, today) = (Inputs::new(&self.source), self.faults.today());
        let probe = Probe::new(cluster, &self.group(Stage::Ingest), Isolation::Uncommitted)?;
        let newest = inputs.newest(today);
        probe.connect(&newest)?;
        let found = inputs.find(&probe, today, &[])?;
        let (status, detail) = match (&found.readable[..], &found.refusals[..]) {
            ([], [.., refusal]) => (Verdict::Failed, refusal.clone()),
            ([], []) => (
                Verdict::Warning,
                format!("no input topic, such as {newest}, exists yet"),
            ),
            ([first, ..], refusals) => {
                probe.committed(&[(first, 0)])?;
                let found = format!("found {}", found.readable.join(", "));
                match refusals.last() {
                    Some(refusal) => (Verdict::Warning, format!("{found}; but {refusal}")),
                    None => (Verdict::Ok, found),
                }
            }
        };
        Ok(Finding {
            check: "source",
            status,
            detail,
        })
    }
}
