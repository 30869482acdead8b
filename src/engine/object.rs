//! All that is remembered about one object.

use super::detector::ObjectView;
use super::tracker::Tracker;
use crate::period::LineOfSight;
use crate::series::{DetectionHistory, Position, Window};

/// One object's light curve, and what the engine has made of it.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Object {
    pub(super) window: Window,
    pub(super) position: Option<Position>,
    pub(super) history: Option<DetectionHistory>,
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
        let fit = self
            .tracker
            .as_ref()
            .and_then(|tracker| tracker.fit.as_deref());
        size_of::<Self>()
            + self.window.heap_bytes()
            + self.tracker.as_deref().map_or(0, size_of_val)
            + fit.map_or(0, |fit| size_of_val(fit) + size_of_val(&*fit.scales))
    }

    pub(super) fn line_of_sight(&self) -> Option<LineOfSight> {
        self.position.and_then(LineOfSight::towards)
    }

    pub(super) fn view(&self, object_id: &str) -> ObjectView<'_> {
        ObjectView {
            window: &self.window,
            line_of_sight: self.line_of_sight(),
            seed: super::report::fingerprint(object_id.bytes()) as u64,
            is_complete: false,
        }
    }
}
