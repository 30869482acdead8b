//! Why a series cannot be analysed.

use crate::topology::TopologyError;

/// Why a series cannot be analysed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SseError {
    /// `point` counts from 0.
    #[error("the point at index {point} has a time or value that is not a finite number")]
    NotFinite { point: usize },
    #[error("{name} must be {requirement}")]
    Setting {
        name: &'static str,
        requirement: &'static str,
    },
    #[error("the embedding would have {coordinates} coordinates, and the limit is {limit}")]
    EmbeddingTooLarge { coordinates: usize, limit: usize },
    #[error("at a step of {step:e} the denoiser's lattice would have more than {limit} cells")]
    LatticeTooLong { step: f64, limit: usize },
    #[error(transparent)]
    Topology(#[from] TopologyError),
}
