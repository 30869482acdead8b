//! Why a cloud cannot be built or measured.

/// The most distinct points that [`diagram`](super::diagram) takes. Their edges need 768 MiB.
pub const MAX_POINTS: usize = 8192;

/// Why a cloud cannot be built or measured.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TopologyError {
    #[error("{coordinates} coordinates do not make whole points of dimension {dimension}")]
    Shape {
        coordinates: usize,
        dimension: usize,
    },
    #[error("points of dimension {0} and of dimension {1} cannot be mixed")]
    MixedDimensions(usize, usize),
    /// `point` counts from 0.
    #[error("the point at index {point} has a coordinate that is not a finite number")]
    NotFinite { point: usize },
    #[error("{points} distinct points are more than the limit of {MAX_POINTS}")]
    TooManyPoints { points: usize },
    #[error("the {loops} loops that are open at once need more than 1 GiB of memory")]
    TooManyLoops { loops: usize },
    #[error("two points are farther apart than a 64-bit float can say")]
    Overflow,
}
