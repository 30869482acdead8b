//! All that is remembered about one object.

use super::{Status, Summary};
use crate::series::{Position, Window};

/// One object's light curve, and what the engine has made of it.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Object {
    pub(super) window: Window,
    pub(super) position: Option<Position>,
}

impl Object {
    /// The observations.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// Where the object is, if a message has said.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    /// The gist of the last score.
    pub fn summary(&self) -> Summary {
        Summary {
            time: self.window.newest_time().unwrap_or(f64::NAN),
            observations: self.window.len(),
            status: Status::InsufficientData,
            score: None,
            period_days: None,
            false_alarm_probability: None,
        }
    }

    /// The memory that the object takes, in bytes.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.window.heap_bytes()
    }
}
