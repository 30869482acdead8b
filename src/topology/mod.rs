//! Vietoris-Rips persistence, and distances between diagrams and clouds.

mod bars;
mod cloud;
mod cocycles;
mod components;
mod edges;
mod error;
mod landmarks;
mod lengths;
mod principal;
mod rips;
mod sweep;

pub use bars::{Bar, Diagram};
pub use cloud::Cloud;
pub use error::TopologyError;
pub(crate) use landmarks::Landmarks;
pub use principal::principal_components;
pub(crate) use rips::Rips;
pub use rips::{MAX_POINTS, diagram};
