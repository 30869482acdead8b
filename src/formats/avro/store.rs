//! Finds schemas, and keeps the plans of the last few.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::definition::{Definition, Registered};
use super::missing::{Missing, MissingIds};
use super::plan::ReadPlan;
use super::registry;
use crate::formats::FormatSettings;
use crate::formats::outcome::{DecodeError, UNKNOWN_SCHEMA};

#[derive(Clone, Copy, PartialEq)]
enum SchemaSource {
    /// It came inside a message, and is looked up by its whole text: ZTF has used one version for two layouts.
    Embedded,
    Id(u32),
    File,
}

#[derive(Default)]
pub(in crate::formats) struct SchemaStore {
    /// The one used last comes first.
    recent: VecDeque<(SchemaSource, Arc<ReadPlan>)>,
    /// More folders to look in: those around the file that is being read.
    pub nearby: Vec<PathBuf>,
    /// Set by a reader that will not try a message again, and so cannot wait for a schema.
    pub never_waits: bool,
    missing: MissingIds,
}

type PlanResult = Result<Arc<ReadPlan>, DecodeError>;

impl SchemaStore {
    pub fn embedded(&mut self, schema: &[u8], settings: &FormatSettings) -> PlanResult {
        match self.cached(|_, plan| *plan.schema == *schema) {
            Some(plan) => Ok(plan),
            None => self.insert(
                SchemaSource::Embedded,
                &Definition::of_text(schema),
                settings,
            ),
        }
    }

    /// The schema in `format.schemas.file`.
    pub fn configured(&mut self, path: &Path, settings: &FormatSettings) -> PlanResult {
        if let Some(plan) = self.cached(|source, _| source == SchemaSource::File) {
            return Ok(plan);
        }
        let text = std::fs::read(path).map_err(|error| unavailable(path, error))?;
        self.insert_file(SchemaSource::File, path, text, settings)
    }

    /// From a folder, or else from the registry.
    pub fn with_id(&mut self, id: u32, settings: &FormatSettings) -> PlanResult {
        if let Some(plan) = self.cached(|source, _| source == SchemaSource::Id(id)) {
            return Ok(plan);
        }
        let schemas = &settings.schemas;
        if let Some(folder) = &schemas.folder {
            // A volume that is not mounted is no fault of the message.
            folder
                .read_dir()
                .map_err(|error| unavailable(folder, error))?;
        }
        // Rubin's id is 100 major + minor, and it publishes each version in a folder of its own.
        let (major, minor) = (id / 100, id % 100);
        let rubin = format!("lsst.v{major}_{minor}.alert.avsc");
        let names = [
            format!("{id}.avsc"),
            format!("{major}/{minor}/{rubin}"),
            rubin,
        ];
        let folders = schemas.folder.iter().chain(&self.nearby);
        let paths: Vec<_> = folders
            .flat_map(|folder| names.iter().map(|name| folder.join(name)))
            .collect();
        for path in paths {
            match std::fs::read(&path) {
                Ok(text) => return self.insert_file(SchemaSource::Id(id), &path, text, settings),
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => return Err(unavailable(&path, error)),
            }
        }
        match &schemas.registry_url {
            Some(url) => self.registered(url, id, settings),
            None => Err(unknown(
                id,
                &format!(
                    "put {id}.avsc in format.schemas.folder, or set format.schemas.registry_url"
                ),
            )),
        }
    }

    fn registered(&mut self, url: &str, id: u32, settings: &FormatSettings) -> PlanResult {
        let missing = match self.missing.recent(id, Instant::now()) {
            Some(missing) => missing,
            None => {
                let answer = registry::fetch(url, &settings.schemas, id)
                    .map_err(DecodeError::Unavailable)?;
                let (reason, seconds) = match answer {
                    Registered::Avro(definition) => {
                        match self.insert(SchemaSource::Id(id), &definition, settings) {
                            Ok(plan) => {
                                self.missing.forget(id);
                                return Ok(plan);
                            }
                            Err(error) => (error.to_string(), 0),
                        }
                    }
                    Registered::NotFound(reason) if !self.never_waits => {
                        (reason, settings.schemas.registry_wait_seconds)
                    }
                    Registered::NotFound(reason) | Registered::Unusable(reason) => (reason, 0),
                };
                let wait = Duration::from_secs(seconds.into());
                self.missing.record(id, reason, wait, Instant::now())
            }
        };
        Err(match missing {
            Missing::Wait => DecodeError::Unavailable(format!(
                "waiting for the registry at {url} to have schema {id} (format.schemas.registry_wait_seconds)"
            )),
            Missing::Reject(reason) => unknown(id, &reason),
        })
    }

    /// A bad file is the operator's to mend, and no fault of the message.
    fn insert_file(
        &mut self,
        source: SchemaSource,
        path: &Path,
        text: Vec<u8>,
        settings: &FormatSettings,
    ) -> PlanResult {
        let definition = Definition {
            text,
            folder: path.parent(),
            ..Definition::default()
        };
        self.insert(source, &definition, settings)
            .map_err(|error| unavailable(path, error))
    }

    fn cached(
        &mut self,
        is_wanted: impl Fn(SchemaSource, &ReadPlan) -> bool,
    ) -> Option<Arc<ReadPlan>> {
        let place = self
            .recent
            .iter()
            .position(|(source, plan)| is_wanted(*source, plan))?;
        let entry = self.recent.remove(place)?;
        let plan = Arc::clone(&entry.1);
        self.recent.push_front(entry);
        Some(plan)
    }

    fn insert(
        &mut self,
        source: SchemaSource,
        definition: &Definition,
        settings: &FormatSettings,
    ) -> PlanResult {
        let plan = Arc::new(ReadPlan::new(definition, settings)?);
        self.recent.push_front((source, Arc::clone(&plan)));
        self.recent.truncate(settings.limits.max_cached_schemas);
        Ok(plan)
    }
}

fn unknown(id: u32, problem: &str) -> DecodeError {
    let cause =
        format!("it begins like Confluent's framing, with the unknown schema {id}: {problem}");
    DecodeError::new(UNKNOWN_SCHEMA, cause)
}

fn unavailable(path: &Path, cause: impl std::fmt::Display) -> DecodeError {
    DecodeError::Unavailable(format!(
        "cannot use {} for schemas: {cause}",
        path.display()
    ))
}

/// Tries each place that the settings name for schemas.
///
/// # Errors
/// With the first that does not answer.
pub fn check_schemas(settings: &FormatSettings) -> Result<(), DecodeError> {
    let mut store = SchemaStore {
        never_waits: true,
        ..SchemaStore::default()
    };
    if let Some(path) = &settings.schemas.file {
        store.configured(path, settings)?;
    }
    // "No such schema" also shows that the place can be reached.
    match store.with_id(1, settings) {
        Err(error @ DecodeError::Unavailable(_)) => Err(error),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_schemas_used_last_are_kept() {
        let mut settings = FormatSettings::default();
        settings.limits.max_cached_schemas = 2;
        let mut store = SchemaStore::default();
        let mut plan = |schema: &str| store.embedded(schema.as_bytes(), &settings).unwrap();
        let (int, long) = (plan("\"int\""), plan("\"long\""));
        assert!(Arc::ptr_eq(&int, &plan("\"int\"")));
        plan("\"float\"");
        assert!(Arc::ptr_eq(&int, &plan("\"int\"")));
        assert!(!Arc::ptr_eq(&long, &plan("\"long\"")));
    }
}
