//! Light curves of any shape, and what the engine says of them.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::engine::{Alert, AnalysisSettings, Engine, Event, Object, Score};
use loopwatch::series::{Observation, Update, WindowSettings};
use loopwatch::simulate::{Kind, Survey};

pub fn engine() -> Engine {
    Engine::new(WindowSettings::default(), AnalysisSettings::default()).unwrap()
}

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

pub fn sawtooth(cycles: f64) -> f64 {
    (1..=4)
        .map(f64::from)
        .map(|k| 0.3 * (TAU * k * cycles).sin() / k.powf(1.3))
        .sum()
}

/// An eclipse of unit depth at phase zero.
pub fn dip(cycles: f64, width: f64) -> f64 {
    (-((cycles - cycles.round()) / width).powi(2) / 2.0).exp()
}

/// So many points of a ground survey, with errors of 0.03. `star` gets each one's number and time.
pub fn observe(
    seed: u64,
    count: usize,
    mut star: impl FnMut(usize, f64) -> f64,
) -> Vec<Observation> {
    let (mut survey, mut random) = (
        Survey::of_kinds(seed, [Kind::Constant]),
        Rng::with_seed(seed),
    );
    let slots = std::iter::repeat_with(|| survey.next_night())
        .flatten()
        .flat_map(|update| update.observations);
    let point = |(index, slot): (usize, Observation)| {
        let value = 16.0 + star(index, slot.time) + 0.03 * normal(&mut random);
        Observation::new(slot.time, slot.band(), value, Some(0.03))
    };
    slots.take(count).enumerate().map(point).collect()
}

pub struct Story {
    pub alerts: Vec<Alert>,
    pub last: Score,
}

impl Story {
    pub fn of(points: &[Observation]) -> Self {
        Self::told_by(engine(), points, 1)
    }

    /// With so many points in each message.
    pub fn told_by(mut engine: Engine, points: &[Observation], at_once: usize) -> Self {
        let mut object = Object::default();
        let updates = points
            .chunks(at_once)
            .map(|some| Update::new("star", some.to_vec()));
        let alerts = updates
            .filter_map(|update| engine.update(&mut object, &update).alert)
            .collect();
        Self {
            alerts,
            last: engine.last_score("star", &object),
        }
    }

    pub fn events(&self) -> Vec<Event> {
        self.alerts.iter().map(|alert| alert.event).collect()
    }

    /// Asserts one alert, and a last period within a share of the truth.
    #[track_caller]
    pub fn assert_found(&self, period: f64, share: f64) {
        assert_eq!(self.events(), [Event::BecamePeriodic], "{:?}", self.last);
        let found = self.last.ephemeris.period_days.unwrap();
        assert!(
            (found / period - 1.0).abs() < share,
            "{found} is not {period}"
        );
    }
}
