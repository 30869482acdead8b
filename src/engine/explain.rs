//! The evidence behind a score, laid out for drawing.

use serde::Serialize;

use super::segment::SegmentBuffers;
use super::{Engine, Lattice, Object, Score, Status, Summary};
use crate::period::Grid;
use crate::period::phase_lattice::PhaseEmbedder;
use crate::series::Update;
use crate::sse::Scorer;
use crate::topology::{Bar, Cloud};

/// The data behind each panel of an object's page.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Explanation {
    pub score: Score,
    /// The points that the analysis used, oldest first; none if there are too few.
    pub points: Vec<UsedPoint>,
    /// The fitted curve as (phase, value), on the scale of `points`.
    pub model: Vec<[f64; 2]>,
    /// (Cycles a day, share of the variance explained), thinned to at most 2,000 maxima.
    pub periodogram: Vec<[f64; 2]>,
    /// The first three principal components of the vectors of `score.lattice`, then the place of
    /// each vector in the cycle, from 0 to 1.
    pub embedding: Vec<[f64; 4]>,
    /// The finite H0 bars of those vectors.
    pub h0: Vec<[f64; 2]>,
    /// Their H1 bars.
    pub h1: Vec<[f64; 2]>,
    /// The scores that today's window gives when it is fed in again, in time order.
    pub history: Vec<PastScore>,
}

/// A point as the analysis saw it: each band centred and scaled, close exposures merged.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct UsedPoint {
    pub time: f64,
    /// From 0 to 1, at the reported period.
    pub phase: Option<f64>,
    pub band: String,
    pub value: f64,
    pub error: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct PastScore {
    pub time: f64,
    pub status: Status,
    pub score: Option<f64>,
    pub false_alarm_probability: Option<f64>,
}

impl Engine {
    /// The evidence behind the last score. It takes up to a second.
    #[doc(hidden)]
    pub fn explain(&mut self, object_id: &str, object: &Object) -> Explanation {
        let mut explanation = Explanation {
            score: self.last_score(object_id, object),
            points: Vec::new(),
            model: Vec::new(),
            periodogram: Vec::new(),
            embedding: Vec::new(),
            h0: Vec::new(),
            h1: Vec::new(),
            history: self.history(object_id, object),
        };
        self.detector.segment.forget();
        if let Some(tracker) = &object.tracker
            && self
                .detector
                .segment
                .load_current(&object.view(object_id), tracker)
                .is_ok()
        {
            self.explain_period(object, &mut explanation);
            self.explain_loop(object, &mut explanation);
        }
        explanation
    }

    fn history(&mut self, object_id: &str, object: &Object) -> Vec<PastScore> {
        const MAX_STEPS: usize = 300;
        let observations: Vec<_> = object.window.observations().collect();
        let mut replayed = Object::default();
        let time_frame = object
            .window
            .channels()
            .first()
            .map(|channel| channel.time_frame)
            .unwrap_or_default();
        let steps = observations.chunks(observations.len().div_ceil(MAX_STEPS).max(1));
        let past = steps.map(|step| {
            let update = Update {
                position: object.position,
                time_frame,
                ..Update::new(object_id, step.to_vec())
            };
            self.update(&mut replayed, &update);
            let Summary {
                time,
                status,
                score,
                false_alarm_probability,
                ..
            } = replayed.summary();
            PastScore {
                time,
                status,
                score,
                false_alarm_probability,
            }
        });
        past.collect()
    }

    fn explain_period(&mut self, object: &Object, explanation: &mut Explanation) {
        let (curve, channels) = (&self.detector.segment.curve, object.window.channels());
        let ephemeris = &explanation.score.ephemeris;
        let correction = |time| super::report::barycentric_correction(object, time);
        let origin = ephemeris
            .epoch_of_maximum
            .map_or(curve.newest(), |time| time + correction(time));
        let point = |index: usize| UsedPoint {
            time: curve.times[index] - correction(curve.times[index]),
            phase: ephemeris
                .period_days
                .map(|period| ((curve.times[index] - origin) / period).rem_euclid(1.0)),
            band: channels[usize::from(curve.group(index).channel)]
                .band
                .to_string(),
            value: f64::from(curve.unclipped[index]),
            error: f64::from(curve.errors[index]),
        };
        explanation.points = (0..curve.len()).map(point).collect();

        let Some(mut search) = self.detector.segment.search.load(curve) else {
            return;
        };
        let grid = search.scan().grid;
        explanation.periodogram = thin_periodogram(search.powers(), grid);
        let coherent = object.tracker.as_ref().and_then(|tracker| {
            tracker
                .state
                .period()
                .filter(|_| tracker.quasi_period().is_none())
        });
        if let Some(period) = coherent {
            let model = search.refit(period.guess).model;
            let phases = (0..=400).map(|step| f64::from(step) / 400.0);
            let mut signal = Vec::new();
            model.evaluate(
                phases
                    .clone()
                    .map(|phase| model.cycles(origin + phase * period.days())),
                &mut signal,
            );
            explanation.model = phases
                .zip(signal)
                .map(|(phase, value)| [phase, f64::from(value + model.mean(0))])
                .collect();
        }
    }

    fn explain_loop(&mut self, object: &Object, explanation: &mut Explanation) -> Option<()> {
        let (detector, tracker) = (&mut *self.detector, object.tracker.as_ref()?);
        if explanation.score.lattice? == Lattice::Phase {
            let embedder = &mut detector.phase_embedder;
            // A new fold would cut the curve into other stretches than the score's.
            match &tracker.fit {
                Some(fit) => embedder.find_loop(&fit.last_embedded_profiles()),
                None => embedder.fold(
                    &detector.segment.curve,
                    tracker.state.period()?.guess.frequency,
                ),
            };
            explanation.draw(&embedder.scorer, PhaseEmbedder::phase_of);
        } else {
            let SegmentBuffers {
                curve, is_thinned, ..
            } = &detector.segment;
            let whole = (!is_thinned && curve.trend_days.is_none()).then_some(curve);
            let loaded =
                detector
                    .time_loops
                    .load(&object.window, tracker, whole, curve.visit_length)?;
            let vectors = loaded
                .workspace
                .cloud(loaded.series, tracker.time_loop?.parameters);
            let (mut cloud, mut scorer) = (Cloud::default(), Scorer::default());
            cloud
                .refill(vectors.dimension.max(1))
                .extend(&vectors.coordinates);
            scorer.score(&cloud, 64);
            explanation.draw(&scorer, |row| vectors.phases[row]);
        }
        Some(())
    }
}

impl Explanation {
    fn draw(&mut self, scorer: &Scorer, phase_of: impl Fn(usize) -> f64) {
        let finite = |bars: &[Bar]| {
            bars.iter()
                .filter(|bar| bar.death.is_finite())
                .map(|bar| [bar.birth, bar.death])
                .collect()
        };
        self.embedding = scorer
            .projection()
            .map(|(row, [x, y, z])| [x, y, z, phase_of(row)])
            .collect();
        (self.h0, self.h1) = (finite(&scorer.diagram().h0), finite(&scorer.diagram().h1));
    }
}

/// The highest power in each of 2,000 stretches that are even in the logarithm of frequency.
fn thin_periodogram(powers: &[f32], grid: Grid) -> Vec<[f64; 2]> {
    let growth = (powers.len() as f64).powf(1.0 / 2000.0);
    let (mut thinned, mut start) = (Vec::new(), 3);
    while start < powers.len() {
        let end = ((start as f64 * growth).ceil() as usize).clamp(start + 1, powers.len());
        let top = (start..end)
            .max_by(|&a, &b| powers[a].total_cmp(&powers[b]))
            .unwrap_or(start);
        thinned.push([grid.frequency(top), f64::from(powers[top].clamp(0.0, 1.0))]);
        start = end;
    }
    thinned
}
