//! All that is remembered about one object.

use super::tracker::Tracker;
use crate::series::{Position, Window};

/// One object's light curve, and what the engine has made of it.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Object {
    pub(super) window: Window,
    pub(super) position: Option<Position>,
    /// Most objects in a survey never have enough observations to need one.
    pub(super) tracker: Option<Box<Tracker>>,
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

    /// The memory that the object takes, in bytes.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.window.heap_bytes()
            + self.tracker.as_deref().map_or(0, size_of_val)
    }
}
