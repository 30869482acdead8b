//! One object's state machine: observations in, a score and alerts out.
//!
//! The engine is pure and synchronous. What it says depends only on an object's own sequence of
//! updates: never on other objects, threads, the clock or a trip through [`Object::to_bytes`].

mod analyst;
mod ephemeris;
mod explain;
mod loops;
mod object;
mod records;
mod report;
mod seek;
mod settings;
mod state;
mod tracker;
mod watch;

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

use analyst::{Analyst, Case, News};

use crate::period::LEAST_VISITS;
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
    analyst: Box<Analyst>,
}

impl Engine {
    /// An engine with these settings.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn new(window: WindowSettings, analysis: AnalysisSettings) -> Result<Self, SettingsError> {
        settings::validate(&window, &analysis)?;
        Ok(Self {
            window,
            analyst: Box::new(Analyst::new(analysis)),
        })
    }

    /// Adds an update to its object, and judges the object anew if that added anything.
    pub fn update(&mut self, object: &mut Object, update: &Update) -> Outcome {
        let intake = self.absorb(object, update);
        if intake.added == 0 {
            return Outcome {
                intake,
                ..Outcome::default()
            };
        }
        self.analyst.looker.timings = Timings::default();
        let news = self.advance(&update.object_id, object, intake.added);
        let score = self.last_score(&update.object_id, object);
        let alert = news
            .filter(|_| !update.muted)
            .map(|news| report::alert(object, &score, news));
        Outcome {
            intake,
            score: Some(score),
            alert,
            timings: self.analyst.looker.timings,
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

    /// Judges the whole window afresh, forgetting any earlier verdict, and raises no alert.
    pub fn analyse(&mut self, object_id: &str, object: &mut Object) -> Score {
        let changes = object.tracker.take().map_or(0, |tracker| tracker.changes);
        // A period can turn out to have ended, and another to have followed it.
        for _ in 0..4 {
            let news = self.advance(object_id, object, usize::MAX);
            if news.is_none()
                && !object
                    .tracker
                    .as_ref()
                    .is_some_and(|tracker| tracker.is_in_doubt())
            {
                break;
            }
        }
        if let Some(tracker) = &mut object.tracker {
            tracker.changes = changes;
        }
        self.last_score(object_id, object)
    }

    /// The score of the last update or analysis, at almost no cost.
    pub fn last_score(&self, object_id: &str, object: &Object) -> Score {
        report::score(object_id, object, &self.analyst.settings)
    }

    fn advance(&mut self, object_id: &str, object: &mut Object, added: usize) -> Option<News> {
        if object.tracker.is_none() && object.window.len() < LEAST_VISITS {
            return None;
        }
        let tracker = object.tracker.get_or_insert_default();
        tracker.backlog.add(added);
        let seed = report::fingerprint(object_id.bytes()) as u64;
        let news = self.analyst.advance(&mut Case {
            window: &object.window,
            tracker,
            seed,
        })?;
        tracker.changes = tracker.changes.wrapping_add(1);
        Some(news)
    }
}
