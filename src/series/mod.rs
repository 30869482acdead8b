//! Observations, and the ring buffer that orders and de-duplicates them.

mod observation;
mod window;

pub(crate) use observation::nanojansky;
pub use observation::{DetectionHistory, Observation, Position, TimeFrame, Unit, Update};
pub(crate) use window::Channel;
#[doc(hidden)]
pub use window::Point;
pub use window::{Intake, Window, WindowSettings};
