//! H0 and H1 in one sweep over the sorted edges, with no list of triangles.
//!
//! The triangles that enter with an edge `uv` are those on the common neighbours of `u` and `v`.
//! With no common neighbour, the edge joins two components or opens a loop. Otherwise each live
//! cocycle must extend over the edge so as to meet all those triangles evenly. Where some cannot,
//! the youngest of them dies, and is added to the others to mend them.
//!
//! The sweep is the idea of RedZeD (Kapulkin and Kershaw, arXiv:2606.06310); the update of the
//! cocycles is that of de Silva, Morozov and Vejdemo-Johansson's persistent cohomology.

use std::cmp::Reverse;

use multiversion::multiversion;

use super::cocycles::{Cocycles, members};
use super::components::Components;
use super::edges::Edge;
use super::lengths::Lengths;
use super::{Bar, Diagram, TopologyError};

/// Stands for a width of bitset that is known only at run time.
const ANY_WIDTH: usize = 0;

/// Buffers for the sweep.
#[derive(Debug, Default)]
pub(super) struct Sweep {
    /// Words in a bitset of vertices.
    words: usize,
    /// By vertex: the bitset of its neighbours so far.
    neighbours: Vec<u64>,
    components: Components,
    cocycles: Cocycles,
    /// The classes that meet some triangles on the current edge evenly and some oddly.
    broken: Vec<usize>,
}

/// The edges of a cloud in the order in which they enter, up to its enclosing radius.
pub(super) struct Filtration<'a> {
    pub lengths: &'a Lengths,
    pub edges: &'a [Edge],
}

impl Filtration<'_> {
    fn length(&self, place: usize) -> f64 {
        self.edges[place].length(self.lengths)
    }
}

impl Sweep {
    /// Appends the finite bars of the filtration to `diagram`.
    pub fn run(
        &mut self,
        filtration: &Filtration,
        diagram: &mut Diagram,
    ) -> Result<(), TopologyError> {
        let vertices = filtration.lengths.points();
        self.words = match vertices.div_ceil(64) {
            words @ ..=8 => words.next_power_of_two(),
            words => words.next_multiple_of(4),
        };
        self.neighbours.clear();
        self.neighbours.resize(vertices * self.words, 0);
        self.components.reset(vertices);
        self.cocycles.reset(vertices, self.words);
        sweep_at_width(self, filtration, diagram)
    }

    #[inline(always)]
    fn sweep<const WORDS: usize>(
        &mut self,
        filtration: &Filtration,
        diagram: &mut Diagram,
    ) -> Result<(), TopologyError> {
        let words = if WORDS == ANY_WIDTH {
            self.words
        } else {
            WORDS
        };
        for (place, edge) in filtration.edges.iter().enumerate() {
            let (u, v) = edge.ends();
            let common = self.common_neighbours(u, v, words);
            if common.fold(0, |any, word| any | word) == 0 {
                if self.components.join(u, v) {
                    push_bar(&mut diagram.h0, 0.0, filtration.length(place));
                } else {
                    self.cocycles.open(place, u, v)?;
                }
            } else {
                self.extend_cocycles(u, v, words);
                if !self.broken.is_empty() {
                    self.mend(filtration, place, &mut diagram.h1)?;
                }
            }
            self.neighbours[u * words + v / 64] |= 1 << (v % 64);
            self.neighbours[v * words + u / 64] |= 1 << (u % 64);
        }
        Ok(())
    }

    #[inline(always)]
    fn common_neighbours(&self, u: usize, v: usize, words: usize) -> impl Iterator<Item = u64> {
        let row = |vertex: usize| &self.neighbours[vertex * words..][..words];
        row(u).iter().zip(row(v)).map(|(a, b)| a & b)
    }

    /// Word by word: the common neighbours `w`, and those for which a cocycle holds just one of
    /// `uw` and `vw`.
    #[inline(always)]
    fn triangles(
        &self,
        slot: usize,
        (u, v): (usize, usize),
        words: usize,
    ) -> impl Iterator<Item = (u64, u64)> {
        let row = |vertex| self.cocycles.row(slot, vertex, words);
        self.common_neighbours(u, v, words)
            .zip(row(u).iter().zip(row(v)))
            .map(|(common, (a, b))| (common, (a ^ b) & common))
    }

    /// Puts `uv` into each cocycle that needs it, and lists those that no choice satisfies.
    #[inline(always)]
    fn extend_cocycles(&mut self, u: usize, v: usize, words: usize) {
        for word in 0..self.cocycles.slot_words() {
            for slot in members(word, self.cocycles.touching(word, u, v)) {
                let (any_even, any_odd) = self
                    .triangles(slot, (u, v), words)
                    .fold((0, 0), |(any_even, any_odd), (common, odd)| {
                        (any_even | (common ^ odd), any_odd | odd)
                    });
                if any_even == 0 {
                    self.cocycles.insert(slot, u, v);
                } else if any_odd != 0 {
                    self.broken.push(slot);
                }
            }
        }
    }

    /// Gaussian elimination on the broken classes, youngest first.
    #[inline(never)]
    fn mend(
        &mut self,
        filtration: &Filtration,
        place: usize,
        bars: &mut Vec<Bar>,
    ) -> Result<(), TopologyError> {
        let (u, v) = filtration.edges[place].ends();
        let first = first_member(self.common_neighbours(u, v, self.words))
            .expect("only a triangle breaks a cocycle");
        let cocycles = &mut self.cocycles;
        self.broken
            .sort_unstable_by_key(|&slot| Reverse(cocycles.birth(slot)));
        for &slot in &self.broken {
            if is_odd(cocycles, slot, [u, v, first]) {
                cocycles.insert(slot, u, v);
            }
        }
        for (rank, &slot) in self.broken.iter().enumerate() {
            let Some(w) = self.odd_triangle(slot, u, v) else {
                continue;
            };
            for &older in &self.broken[rank + 1..] {
                if is_odd(&self.cocycles, older, [u, v, w]) {
                    self.cocycles.add(slot, older)?;
                }
            }
            let birth = filtration.length(self.cocycles.birth(slot));
            push_bar(bars, birth, filtration.length(place));
            self.cocycles.close(slot);
        }
        self.broken.clear();
        Ok(())
    }

    /// The third vertex of a triangle on `uv` that a cocycle meets oddly.
    fn odd_triangle(&self, slot: usize, u: usize, v: usize) -> Option<usize> {
        let has_edge = self.cocycles.contains(slot, u, v);
        let triangles = self.triangles(slot, (u, v), self.words);
        first_member(triangles.map(|(common, odd)| if has_edge { common ^ odd } else { odd }))
    }
}

/// With the width a constant, the bitsets of a small cloud stay in registers.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn sweep_at_width(
    sweep: &mut Sweep,
    filtration: &Filtration<'_>,
    diagram: &mut Diagram,
) -> Result<(), TopologyError> {
    match sweep.words {
        1 => sweep.sweep::<1>(filtration, diagram),
        2 => sweep.sweep::<2>(filtration, diagram),
        4 => sweep.sweep::<4>(filtration, diagram),
        8 => sweep.sweep::<8>(filtration, diagram),
        _ => sweep.sweep::<ANY_WIDTH>(filtration, diagram),
    }
}

fn is_odd(cocycles: &Cocycles, slot: usize, [u, v, w]: [usize; 3]) -> bool {
    cocycles.contains(slot, u, v) ^ cocycles.contains(slot, u, w) ^ cocycles.contains(slot, v, w)
}

fn first_member(bitset: impl Iterator<Item = u64>) -> Option<usize> {
    let mut words = bitset.enumerate();
    words.find_map(|(index, word)| members(index, word).next())
}

fn push_bar(bars: &mut Vec<Bar>, birth: f64, death: f64) {
    if death > birth {
        bars.push(Bar { birth, death });
    }
}
