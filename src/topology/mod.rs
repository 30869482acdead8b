//! Vietoris-Rips persistence, and distances between diagrams and clouds.
//!
//! ```
//! use loopwatch::topology::{Cloud, bottleneck_distance, diagram, hausdorff_distance, landmarks};
//!
//! let angles = (0..300).map(|step| f64::from(step) * std::f64::consts::TAU / 300.0);
//! let circle = Cloud::from_points(angles.map(|angle| [angle.cos(), angle.sin()]))?;
//! let exact = diagram(&circle)?;
//! assert_eq!(exact.h1.len(), 1);
//!
//! // Landmarks cost less, and move no bar by more than twice their covering radius.
//! let few = landmarks(&circle, 30);
//! let error = bottleneck_distance(&exact.h1, &diagram(&few)?.h1);
//! assert!(error <= 2.0 * hausdorff_distance(&circle, &few)?);
//! # Ok::<(), loopwatch::topology::TopologyError>(())
//! ```

mod bars;
mod bottleneck;
mod cloud;
mod cocycle_store;
mod cocycles;
mod components;
mod correlation;
mod dense_cocycles;
mod distance_matrix;
mod edges;
mod error;
mod hausdorff;
mod landmarks;
mod principal;
mod rips;
mod sparse_cocycles;
mod sweep;

pub use bars::{Bar, Diagram};
pub use bottleneck::bottleneck_distance;
pub use cloud::Cloud;
pub use correlation::correlation_dimension;
pub(crate) use distance_matrix::distance;
pub use error::{MAX_POINTS, TopologyError};
pub use hausdorff::hausdorff_distance;
pub(crate) use landmarks::Landmarks;
pub use landmarks::landmarks;
pub use principal::principal_components;
pub(crate) use rips::Rips;
pub use rips::diagram;
