//! H0 and H1 in one sweep over the sorted edges, with no list of triangles.
//!
//! Each live H1 class is held as a cocycle: a set of edges that meets every triangle evenly. The
//! triangles that enter with an edge `uv` are those on the common neighbours of `u` and `v`. With no
//! common neighbour, the edge joins two components or opens a loop. Otherwise each cocycle must
//! extend over the edge so as to meet all those triangles evenly. Where some cannot, the youngest of
//! them dies, and is added to the others so that they are cocycles again.
//!
//! Neighbours and cocycles are bitsets, so all the triangles on an edge are checked in a few word
//! operations, and a clean loop, whose cocycle has very many edges, is as quick as noise.
//!
//! The sweep is the idea of RedZeD (Kapulkin and Kershaw, arXiv:2606.06310); the update of the
//! cocycles is that of de Silva, Morozov and Vejdemo-Johansson's persistent cohomology.

use multiversion::multiversion;

use super::cocycles::{Cocycles, EnteringEdge};
use super::components::Components;
use super::dense_cocycles::DenseCocycles;
use super::distance_matrix::DistanceMatrix;
use super::edges::Edge;
use super::sparse_cocycles::SparseCocycles;
use super::{Bar, Diagram, TopologyError};

/// The edges of a cloud in the order in which they enter, up to its enclosing radius.
pub(super) struct Filtration<'a> {
    pub lengths: &'a DistanceMatrix,
    pub edges: &'a [Edge],
}

/// Buffers for the sweep.
#[derive(Debug, Default)]
pub(super) struct Sweep {
    graph: Graph,
    dense: DenseCocycles,
    sparse: SparseCocycles,
}

#[derive(Debug, Default)]
struct Graph {
    /// By vertex: the bitset of its neighbours so far.
    neighbours: Vec<u64>,
    components: Components,
}

impl Sweep {
    /// Appends the finite bars of the filtration to `diagram`.
    pub fn run(
        &mut self,
        filtration: &Filtration,
        diagram: &mut Diagram,
    ) -> Result<(), TopologyError> {
        match filtration.lengths.points() {
            ..=DenseCocycles::MAX_VERTICES => {
                sweep_small(&mut self.graph, &mut self.dense, filtration, diagram)
            }
            _ => sweep_large(&mut self.graph, &mut self.sparse, filtration, diagram),
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512vbmi2", "x86_64+avx2"))]
fn sweep_small(
    graph: &mut Graph,
    cocycles: &mut DenseCocycles,
    filtration: &Filtration<'_>,
    diagram: &mut Diagram,
) -> Result<(), TopologyError> {
    cocycles.reset(filtration.lengths.points());
    graph.sweep(1, cocycles, filtration, diagram)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn sweep_large(
    graph: &mut Graph,
    cocycles: &mut SparseCocycles,
    filtration: &Filtration<'_>,
    diagram: &mut Diagram,
) -> Result<(), TopologyError> {
    let vertices = filtration.lengths.points();
    let words = match vertices.div_ceil(64) {
        words @ ..=8 => words.next_power_of_two(),
        words => words.next_multiple_of(4),
    };
    cocycles.reset(vertices, words);
    // Bitsets of a constant width stay in registers.
    match words {
        2 => graph.sweep(2, cocycles, filtration, diagram),
        4 => graph.sweep(4, cocycles, filtration, diagram),
        8 => graph.sweep(8, cocycles, filtration, diagram),
        _ => graph.sweep(words, cocycles, filtration, diagram),
    }
}

impl Graph {
    #[inline(always)]
    fn sweep(
        &mut self,
        words: usize,
        cocycles: &mut impl Cocycles,
        filtration: &Filtration,
        diagram: &mut Diagram,
    ) -> Result<(), TopologyError> {
        let &Filtration { lengths, edges } = filtration;
        let length = |place: usize| edges[place].length(lengths);
        self.components.reset(lengths.points());
        self.neighbours.clear();
        self.neighbours.resize(lengths.points() * words, 0);
        let rows = &mut self.neighbours[..];
        for (place, edge) in edges.iter().enumerate() {
            let (u, v) = edge.ends();
            let neighbours = [&rows[u * words..][..words], &rows[v * words..][..words]];
            let edge = EnteringEdge { u, v, neighbours };
            if edge.common().fold(0, |any, word| any | word) != 0 {
                if cocycles.extend(edge) {
                    cocycles.reduce(edge, |birth| {
                        push_bar(&mut diagram.h1, length(birth), length(place))
                    })?;
                }
            } else if self.components.join(u, v) {
                push_bar(&mut diagram.h0, 0.0, length(place));
            } else {
                cocycles.open(place, edge)?;
            }
            rows[u * words + v / 64] |= 1 << (v % 64);
            rows[v * words + u / 64] |= 1 << (u % 64);
        }
        Ok(())
    }
}

fn push_bar(bars: &mut Vec<Bar>, birth: f64, death: f64) {
    if death > birth {
        bars.push(Bar { birth, death });
    }
}
