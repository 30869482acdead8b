//! The functions behind `loopwatch.score`, `replay`, `read`, `simulate`, `sse` and `diagram`.

use std::collections::HashMap;

use pyo3::prelude::*;
use serde::de::IntoDeserializer;
use serde::de::{DeserializeOwned, value};

use super::columns::{Columns, ObservationTable, numbers, to_bytes};
use super::engine::Settings;
use super::input::Input;
use super::job::{self, Cancellation, value_error};
use crate::batch::{
    DiagramRecord, EnginePool, EngineRecord, LightCurves, RecordWriter, Replayer, SseReport,
};
use crate::engine::Object;
use crate::simulate::Survey;
use crate::sse::{SseSettings, TimeSeries};
use crate::topology::{self, Cloud};
use crate::web::plot;

/// The score and the stored form of each object. With `only_one`, several objects are an error.
#[pyfunction]
pub(super) fn score(
    py: Python,
    input: Input,
    settings: &Settings,
    threads: Option<usize>,
    only_one: bool,
) -> PyResult<Vec<(String, Vec<u8>)>> {
    let config = settings.0.clone();
    job::run(py, move |cancellation| {
        let mut curves = LightCurves::new(config.engine());
        input.read(&config.format, cancellation, |update| {
            curves.add(&update);
            Ok(())
        })?;
        let (ids, objects, totals) = curves.finish();
        anyhow::ensure!(
            !only_one || ids.len() <= 1,
            "the input holds {} objects: use score_all, or give object_id to take them as one",
            ids.len()
        );
        let observed = ids.iter().zip(objects);
        let observed = observed.filter(|(_, object)| !object.window().is_empty());
        let mut jobs: Vec<_> = observed.map(|(id, object)| (id, object, None)).collect();
        EnginePool::new(&config, threads)?.for_each(&mut jobs, |engine, (id, object, score)| {
            *score = (!cancellation.is_set()).then(|| engine.analyse(id, object));
        });
        cancellation.check()?;
        totals.log(ids.len());
        let results = jobs.into_iter();
        results
            .map(|(_, object, score)| Ok((serde_json::to_string(&score)?, object.to_bytes())))
            .collect()
    })
}

/// The panels of an object that `score` or the engine returned, as SVG.
#[pyfunction]
pub(super) fn figure(
    py: Python,
    object_id: String,
    stored: &[u8],
    settings: &Settings,
) -> PyResult<String> {
    let (object, mut engine) = (
        Object::from_bytes(stored).map_err(value_error)?,
        settings.0.engine(),
    );
    job::run(py, move |_| {
        Ok(plot::object_figure(
            &object,
            &engine.explain(&object_id, &object),
        ))
    })
}

/// Keeps the JSON of a replay's records.
struct RecordList {
    records: Vec<String>,
    cancellation: Cancellation,
}

impl RecordWriter for RecordList {
    type Formatted = String;

    fn format(&self, record: EngineRecord) -> String {
        serde_json::to_string(&record).expect("records are plain data")
    }

    fn write(&mut self, records: impl Iterator<Item = String>) -> anyhow::Result<()> {
        self.records.extend(records);
        self.cancellation.check()
    }

    fn is_cancelled(&self) -> bool {
        self.cancellation.is_set()
    }
}

/// The variant of an enum that the argument `keyword` names.
fn variant<T: DeserializeOwned>(keyword: &'static str, name: &str) -> PyResult<T> {
    let parsed: Result<T, value::Error> = T::deserialize(name.into_deserializer());
    parsed.map_err(|error| value_error(anyhow::Error::new(error).context(keyword)))
}

/// Each input comes with its own settings, since a table may say what its times are. The archive
/// is loaded first, with its alerts muted.
#[pyfunction]
pub(super) fn replay(
    py: Python,
    live: (Input, PyRef<Settings>),
    archive: Option<(Input, PyRef<Settings>)>,
    emit: &str,
    order: &str,
    threads: Option<usize>,
) -> PyResult<Vec<String>> {
    let (emit, order) = (variant("emit", emit)?, variant("order", order)?);
    let config = live.1.0.clone();
    let inputs = archive
        .map(|archive| (archive, true))
        .into_iter()
        .chain([(live, false)]);
    let inputs: Vec<_> = inputs
        .map(|((input, settings), is_muted)| (input, settings.0.format.clone(), is_muted))
        .collect();
    job::run(py, move |cancellation| {
        let list = RecordList {
            records: Vec::new(),
            cancellation: cancellation.clone(),
        };
        let (pool, known) = (EnginePool::new(&config, threads)?, config.known.load()?);
        let mut replayer = Replayer::new(pool, known, emit, order, list);
        for (input, format, is_muted) in inputs {
            input.read(&format, cancellation, |mut update| {
                update.muted = is_muted;
                replayer.push(&update)
            })?;
        }
        Ok(replayer.finish()?.records)
    })
}

#[pyfunction]
pub(super) fn read(py: Python, input: Input, settings: &Settings) -> PyResult<Columns> {
    let format = settings.0.format.clone();
    job::run(py, move |cancellation| {
        let mut table = ObservationTable::default();
        input.read(&format, cancellation, |update| table.add(&update))?;
        Ok(table.columns)
    })
}

#[pyfunction]
pub(super) fn simulate(py: Python, objects: usize, nights: usize, seed: u64) -> PyResult<Columns> {
    job::run(py, move |cancellation| {
        let (mut survey, mut table) = (
            Survey::with_new_variables(seed, objects),
            ObservationTable::default(),
        );
        for _ in 0..nights {
            cancellation.check()?;
            for update in survey.next_night() {
                table.add(&update)?;
            }
        }
        Ok(table.columns)
    })
}

/// The keywords of `loopwatch.sse`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct SseOptions {
    dimension: usize,
    delay: usize,
    spacings: Vec<f64>,
    tolerance: f64,
    min_length: usize,
    denoise: Option<f64>,
    landmarks: Option<usize>,
    shuffles: u32,
}

/// Arrays of `f64` by name, as bytes.
type Arrays = HashMap<&'static str, Vec<u8>>;

fn arrays_of(bars: &DiagramRecord) -> Arrays {
    let bytes = |bars: &[[f64; 2]]| to_bytes(bars.as_flattened().iter().copied());
    HashMap::from([("h0", bytes(&bars.h0)), ("h1", bytes(&bars.h1))])
}

/// The record, the arrays `h0`, `h1` and `embedding`, and the figure.
#[pyfunction]
pub(super) fn sse(
    py: Python,
    times: &[u8],
    values: &[u8],
    options: SseOptions,
) -> PyResult<(String, Arrays, String)> {
    let settings = SseSettings {
        delay: options.delay,
        spacings: options.spacings,
        tolerance: options.tolerance,
        min_length: options.min_length,
        denoise: options.denoise,
        landmarks: options.landmarks,
        ..SseSettings::with_dimension(options.dimension)
    };
    settings.validate().map_err(value_error)?;
    let points: Vec<_> = numbers(times).zip(numbers(values)).collect();
    job::run(py, move |cancellation| {
        let series = TimeSeries::new(points)?;
        let mut report = SseReport::new(&series, &settings)?;
        if options.shuffles > 0 {
            report.add_p_value(&series, &settings, options.shuffles, || {
                cancellation.check()
            })?;
        }
        let mut arrays = arrays_of(&report.bars);
        arrays.insert(
            "embedding",
            to_bytes(report.embedding.view().iter().copied()),
        );
        let figure = report.figure("Series", &series);
        Ok((serde_json::to_string(&report)?, arrays, figure))
    })
}

/// The arrays `h0` and `h1`.
#[pyfunction]
pub(super) fn diagram(py: Python, coordinates: &[u8], dimension: usize) -> PyResult<Arrays> {
    let cloud = Cloud::new(dimension, numbers(coordinates).collect()).map_err(value_error)?;
    job::run(py, move |_| {
        Ok(arrays_of(&DiagramRecord::of(&topology::diagram(&cloud)?)))
    })
}
