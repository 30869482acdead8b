//! Tries what the service would do, without creating a topic or joining a group.

use serde::Serialize;

use crate::monitor::Stage;
use crate::stream::error::StreamError;
use crate::stream::ingest::Inputs;
use crate::stream::kafka::{ClientLogger, Cluster, Isolation, QueryClient, RecordProducer};
use crate::stream::service::Service;
use crate::stream::topics::{Topic, Topics};

/// How one check went.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckStatus {
    /// The check passed.
    Ok,
    /// The service would run, but perhaps not as meant.
    Warning,
    /// The service would not run.
    Failed,
}

/// One line of `loopwatch check`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "type", rename = "check")]
pub struct CheckResult {
    /// What was looked at.
    pub check: &'static str,
    /// How that went.
    pub status: CheckStatus,
    /// What was seen.
    pub detail: String,
}

impl CheckResult {
    /// The result of a check that passes or fails.
    pub fn new(check: &'static str, result: Result<String, impl ToString>) -> Self {
        let (status, detail) = match result {
            Ok(detail) => (CheckStatus::Ok, detail),
            Err(error) => (CheckStatus::Failed, error.to_string()),
        };
        Self {
            check,
            status,
            detail,
        }
    }

    fn warning(check: &'static str, detail: String) -> Self {
        Self {
            check,
            status: CheckStatus::Warning,
            detail,
        }
    }
}

impl Service {
    /// Gives each result as it is made.
    ///
    /// # Errors
    /// If the settings are wrong, so that nothing can be tried.
    pub fn check(&self, mut report: impl FnMut(CheckResult)) -> Result<(), StreamError> {
        let clusters = self.clusters()?;
        let ours = &clusters.ours;
        report(CheckResult::new(
            "config",
            Ok::<_, StreamError>("valid".to_owned()),
        ));
        let client = Topics::connect(ours, &self.stream);
        let reached = client.as_ref().map(|_| format!("reached {}", ours.brokers));
        report(CheckResult::new("kafka", reached));
        if let Ok(client) = &client {
            let mut warnings = Vec::new();
            report(CheckResult::new(
                "topics",
                self.check_topics(ours, client, &mut warnings),
            ));
            for warning in warnings {
                report(CheckResult::warning("topics", warning));
            }
            let id = format!("{}.check", self.stream.prefix);
            let begun = RecordProducer::transactional(ours, &id, ClientLogger::default());
            let begun = begun.map(|_| "available".to_owned());
            report(CheckResult::new("transactions", begun));
        }
        if self.runs(Stage::Ingest) && (client.is_ok() || clusters.source.is_some()) {
            let checked = self.check_source(clusters.source.as_ref().unwrap_or(ours));
            report(checked.unwrap_or_else(|error| CheckResult::new("source", Err(error))));
            if let Some(warning) = self.shared_group_warning() {
                report(CheckResult::warning("group", warning));
            }
        }
        Ok(())
    }

    fn check_topics(
        &self,
        cluster: &Cluster,
        client: &QueryClient,
        warnings: &mut Vec<String>,
    ) -> Result<String, StreamError> {
        let topics = Topics::find(client, &self.stream.prefix)?;
        *warnings = topics.verify(cluster, client, &self.stream)?;
        let missing = topics.missing().into_iter();
        let missing: Vec<_> = missing.map(|topic| topics.name(topic)).collect();
        if !missing.is_empty() {
            return Ok(format!("`run` will create {}", missing.join(", ")));
        }
        client.committed(&topics.partitions(Topic::Observations))?;
        let partitions = topics.count(Topic::State);
        Ok(format!("all exist; the state has {partitions} partitions"))
    }

    fn check_source(&self, cluster: &Cluster) -> Result<CheckResult, StreamError> {
        let (inputs, today) = (Inputs::new(&self.source), self.faults.today());
        let client = QueryClient::new(cluster, &self.group(Stage::Ingest), Isolation::Uncommitted)?;
        let newest = inputs.newest(today);
        client.connect(&newest)?;
        let found = inputs.find(&client, today, Vec::new())?;
        let (status, detail) = match (&found.readable[..], &found.refusals[..]) {
            ([], [.., refusal]) => (CheckStatus::Failed, refusal.clone()),
            ([], []) => (
                CheckStatus::Warning,
                format!("no input topic, such as {newest}, exists yet"),
            ),
            ([first, ..], refusals) => {
                client.committed(&[(first, 0)])?;
                let found = format!("found {}", found.readable.join(", "));
                match refusals.last() {
                    Some(refusal) => (CheckStatus::Warning, format!("{found}; but {refusal}")),
                    None => (CheckStatus::Ok, found),
                }
            }
        };
        Ok(CheckResult {
            check: "source",
            status,
            detail,
        })
    }
}
