//! What a search decides, and each later score follows.

use super::circles::DIMENSIONS;
use super::spacings::Spacing;

/// Interleaving more subsequences than this adds vectors but no detail to a loop.
const MAX_INTERLEAVE: u8 = 4;

/// How a series is binned and embedded.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EmbeddingParameters {
    pub(crate) spacing: Spacing,
    pub(crate) dimension: u8,
    /// The newest `2^reach` vectors of each interleaved lattice are used.
    pub(crate) reach: u8,
    /// Whether the loop is significant enough to be worth many vectors and landmarks.
    pub(crate) detailed: bool,
}

impl EmbeddingParameters {
    /// The width of a bin, which is also the time from one coordinate of a vector to the next.
    pub fn spacing_days(self) -> f64 {
        self.spacing.days()
    }

    /// The number of coordinates of a vector, M + 1.
    pub fn dimension(self) -> usize {
        usize::from(self.dimension)
    }

    /// The delay τ: a bin starts every `spacing / delay`, and a vector takes every τ-th bin.
    ///
    /// With a delay of one, a period of exactly three or four spacings would give only the corners
    /// of a triangle or a square.
    pub fn delay(self) -> usize {
        if self.detailed {
            usize::from(self.spacing.cadences().clamp(1, MAX_INTERLEAVE))
        } else {
            1
        }
    }

    /// Whether a search could have made these parameters. Stored bytes may hold any others.
    pub fn is_valid(self) -> bool {
        self.spacing.is_valid() && DIMENSIONS.contains(&self.dimension())
    }

    /// The most vectors that are used.
    pub(super) fn max_vectors(self) -> usize {
        self.delay() << self.reach.min(24)
    }

    /// The most vectors that the diagram is computed from.
    pub(super) fn landmarks(self) -> usize {
        if self.detailed { 64 } else { 20 }
    }
}
