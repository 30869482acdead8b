//! The live classes of a large cloud. An edge looks only at those that touch its ends.

use std::cmp::Reverse;

use super::TopologyError;
use super::cocycle_store::{CocycleStore, members};
use super::sweep::{Cocycles, Entering};

#[derive(Debug, Default)]
pub(super) struct SparseCocycles {
    store: CocycleStore,
    /// The slots whose cocycles meet some triangles on the current edge evenly and some oddly.
    broken: Vec<usize>,
}

impl SparseCocycles {
    pub fn reset(&mut self, vertices: usize, words: usize) {
        self.store.reset(vertices, words);
        self.broken.clear();
    }

    /// Word by word: the common neighbours `w`, and those for which a cocycle holds just one of
    /// `uw` and `vw`.
    #[inline(always)]
    fn triangles(&self, slot: usize, edge: Entering) -> impl Iterator<Item = (u64, u64)> {
        let row = |vertex| self.store.row(slot, vertex, edge.common().len());
        let sides = row(edge.u).iter().zip(row(edge.v));
        edge.common()
            .zip(sides)
            .map(|(common, (a, b))| (common, (a ^ b) & common))
    }

    /// The third vertex of a triangle on the edge that a cocycle meets oddly.
    fn odd_triangle(&self, slot: usize, edge: Entering) -> Option<usize> {
        let has_edge = self.store.contains(slot, edge.u, edge.v);
        let triangles = self.triangles(slot, edge);
        first_member(triangles.map(|(common, odd)| if has_edge { common ^ odd } else { odd }))
    }

    fn is_odd(&self, slot: usize, Entering { u, v, .. }: Entering, w: usize) -> bool {
        let contains = |a, b| self.store.contains(slot, a, b);
        contains(u, v) ^ contains(u, w) ^ contains(v, w)
    }
}

impl Cocycles for SparseCocycles {
    fn open(&mut self, birth: usize, edge: Entering) -> Result<(), TopologyError> {
        self.store.open(birth, edge.u, edge.v)
    }

    #[inline(always)]
    fn extend(&mut self, edge: Entering) -> bool {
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
                    self.broken.push(slot);
                }
            }
        }
        !self.broken.is_empty()
    }

    /// Gaussian elimination, youngest first, once every cocycle meets the first triangle evenly.
    #[inline(never)]
    fn mend(&mut self, edge: Entering, mut died: impl FnMut(usize)) -> Result<(), TopologyError> {
        let first = first_member(edge.common()).expect("only a triangle breaks a cocycle");
        self.broken
            .sort_unstable_by_key(|&slot| Reverse(self.store.birth(slot)));
        for &slot in &self.broken {
            if self.is_odd(slot, edge, first) {
                self.store.insert(slot, edge.u, edge.v);
            }
        }
        for (rank, &slot) in self.broken.iter().enumerate() {
            let Some(w) = self.odd_triangle(slot, edge) else {
                continue;
            };
            for &older in &self.broken[rank + 1..] {
                if self.is_odd(older, edge, w) {
                    self.store.add(slot, older)?;
                }
            }
            died(self.store.birth(slot));
            self.store.close(slot);
        }
        self.broken.clear();
        Ok(())
    }
}

fn first_member(bitset: impl Iterator<Item = u64>) -> Option<usize> {
    let mut words = bitset.enumerate();
    words.find_map(|(index, word)| members(index, word).next())
}
