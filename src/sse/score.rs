//! The periodicity score: from embedded vectors, of either lattice, to their longest loop.

use super::normalise::normalise_into;
use crate::topology::{Bar, Cloud, Diagram, Landmarks, Rips, principal_components};

/// The scale at which the loop of a well-sampled unit circle dies.
const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// How round a loop a set of vectors makes, once each is centred and scaled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LoopScore {
    /// How many vectors there were, not counting constant ones.
    pub vectors: usize,
    /// The length of the longest H1 bar over √3: 0 with no loop, and near 1 for a full circle.
    pub score: f64,
    /// That bar.
    pub bar: Option<Bar>,
}

impl LoopScore {
    pub(super) fn new(vectors: usize, diagram: &Diagram) -> Self {
        let bar = diagram.longest_loop();
        Self {
            vectors,
            score: bar.map_or(0.0, |bar| bar.persistence() / SQRT_3),
            bar,
        }
    }
}

/// Scores one cloud after another, allocating nothing once its buffers have grown.
///
/// A result depends on nothing but the cloud: not on earlier calls, nor on the processor.
#[derive(Debug, Default)]
pub struct Scorer {
    unit: Cloud,
    kept: Vec<usize>,
    landmarks: Landmarks,
    rips: Rips,
}

impl Scorer {
    /// So few points cannot reach any limit of an exact diagram.
    pub const MAX_LANDMARKS: usize = 256;

    /// Centres and scales the vectors, thins them to `landmarks`, and finds the longest loop.
    pub fn score(&mut self, vectors: &Cloud, landmarks: usize) -> LoopScore {
        normalise_into(vectors, &mut self.unit, &mut self.kept);
        let thinned = self
            .landmarks
            .thin(&self.unit, landmarks.min(Self::MAX_LANDMARKS));
        let diagram = self
            .rips
            .compute(thinned)
            .expect("a few unit vectors are within every limit");
        LoopScore::new(self.kept.len(), diagram)
    }

    /// The diagram behind the last score. Its last H0 bar is infinite.
    pub fn diagram(&self) -> &Diagram {
        self.rips.diagram()
    }

    /// For each vector of the last score that was not constant: its index in the cloud, and its
    /// first three principal components after centring and scaling.
    pub fn projection(&self) -> impl Iterator<Item = (usize, [f64; 3])> {
        self.kept
            .iter()
            .copied()
            .zip(principal_components(&self.unit))
    }
}
