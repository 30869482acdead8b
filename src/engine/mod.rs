//! One object's state machine: observations in, a score and alerts out.
//!
//! The engine is pure and synchronous. What it says depends only on an object's own sequence of
//! updates: never on other objects, threads, the clock or a trip through [`Object::to_bytes`].

mod explain;
mod object;
mod records;
mod settings;
mod state;

use std::time::Duration;

#[doc(hidden)]
pub use explain::{Explanation, PastScore, UsedPoint};
pub use object::Object;
pub use records::{
    Alert, Alternative, Ephemeris, Event, Lattice, PhaseLattice, Relation, Score, Status, Summary,
    TimeLattice,
};
pub use settings::{AnalysisSettings, SettingsError};
pub use state::StateError;

use crate::series::{Intake, Update, WindowSettings};

/// What came of one update.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// What became of the observations.
    pub intake: Intake,
    /// The new score; none if the update added nothing.
    pub score: Option<Score>,
    /// The alert that the update raised.
    pub alert: Option<Alert>,
    /// Where the time went.
    #[doc(hidden)]
    pub timings: Timings,
}

/// The time that each step of an update took; zero for a step that did not run.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Timings {
    pub prepare: Duration,
    pub periodogram: Duration,
    pub significance: Duration,
    pub phase_lattice: Duration,
    pub time_lattice: Duration,
}

/// The settings, plans and buffers of the analysis. One engine serves any number of objects; give
/// each thread its own.
pub struct Engine {
    window: WindowSettings,
}

impl Engine {
    /// An engine with these settings.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn new(window: WindowSettings, analysis: AnalysisSettings) -> Result<Self, SettingsError> {
        settings::validate(&window, &analysis)?;
        Ok(Self { window })
    }

    /// Adds an update to its object, and judges the object anew if that added anything.
    pub fn update(&mut self, object: &mut Object, update: &Update) -> Outcome {
        let intake = self.absorb(object, update);
        Outcome {
            intake,
            score: (intake.added > 0).then(|| self.last_score(&update.object_id, object)),
            ..Outcome::default()
        }
    }

    /// Adds an update to its object with no analysis.
    pub fn absorb(&self, object: &mut Object, update: &Update) -> Intake {
        let intake = object.window.extend(&update.observations, &self.window);
        if intake.added > 0 {
            object.position = object.position.or(update.position);
        }
        intake
    }

    /// Judges the whole window afresh, in one look, as if it had come in one muted update.
    pub fn analyse(&mut self, object_id: &str, object: &mut Object) -> Score {
        self.last_score(object_id, object)
    }

    /// The score of the last update or analysis, at almost no cost.
    pub fn last_score(&self, object_id: &str, object: &Object) -> Score {
        let summary = object.summary();
        Score::insufficient(object_id, summary.time, summary.observations)
    }

    /// The evidence behind the last score. It takes up to a second.
    #[doc(hidden)]
    pub fn explain(&mut self, object_id: &str, object: &Object) -> Explanation {
        Explanation {
            score: self.last_score(object_id, object),
            points: Vec::new(),
            model: Vec::new(),
            periodogram: Vec::new(),
            embedding: Vec::new(),
            h0: Vec::new(),
            h1: Vec::new(),
            history: Vec::new(),
        }
    }
}
