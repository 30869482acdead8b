//! The live classes of a small cloud, which is what the stream scores at every point.
//!
//! A row of a cocycle is one word, so the same row of eight cocycles is one SIMD vector. Updating
//! all of them without a branch is quicker than finding out which ones an edge concerns.

use std::array::from_fn;

use super::TopologyError;
use super::cocycles::{Cocycles, EnteringEdge};

const LANES: usize = 8;

type LaneWords = [u64; LANES];

/// One class in each lane. The cocycle of a vacant lane is empty, and no edge changes that.
#[derive(Debug, Clone)]
#[repr(align(64))]
struct CocycleBlock {
    /// By vertex: its neighbours in each cocycle.
    rows: [LaneWords; DenseCocycles::MAX_VERTICES],
    /// The third vertices of the triangles on the current edge that each cocycle meets oddly.
    odd: LaneWords,
    births: LaneWords,
    /// The bitset of lanes in use.
    live: u8,
}

#[derive(Debug, Default)]
pub(super) struct DenseCocycles {
    vertices: usize,
    groups: Vec<CocycleBlock>,
    /// The groups after this many are vacant.
    used: usize,
}

impl DenseCocycles {
    pub const MAX_VERTICES: usize = 64;

    /// Every class dies by the enclosing radius, so a sweep leaves all the groups vacant.
    pub fn reset(&mut self, vertices: usize) {
        self.vertices = vertices;
        // Unless it was cut short by a panic.
        if std::mem::take(&mut self.used) > 0 {
            self.groups.clear();
        }
    }

    /// The group and lane of the youngest class that meets a triangle oddly.
    #[inline(always)]
    fn youngest_inconsistent(&self) -> Option<(usize, usize)> {
        let mut youngest = 0;
        for (index, group) in self.groups[..self.used].iter().enumerate() {
            for lane in 0..LANES {
                let key = group.births[lane] << 32 | (index * LANES + lane) as u64;
                youngest = youngest.max(key & mask(group.odd[lane] != 0));
            }
        }
        let slot = youngest as u32 as usize;
        // No loop is opened by the very first edge, so no class has a key of zero.
        (youngest > 0).then_some((slot / LANES, slot % LANES))
    }

    /// Adds an inconsistent cocycle to all that share its first odd triangle. That includes itself, and so
    /// empties its lane.
    #[inline(always)]
    fn eliminate(&mut self, dying: usize, lane: usize) {
        let odd = self.groups[dying].odd[lane];
        let mut cocycle = [0; Self::MAX_VERTICES];
        for (copy, row) in cocycle
            .iter_mut()
            .zip(&self.groups[dying].rows[..self.vertices])
        {
            *copy = row[lane];
        }
        for group in &mut self.groups[..self.used] {
            let shares = meets(group.odd, lowest_bit(odd));
            if shares == [0; LANES] {
                continue;
            }
            toggle(&mut group.odd, shares, odd);
            for (row, &added) in group.rows[..self.vertices].iter_mut().zip(&cocycle) {
                toggle(row, shares, added);
            }
        }
        self.groups[dying].live &= !(1 << lane);
        while self.used > 0 && self.groups[self.used - 1].live == 0 {
            self.used -= 1;
        }
    }
}

impl Cocycles for DenseCocycles {
    fn open(
        &mut self,
        birth: usize,
        EnteringEdge { u, v, .. }: EnteringEdge,
    ) -> Result<(), TopologyError> {
        let index = self
            .groups
            .iter()
            .take_while(|group| group.live == u8::MAX)
            .count();
        if index == self.groups.len() {
            self.groups.push(CocycleBlock {
                rows: [[0; LANES]; Self::MAX_VERTICES],
                odd: [0; LANES],
                births: [0; LANES],
                live: 0,
            });
        }
        self.used = self.used.max(index + 1);
        let group = &mut self.groups[index];
        let lane = group.live.trailing_ones() as usize;
        group.live |= 1 << lane;
        group.births[lane] = birth as u64;
        group.rows[u][lane] = 1 << v;
        group.rows[v][lane] = 1 << u;
        Ok(())
    }

    /// Makes every cocycle meet the first triangle evenly, and notes the others that it does not.
    #[inline(always)]
    fn extend(&mut self, edge: EnteringEdge) -> bool {
        let common = edge.common().next().unwrap_or(0);
        let (u, v) = (edge.u % Self::MAX_VERTICES, edge.v % Self::MAX_VERTICES);
        let mut any_odd = [0; LANES];
        for group in &mut self.groups[..self.used] {
            let (mut of_u, mut of_v) = (group.rows[u], group.rows[v]);
            let mut odd = from_fn(|lane| (of_u[lane] ^ of_v[lane]) & common);
            let needs_edge = meets(odd, lowest_bit(common));
            toggle(&mut of_u, needs_edge, 1 << v);
            toggle(&mut of_v, needs_edge, 1 << u);
            toggle(&mut odd, needs_edge, common);
            (group.rows[u], group.rows[v], group.odd) = (of_u, of_v, odd);
            any_odd = from_fn(|lane| any_odd[lane] | odd[lane]);
        }
        self.used > 0 && any_odd.into_iter().fold(0, |any, odd| any | odd) != 0
    }

    #[inline(always)]
    fn reduce(
        &mut self,
        _: EnteringEdge,
        mut died: impl FnMut(usize),
    ) -> Result<(), TopologyError> {
        while let Some((group, lane)) = self.youngest_inconsistent() {
            died(self.groups[group].births[lane] as usize);
            self.eliminate(group, lane);
        }
        Ok(())
    }
}

#[inline(always)]
fn lowest_bit(word: u64) -> u64 {
    word & word.wrapping_neg()
}

#[inline(always)]
fn mask(condition: bool) -> u64 {
    u64::from(condition).wrapping_neg()
}

/// A mask of the lanes that hold `bit`.
#[inline(always)]
fn meets(lanes: LaneWords, bit: u64) -> LaneWords {
    from_fn(|lane| mask(lanes[lane] & bit != 0))
}

/// Flips `bits` in the lanes that `masks` picks.
#[inline(always)]
fn toggle(lanes: &mut LaneWords, masks: LaneWords, bits: u64) {
    *lanes = from_fn(|lane| lanes[lane] ^ (masks[lane] & bits));
}
