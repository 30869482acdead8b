//! Observations, and the ring buffer that orders and de-duplicates them.

mod observation;
mod window;

pub(crate) use observation::nanojansky;
pub use observation::{Observation, Position, Unit, Update};
pub(crate) use window::{Channel, Point};
pub use window::{Intake, Window, WindowSettings};
