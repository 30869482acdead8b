//! The paper's method on one series, with the warnings and the picture that go with it.

use serde::Serialize;

use crate::sse::{Analysis, SseError, SseSettings, TimeSeries, analyse, shuffled_scores};
use crate::topology::{Bar, Cloud, Diagram, TopologyError, principal_components};
use crate::web::plot;

/// A diagram as it is printed.
#[derive(Serialize)]
pub struct DiagramRecord {
    pub h0: Vec<[f64; 2]>,
    pub h1: Vec<[f64; 2]>,
}

impl DiagramRecord {
    pub fn of(diagram: &Diagram) -> Self {
        let ends = |bars: &[Bar]| bars.iter().map(|bar| [bar.birth, bar.death]).collect();
        Self {
            h0: ends(&diagram.h0),
            h1: ends(&diagram.h1),
        }
    }
}

/// What `loopwatch sse` prints.
#[derive(Serialize)]
pub struct SseReport {
    pub vectors: usize,
    pub score: f64,
    birth: Option<f64>,
    death: Option<f64>,
    pub p_value: Option<f64>,
    spacings: Vec<f64>,
    covering_radius: f64,
    #[serde(flatten)]
    pub bars: DiagramRecord,
    #[serde(skip)]
    pub embedding: Cloud,
}

impl SseReport {
    pub fn new(series: &TimeSeries, settings: &SseSettings) -> anyhow::Result<Self> {
        if settings.dimension <= 3 {
            tracing::warn!(
                "below --dimension 4 the score says nothing: centred and scaled, all vectors of 3 \
                 lie on one circle, so even noise scores as periodic"
            );
        }
        let Analysis {
            score,
            diagram,
            vectors,
            spacings,
            covering_radius,
        } = analyse(series, settings).map_err(suggest_landmarks)?;
        if vectors.is_empty() {
            tracing::warn!(
                "no subsequence gives a vector: try --spacing, --tolerance or a lower --dimension"
            );
        }
        Ok(Self {
            vectors: score.vectors,
            score: score.score,
            birth: score.bar.map(|bar| bar.birth),
            death: score.bar.map(|bar| bar.death),
            p_value: None,
            spacings,
            covering_radius,
            bars: DiagramRecord::of(&diagram),
            embedding: vectors,
        })
    }

    /// Sets the p-value of the score among so many shuffles, and calls `advance` after each. The
    /// series counts as one of its own shuffles, so the p-value is never zero.
    pub fn add_p_value(
        &mut self,
        series: &TimeSeries,
        settings: &SseSettings,
        shuffles: u32,
        advance: impl Fn() -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let mut as_high = 1;
        for shuffled in shuffled_scores(series, settings, 0)?.take(shuffles as usize) {
            as_high += u64::from(shuffled.map_err(suggest_landmarks)? >= self.score);
            advance()?;
        }
        self.p_value = Some(as_high as f64 / (f64::from(shuffles) + 1.0));
        Ok(())
    }

    /// The series, the embedding and its diagram, as SVG.
    pub fn figure(&self, name: &str, series: &TimeSeries) -> String {
        let points = series.times().iter().zip(series.values());
        let points: Vec<_> = points.map(|(time, value)| [*time, *value]).collect();
        let components = principal_components(&self.embedding).into_iter();
        let vectors: Vec<_> = components.map(|[x, y, z]| [x, y, z, 0.6]).collect();
        let title = format!("{name}: score {:.2}", self.score);
        plot::embedding_figure(&title, &points, &vectors, &self.bars.h0, &self.bars.h1)
    }
}

fn suggest_landmarks(error: SseError) -> anyhow::Error {
    match error {
        SseError::Topology(
            TopologyError::TooManyPoints { .. } | TopologyError::TooManyLoops { .. },
        ) => anyhow::anyhow!("{error}: give --landmarks 500"),
        other => other.into(),
    }
}
