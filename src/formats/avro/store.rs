//! Finds schemas, and keeps the plans of the last few.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
}

type PlanResult = Result<Arc<ReadPlan>, DecodeError>;

impl SchemaStore {
    pub fn embedded(&mut self, schema: &[u8], settings: &FormatSettings) -> PlanResult {
        match self.cached(|_, plan| *plan.schema == *schema) {
            Some(plan) => Ok(plan),
            None => self.insert(SchemaSource::Embedded, schema, settings),
        }
    }

    /// The schema in `format.schemas.file`.
    pub fn configured(&mut self, path: &Path, settings: &FormatSettings) -> PlanResult {
        if let Some(plan) = self.cached(|source, _| source == SchemaSource::File) {
            return Ok(plan);
        }
        let schema = std::fs::read(path).map_err(|error| unavailable(path, error))?;
        self.insert(SchemaSource::File, &schema, settings)
            .map_err(|error| unavailable(path, error))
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
        for folder in schemas.folder.iter().chain(&self.nearby) {
            let path = folder.join(format!("{id}.avsc"));
            match std::fs::read(&path) {
                Ok(schema) => {
                    let plan = self.insert(SchemaSource::Id(id), &schema, settings);
                    return plan.map_err(|error| unavailable(&path, error));
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => return Err(unavailable(&path, error)),
            }
        }
        let problem = match &schemas.registry_url {
            None => format!(
                "put {id}.avsc in format.schemas.folder, or set format.schemas.registry_url"
            ),
            Some(url) => {
                match registry::fetch(url, schemas, id).map_err(DecodeError::Unavailable)? {
                    Some(schema) => return self.insert(SchemaSource::Id(id), &schema, settings),
                    None => "the registry does not have it".to_owned(),
                }
            }
        };
        let cause =
            format!("it begins like Confluent's framing, with the unknown schema {id}: {problem}");
        Err(DecodeError::new(UNKNOWN_SCHEMA, cause))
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
        schema: &[u8],
        settings: &FormatSettings,
    ) -> PlanResult {
        let plan = Arc::new(ReadPlan::new(schema, settings)?);
        self.recent.push_front((source, Arc::clone(&plan)));
        self.recent.truncate(settings.limits.max_cached_schemas);
        Ok(plan)
    }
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
    let mut store = SchemaStore::default();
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
