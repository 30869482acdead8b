//! The settings, and an engine that keeps its objects between calls.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::columns::Columns;
use super::input::{read_table, table_decoder};
use super::job::{self, value_error};
use crate::batch::IntakeTotals;
use crate::config::{Config, Flags};
use crate::engine::{Engine, Object};
use crate::formats::{FormatSettings, TimeFormat};
use crate::known::KnownVariables;
use crate::series::Update;

/// A checked config.
#[pyclass(frozen, module = "loopwatch._native")]
pub(super) struct Settings(pub Config);

#[pymethods]
impl Settings {
    /// Takes `KEY=VALUE` as `--set` does. No file or variable is read.
    #[new]
    fn new(assignments: Vec<String>) -> PyResult<Self> {
        let loaded = Config::load(None, [], &Flags::default().assignments(&assignments));
        loaded.map(|loaded| Self(loaded.config)).map_err(|error| {
            let message = error.to_string();
            PyValueError::new_err(message.trim_start_matches("--set: ").to_owned())
        })
    }
}

#[pyclass(frozen, name = "Engine", module = "loopwatch._native")]
pub(super) struct NativeEngine {
    format: FormatSettings,
    known: Arc<KnownVariables>,
    /// Locked only without the GIL, so that the two cannot deadlock.
    state: Mutex<EngineState>,
}

struct EngineState {
    engine: Engine,
    objects: HashMap<String, Object>,
}

impl NativeEngine {
    fn lock(&self) -> MutexGuard<'_, EngineState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl NativeEngine {
    #[new]
    fn new(py: Python, settings: &Settings) -> PyResult<Self> {
        let Settings(config) = settings;
        let known = config.known.clone();
        Ok(Self {
            format: config.format.clone(),
            known: job::run(py, move |_| Ok(known.load()?))?,
            state: Mutex::new(EngineState {
                engine: config.engine(),
                objects: HashMap::new(),
            }),
        })
    }

    /// Takes the rows as one message. Returns the object's score, if it has an observation, and
    /// the alerts.
    fn update(
        &self,
        py: Python,
        object_id: String,
        columns: Columns,
        is_in_days: bool,
        muted: bool,
    ) -> PyResult<(Option<String>, Vec<String>)> {
        let mut format = self.format.clone();
        format.object_id = Some(object_id.clone());
        if is_in_days {
            format.time = TimeFormat::Days;
        }
        format.validate().map_err(value_error)?;
        job::run_here(py, || {
            let mut update = Update::new(&object_id, Vec::new());
            read_table(&columns, &mut table_decoder(&format), |mut row| {
                if update.observations.is_empty() {
                    update = row;
                } else {
                    update.position = update.position.or(row.position);
                    update.observations.append(&mut row.observations);
                }
                Ok(())
            })?;
            update.muted = muted;

            let EngineState { engine, objects } = &mut *self.lock();
            let object = objects.entry(object_id.clone()).or_default();
            let outcome = engine.update(object, &update);
            let mut totals = IntakeTotals::default();
            totals.count(outcome.intake);
            totals.warn();
            if object.window().is_empty() {
                objects.remove(&object_id);
                return Ok((None, Vec::new()));
            }
            let score = outcome
                .score
                .unwrap_or_else(|| engine.last_score(&object_id, object));
            let mut alerts = Vec::new();
            if let Some(mut alert) = outcome.alert {
                self.known.mark(&mut alert);
                alerts.push(serde_json::to_string(&alert)?);
            }
            Ok((Some(serde_json::to_string(&score)?), alerts))
        })
    }

    /// An object's score and stored form.
    fn result(&self, py: Python, object_id: &str) -> PyResult<Option<(String, Vec<u8>)>> {
        job::run_here(py, || {
            let state = self.lock();
            let Some(object) = state.objects.get(object_id) else {
                return Ok(None);
            };
            let score = state.engine.last_score(object_id, object);
            Ok(Some((serde_json::to_string(&score)?, object.to_bytes())))
        })
    }

    fn forget(&self, py: Python, object_id: &str) {
        py.detach(|| self.lock().objects.remove(object_id));
    }

    fn object_ids(&self, py: Python) -> Vec<String> {
        py.detach(|| self.lock().objects.keys().cloned().collect())
    }
}
