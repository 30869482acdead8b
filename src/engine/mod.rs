//! One object's state machine: observations in, a score and alerts out.
//!
//! The engine is pure and synchronous. What it says depends only on an object's own sequence of
//! updates: never on other objects, threads, the clock or a trip through [`Object::to_bytes`].
//!
//! Inside, `state` lists the states and `transitions` every move between them. `detector` runs the
//! test that a state calls for: `detection` looks for a period, and `change_detection` checks one
//! that is known. `report` makes the records, and `stored` the bytes.

mod change_detection;
mod detection;
mod detector;
mod estimate;
mod explain;
mod incremental;
mod novelty;
mod object;
mod records;
mod relations;
mod report;
mod schedule;
mod segment;
mod settings;
mod state;
mod stored;
mod threshold;
mod time_loop;
mod tracker;
mod transitions;

use std::time::{Duration, Instant};

#[doc(hidden)]
pub use explain::{Explanation, PastScore, UsedPoint};
pub use object::Object;
pub use records::{
    Alert, Alternative, Ephemeris, Event, Lattice, Novelty, PhaseLattice, Relation, Score, Status,
    Summary, TimeLattice,
};
pub use settings::{AnalysisSettings, SettingsError};
pub use stored::StateError;

use detector::{Detector, ObjectView};
use state::State;
use transitions::Transition;

use crate::period::MIN_VISITS;
use crate::series::{Intake, Update, WindowSettings};

/// What came of one update.
#[derive(Debug, Clone, Default)]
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

/// Timings are left out, since they differ from run to run.
impl PartialEq for Outcome {
    fn eq(&self, other: &Self) -> bool {
        (self.intake, &self.score, &self.alert) == (other.intake, &other.score, &other.alert)
    }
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

/// Adds the time that `work` takes to `total`.
fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

/// The settings, plans and buffers of the analysis. One engine serves any number of objects; give
/// each thread its own.
pub struct Engine {
    window: WindowSettings,
    detector: Box<Detector>,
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
            detector: Box::new(Detector::new(analysis)),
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
        self.detector.segment.timings = Timings::default();
        let transition = self.advance(&update.object_id, object, Some(intake.added));
        let score = self.last_score(&update.object_id, object);
        let alert = transition
            .filter(|_| !update.muted)
            .map(|transition| report::alert(object, &score, transition));
        Outcome {
            intake,
            score: Some(score),
            alert,
            timings: self.detector.segment.timings,
        }
    }

    /// Adds an update to its object with no analysis.
    pub fn absorb(&self, object: &mut Object, update: &Update) -> Intake {
        let intake =
            object
                .window
                .extend_in_frame(&update.observations, update.time_frame, &self.window);
        if intake.added > 0 {
            if object.position.is_none() && update.position.is_some() {
                object.position = update.position;
                // The times are corrected from now on, which moves every phase.
                if let Some(tracker) = &mut object.tracker {
                    tracker.fit = None;
                }
            }
            if let Some(history) = update.history {
                object.learn_history(history);
            }
        }
        intake
    }

    /// Judges the whole window afresh, forgetting any earlier verdict, and raises no alert.
    pub fn analyse(&mut self, object_id: &str, object: &mut Object) -> Score {
        let alerts = object.tracker.take().map_or(0, |tracker| tracker.alerts);
        // A period can turn out to have ended, and another to have followed it.
        for _ in 0..4 {
            let transition = self.advance(object_id, object, None);
            if transition.is_none()
                && !object
                    .tracker
                    .as_ref()
                    .is_some_and(|tracker| matches!(tracker.state, State::SuspectedChange { .. }))
            {
                break;
            }
        }
        if let Some(tracker) = &mut object.tracker {
            tracker.alerts = alerts;
        }
        self.last_score(object_id, object)
    }

    /// The score of the last update or analysis, at almost no cost.
    pub fn last_score(&self, object_id: &str, object: &Object) -> Score {
        report::score(object_id, object, &self.detector.settings)
    }

    /// `added` is the number of new observations; none when a whole window is judged at once.
    fn advance(
        &mut self,
        object_id: &str,
        object: &mut Object,
        added: Option<usize>,
    ) -> Option<Transition> {
        if object.tracker.is_none() && object.window.len() < MIN_VISITS {
            return None;
        }
        let mut tracker = object.tracker.take().unwrap_or_default();
        let view = ObjectView {
            is_complete: added.is_none(),
            ..object.view(object_id)
        };
        let transition = self
            .detector
            .advance(&view, &mut tracker, added.unwrap_or(usize::MAX));
        tracker.alerts = tracker.alerts.wrapping_add(transition.is_some().into());
        object.tracker = Some(tracker);
        transition
    }
}
