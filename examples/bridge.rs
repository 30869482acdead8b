//! The library for other languages: a JSON request a line in, a JSON answer a line out.
//!
//! The Python scripts under `benches/` reach Loopwatch's own code through this.
//!
//! ```sh
//! echo '{"diagram": [[0,0], [1,0], [1,1], [0,1]]}' | cargo run --release --example bridge
//! ```

use std::error::Error;
use std::time::Instant;

use loopwatch::sse::{self, SseSettings, TimeSeries};
use loopwatch::topology::{self, Bar, Cloud};
use serde::Deserialize;
use serde_json::{Value, json};

type Points = Vec<Vec<f64>>;
/// A death of `null` is infinite.
type Bars = Vec<(f64, Option<f64>)>;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    Diagram(Points),
    Bottleneck(Bars, Bars),
    CorrelationDimension(Points),
    PrincipalComponents(Points),
    Denoise(Job),
    Embed(Job),
    Analyse(Job),
    ShuffledScores(Job, usize),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Job {
    series: Vec<(f64, f64)>,
    dimension: usize,
    delay: usize,
    spacings: Vec<f64>,
    tolerance: f64,
    denoise: Option<f64>,
    normalise: bool,
}

impl Job {
    fn unpack(self) -> Result<(TimeSeries, SseSettings), sse::SseError> {
        let mut settings = SseSettings::with_dimension(self.dimension);
        settings.delay = self.delay;
        settings.spacings = self.spacings;
        settings.tolerance = self.tolerance;
        settings.denoise = self.denoise;
        settings.normalise = self.normalise;
        Ok((TimeSeries::new(self.series)?, settings))
    }
}

fn bars(pairs: Bars) -> Vec<Bar> {
    let bar = |(birth, death): (f64, Option<f64>)| Bar {
        birth,
        death: death.unwrap_or(f64::INFINITY),
    };
    pairs.into_iter().map(bar).collect()
}

fn answer(request: Request) -> Result<Value, Box<dyn Error>> {
    Ok(match request {
        Request::Diagram(points) => {
            let cloud = Cloud::from_points(points)?;
            let start = Instant::now();
            let diagram = topology::diagram(&cloud)?;
            let seconds = start.elapsed().as_secs_f64();
            json!({"h0": diagram.h0, "h1": diagram.h1, "seconds": seconds})
        }
        Request::Bottleneck(a, b) => json!(topology::bottleneck_distance(&bars(a), &bars(b))),
        Request::CorrelationDimension(points) => {
            json!(topology::correlation_dimension(&Cloud::from_points(
                points
            )?)?)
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
            json!({"score": score.score, "vectors": score.vectors, "h1": diagram.h1})
        }
        Request::ShuffledScores(job, count) => {
            let (series, settings) = job.unpack()?;
            let scores = sse::shuffled_scores(&series, &settings, 0)?.take(count);
            json!(scores.collect::<Result<Vec<_>, _>>()?)
        }
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    for line in std::io::stdin().lines() {
        println!("{}", answer(serde_json::from_str(&line?)?)?);
    }
    Ok(())
}
