//! The live classes of a large cloud. An edge looks only at those that touch its ends.

use std::cmp::Reverse;

use super::TopologyError;
use super::cocycle_store::{CocycleStore, members};
use super::cocycles::{Cocycles, EnteringEdge};

#[derive(Debug, Default)]
pub(super) struct SparseCocycles {
    store: CocycleStore,
    /// The slots whose cocycles meet some triangles on the current edge evenly and some oddly.
    inconsistent: Vec<usize>,
}

impl SparseCocycles {
    pub fn reset(&mut self, vertices: usize, words: usize) {
        self.store.reset(vertices, words);
        self.inconsistent.clear();
    }

    /// Word by word: the common neighbours `w`, and those for which a cocycle holds just one of
    /// `uw` and `vw`.
    #[inline(always)]
    fn triangles(&self, slot: usize, edge: EnteringEdge) -> impl Iterator<Item = (u64, u64)> {
        let row = |vertex| self.store.row(slot, vertex, edge.common().len());
        let sides = row(edge.u).iter().zip(row(edge.v));
        edge.common()
            .zip(sides)
            .map(|(common, (a, b))| (common, (a ^ b) & common))
    }

    /// The third vertex of a triangle on the edge that a cocycle meets oddly.
    fn odd_triangle(&self, slot: usize, edge: EnteringEdge) -> Option<usize> {
        let has_edge = self.store.contains(slot, edge.u, edge.v);
        let triangles = self.triangles(slot, edge);
        first_member(triangles.map(|(common, odd)| if has_edge { common ^ odd } else { odd }))
    }

    fn is_odd(&self, slot: usize, EnteringEdge { u, v, .. }: EnteringEdge, w: usize) -> bool {
        let contains = |a, b| self.store.contains(slot, a, b);
        contains(u, v) ^ contains(u, w) ^ contains(v, w)
    }
}

impl Cocycles for SparseCocycles {
    fn open(&mut self, birth: usize, edge: EnteringEdge) -> Result<(), TopologyError> {
        self.store.open(birth, edge.u, edge.v)
    }

    #[inline(always)]
    fn extend(&mut self, edge: EnteringEdge) -> bool {
        for word in 0..self.store.slot_words() {
            for slot in members(word, self.store.touching(word, edge.u, edge.v)) {
                let (mut any_even, mut any_odd) = (0, 0);
                for (common, odd) in self.triangles(slot, edge) {
                    any_even |= common ^ odd;
                    any_odd |= odd;
                }
                if any_even == 0 {
                    self.store.insert(slot, edge.u, edge.v);
                } else if any_odd != 0 {
                    self.inconsistent.push(slot);
                }
            }
        }
        !self.inconsistent.is_empty()
    }

    /// Gaussian elimination, youngest first, once every cocycle meets the first triangle evenly.
    #[inline(never)]
    fn reduce(
        &mut self,
        edge: EnteringEdge,
        mut died: impl FnMut(usize),
    ) -> Result<(), TopologyError> {
        let first = first_member(edge.common()).expect("an inconsistency needs a triangle");
        self.inconsistent
            .sort_unstable_by_key(|&slot| Reverse(self.store.birth(slot)));
        for &slot in &self.inconsistent {
            if self.is_odd(slot, edge, first) {
                self.store.insert(slot, edge.u, edge.v);
            }
        }
        for (rank, &slot) in self.inconsistent.iter().enumerate() {
            let Some(w) = self.odd_triangle(slot, edge) else {
                continue;
            };
            for &older in &self.inconsistent[rank + 1..] {
                if self.is_odd(older, edge, w) {
                    self.store.add(slot, older)?;
                }
            }
            died(self.store.birth(slot));
            self.store.close(slot);
        }
        self.inconsistent.clear();
        Ok(())
    }
}

fn first_member(bitset: impl Iterator<Item = u64>) -> Option<usize> {
    let mut words = bitset.enumerate();
    words.find_map(|(index, word)| members(index, word).next())
}
