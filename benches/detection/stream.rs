//! Simulated curves through the whole engine, a point at a time.

use fastrand::Rng;
use loopwatch::engine::{Alert, AnalysisSettings, Engine, Object, Score};
use loopwatch::series::{Observation, Update, WindowSettings};
use loopwatch::simulate::{Kind, Survey};

use crate::curves::Curve;

/// The times and bands of one object.
pub type Cadence = Vec<Observation>;

pub fn simulated_cadences() -> Vec<Cadence> {
    let cadence = |seed| {
        let mut survey = Survey::of_kinds(seed, [Kind::Constant]);
        let updates = std::iter::repeat_with(|| survey.next_night()).flatten();
        updates
            .flat_map(|update| update.observations)
            .take(250)
            .collect()
    };
    (0..200).map(cadence).collect()
}

pub fn times(cadence: &[Observation]) -> Vec<f64> {
    cadence.iter().map(|point| point.time).collect()
}

/// All that the engine said of one object.
pub struct Story {
    pub scores: Vec<Score>,
    pub alerts: Vec<Alert>,
}

/// The g band is fainter than the others, and varies more.
pub fn follow(engine: &mut Engine, cadence: &[Observation], curve: &Curve) -> Story {
    let (mut object, mut story) = (
        Object::default(),
        Story {
            scores: Vec::new(),
            alerts: Vec::new(),
        },
    );
    for ((slot, value), error) in cadence.iter().zip(&curve.values).zip(&curve.errors) {
        let (offset, scale) = if slot.band() == "g" {
            (0.4, 0.13)
        } else {
            (0.0, 0.1)
        };
        let point = Observation::new(
            slot.time,
            slot.band(),
            17.0 + offset + scale * value,
            Some(scale * error),
        );
        let outcome = engine.update(&mut object, &Update::new("simulated", vec![point]));
        story.scores.extend(outcome.score);
        story.alerts.extend(outcome.alert);
    }
    story
}

/// Does `trial` so many times on all cores, each with a seed of its own.
pub fn trials<T: Send>(
    count: usize,
    settings: &AnalysisSettings,
    trial: impl Fn(&mut Engine, &mut Rng) -> T + Sync,
) -> Vec<T> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let share = |first: usize| -> Vec<T> {
        let mut engine = Engine::new(WindowSettings::default(), settings.clone())
            .expect("the settings are valid");
        let seeds = (first..count).step_by(threads);
        seeds
            .map(|seed| trial(&mut engine, &mut Rng::with_seed(seed as u64).fork()))
            .collect()
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads)
            .map(|first| scope.spawn(move || share(first)))
            .collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().expect("no trial panics"))
            .collect()
    })
}
