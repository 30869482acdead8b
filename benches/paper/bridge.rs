//! The library for the Python scripts: a JSON request a line in, a JSON answer a line out.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use loopwatch::engine::{AnalysisSettings, Engine, Object};
use loopwatch::formats::{Decoder, FormatSettings};
use loopwatch::period::{Grid, Periodogram};
use loopwatch::series::{Observation, Update, WindowSettings};
use loopwatch::sse::{self, SseSettings, TimeSeries};
use loopwatch::topology::{self, Bar, Cloud};
use serde::Deserialize;
use serde_json::{Value, json};

type Points = Vec<Vec<f64>>;
type Pairs = Vec<(f64, f64)>;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Diagram(Points),
    Bottleneck(Pairs, Pairs),
    CorrelationDimension(Points),
    PrincipalComponents(Points),
    Denoise(Job),
    Embed(Job),
    Analyse(Job),
    ShuffledScores(Job, usize),
    /// A series, and perhaps its errors.
    Judge(Pairs, Option<Vec<f64>>),
    /// Clouds, and the seconds to spend on timing them.
    TimeDiagrams(Vec<Points>, f64),
    TimePeriodogram(Spectrum, f64),
    /// Files of one message each, and the folder of their schemas.
    TimeDecoding(Vec<PathBuf>, PathBuf, f64),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Spectrum {
    times: Vec<f64>,
    values: Vec<f32>,
    weights: Vec<f32>,
    step: f64,
    count: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Job {
    series: Pairs,
    dimension: usize,
    spacing: Option<f64>,
    tolerance: Option<f64>,
    denoise: Option<f64>,
    normalise: Option<bool>,
}

impl Job {
    fn unpack(self) -> Result<(TimeSeries, SseSettings), sse::SseError> {
        let mut settings = SseSettings::with_dimension(self.dimension);
        settings.spacings.extend(self.spacing);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.denoise = self.denoise;
        settings.normalise = self.normalise.unwrap_or(settings.normalise);
        Ok((TimeSeries::new(self.series)?, settings))
    }
}

fn bars(pairs: Pairs) -> Vec<Bar> {
    let bar = |(birth, death)| Bar { birth, death };
    pairs.into_iter().map(bar).collect()
}

fn judge(series: Pairs, errors: Option<Vec<f64>>) -> anyhow::Result<Value> {
    let mut errors = errors.into_iter().flatten();
    let observe = |(time, value)| Observation::new(time, "", value, errors.next());
    let update = Update::new("series", series.into_iter().map(observe).collect());
    let mut engine = Engine::new(WindowSettings::default(), AnalysisSettings::default())?;
    let mut object = Object::default();
    engine.absorb(&mut object, &update);
    Ok(json!(engine.analyse(&update.object_id, &mut object)))
}

/// The least time of one call, over at least three calls and about the budget.
fn best_seconds<T>(budget_seconds: f64, mut work: impl FnMut() -> T) -> f64 {
    let deadline = Instant::now() + Duration::from_secs_f64(budget_seconds);
    let calls = (0..).take_while(|&call| call < 3 || Instant::now() < deadline);
    let timings = calls.map(|_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    });
    timings.fold(f64::INFINITY, f64::min)
}

/// The plan is kept between calls, as the engine keeps it.
fn time_periodogram(spectrum: Spectrum, budget_seconds: f64) -> Value {
    let Spectrum {
        times,
        values,
        weights,
        step,
        count,
    } = spectrum;
    let (mut periodogram, mut powers) = (Periodogram::default(), [Vec::new()]);
    let seconds = best_seconds(budget_seconds, || {
        periodogram.compute(
            &times,
            &weights,
            &[&values],
            Grid { step, count },
            0.0,
            &mut powers,
        );
    });
    json!({"powers": powers[0], "seconds": seconds})
}

fn time_decoding(
    files: &[PathBuf],
    schemas: PathBuf,
    budget_seconds: f64,
) -> anyhow::Result<Value> {
    let packets = files
        .iter()
        .map(std::fs::read)
        .collect::<Result<Vec<_>, _>>()?;
    let mut settings = FormatSettings::default();
    settings.schemas.folder = Some(schemas);
    let mut decoder = Decoder::new(&settings);
    let mut decode_all = || {
        packets.iter().try_for_each(|packet| {
            decoder
                .decode(None, packet)
                .map(|decoded| drop(black_box(decoded)))
        })
    };
    decode_all()?;
    Ok(json!(best_seconds(budget_seconds, decode_all)))
}

fn answer(request: Request) -> anyhow::Result<Value> {
    Ok(match request {
        Request::Diagram(points) => json!(topology::diagram(&Cloud::from_points(points)?)?),
        Request::Bottleneck(a, b) => json!(topology::bottleneck_distance(&bars(a), &bars(b))),
        Request::CorrelationDimension(points) => {
            let cloud = Cloud::from_points(points)?;
            json!(topology::correlation_dimension(&cloud)?)
        }
        Request::PrincipalComponents(points) => {
            json!(topology::principal_components(&Cloud::from_points(points)?))
        }
        Request::Denoise(job) => {
            let (series, settings) = job.unpack()?;
            json!(sse::denoise(&series, &settings)?.values())
        }
        Request::Embed(job) => {
            let (series, settings) = job.unpack()?;
            json!(sse::embed(&series, &settings)?.points().collect::<Vec<_>>())
        }
        Request::Analyse(job) => {
            let (series, settings) = job.unpack()?;
            let sse::Analysis { score, diagram, .. } = sse::analyse(&series, &settings)?;
            json!({"score": score.score, "vectors": score.vectors, "diagram": diagram})
        }
        Request::ShuffledScores(job, count) => {
            let (series, settings) = job.unpack()?;
            let scores = sse::shuffled_scores(&series, &settings, 0)?.take(count);
            json!(scores.collect::<Result<Vec<_>, _>>()?)
        }
        Request::Judge(series, errors) => judge(series, errors)?,
        Request::TimeDiagrams(clouds, budget_seconds) => {
            let clouds = clouds.into_iter().map(Cloud::from_points);
            let clouds = clouds.collect::<Result<Vec<_>, _>>()?;
            let diagrams = || {
                clouds
                    .iter()
                    .map(topology::diagram)
                    .collect::<Result<Vec<_>, _>>()
            };
            json!({"diagrams": diagrams()?, "seconds": best_seconds(budget_seconds, diagrams)})
        }
        Request::TimePeriodogram(spectrum, seconds) => time_periodogram(spectrum, seconds),
        Request::TimeDecoding(files, schemas, seconds) => time_decoding(&files, schemas, seconds)?,
    })
}

fn main() -> anyhow::Result<()> {
    // `cargo bench` starts every target with this flag, and has nothing to ask.
    if std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    for line in std::io::stdin().lines() {
        println!("{}", answer(serde_json::from_str(&line?)?)?);
    }
    Ok(())
}
