//! What the sweep asks of a store of cocycles. `sweep.rs` explains the algorithm.

use super::TopologyError;

/// An edge as it enters the filtration.
#[derive(Clone, Copy)]
pub(super) struct EnteringEdge<'a> {
    pub u: usize,
    pub v: usize,
    /// The bitsets of the neighbours so far of `u` and of `v`.
    pub neighbours: [&'a [u64]; 2],
}

impl EnteringEdge<'_> {
    /// The bitset of the common neighbours, word by word.
    #[inline(always)]
    pub fn common(self) -> impl ExactSizeIterator<Item = u64> {
        let [of_u, of_v] = self.neighbours;
        of_u.iter().zip(of_v).map(|(a, b)| a & b)
    }
}

/// The live H1 classes. Each is known by the place in the filtration of the edge that opened it.
pub(super) trait Cocycles {
    /// Starts a class whose cocycle is the one edge.
    fn open(&mut self, birth: usize, edge: EnteringEdge) -> Result<(), TopologyError>;

    /// Extends the cocycles over an edge that has triangles, and says whether some are
    /// inconsistent: they meet some of those triangles evenly and others oddly.
    fn extend(&mut self, edge: EnteringEdge) -> bool;

    /// Eliminates the inconsistencies that `extend` found, and reports each class that dies.
    fn reduce(&mut self, edge: EnteringEdge, died: impl FnMut(usize)) -> Result<(), TopologyError>;
}
