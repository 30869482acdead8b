//! The phase lattice: subsequences that are uniform modulo a period.
//!
//! From each observation's phase, a vector takes the observation nearest to each of `slots` equally
//! spaced phases. If one of those has no observation within half a slot, there is no vector.
//!
//! Phases are fixed-point numbers. A table over equal cells of the cycle, so narrow that few hold two
//! observations, first sorts them and then finds the nearest in constant time.

use crate::topology::Cloud;

/// One cycle, in the fixed-point unit of phase.
const CYCLE: i64 = 1 << 32;

/// Embeds one folded series after another, allocating nothing once its buffers have grown.
#[derive(Debug, Default)]
pub struct PhaseLattice {
    /// The observations in order of phase, between the last of the cycle before and the first of
    /// the cycle after.
    folded: Vec<FoldedPoint>,
    /// For each of those, the last phase to which it is the nearest.
    boundaries: Vec<i64>,
    /// For each cell and one more: the index of the observation nearest to its start.
    cells: Vec<u32>,
    /// Shifts a phase to its cell.
    cell_shift: u32,
    row_phases: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct FoldedPoint {
    phase: i64,
    value: f64,
}

impl PhaseLattice {
    /// Replaces `vectors` with the embedding, in order of phase.
    ///
    /// `phases` are in cycles, from 0 to 1, in any order. `values` must be finite.
    pub fn embed(&mut self, phases: &[f64], values: &[f64], slots: usize, vectors: &mut Cloud) {
        let mut coordinates = vectors.refill(slots);
        self.row_phases.clear();
        let count = phases.len().min(values.len());
        if slots == 0 || count < slots {
            return;
        }
        self.cell_shift = 32 - (count.ilog2() + 3).min(20);
        self.fold(&phases[..count], &values[..count]);
        self.index_boundaries();
        let (folded, boundaries, cells) = (&self.folded[..], &self.boundaries[..], &self.cells[..]);
        let (slot, shift) = (CYCLE / slots as i64, self.cell_shift);
        coordinates.resize(count * slots, 0.0);
        for start in &folded[1..=count] {
            let row = &mut coordinates[self.row_phases.len() * slots..][..slots];
            row[0] = start.value;
            let (mut target, mut largest_offset) = (start.phase, 0);
            for coordinate in &mut row[1..] {
                target = (target + slot) & (CYCLE - 1);
                let nearest = folded[nearest(boundaries, cells, shift, target)];
                *coordinate = nearest.value;
                largest_offset = largest_offset.max((nearest.phase - target).abs());
            }
            // Strictly, so that no observation fills two slots.
            if 2 * largest_offset < slot {
                self.row_phases.push(start.phase as f64 / CYCLE as f64);
            }
        }
        coordinates.truncate(self.row_phases.len() * slots);
    }

    /// The phase at which each vector of the last embedding starts.
    pub fn row_phases(&self) -> &[f64] {
        &self.row_phases
    }

    /// Fills `folded`, by a counting sort into the cells.
    fn fold(&mut self, phases: &[f64], values: &[f64]) {
        let (count, shift) = (phases.len(), self.cell_shift);
        let fixed = |phase: f64| (phase * CYCLE as f64) as i64 & (CYCLE - 1);
        count_before(
            phases.iter().map(|&phase| fixed(phase)),
            shift,
            &mut self.cells,
        );
        self.folded.resize(count + 2, FoldedPoint::default());
        for (&phase, &value) in phases.iter().zip(values) {
            let phase = fixed(phase);
            let place = &mut self.cells[(phase >> shift) as usize];
            *place += 1;
            self.folded[*place as usize] = FoldedPoint { phase, value };
        }
        let same_cell = |a: &FoldedPoint, b: &FoldedPoint| a.phase >> shift == b.phase >> shift;
        for cell in self.folded[1..=count]
            .chunk_by_mut(same_cell)
            .filter(|cell| cell.len() > 1)
        {
            cell.sort_unstable_by_key(|point| (point.phase, point.value.to_bits()));
        }
        for (copy, original, cycles) in [(0, count, -1), (count + 1, 1, 1)] {
            self.folded[copy] = self.folded[original];
            self.folded[copy].phase += cycles * CYCLE;
        }
    }

    fn index_boundaries(&mut self) {
        let midway = |pair: &[FoldedPoint]| (pair[0].phase + pair[1].phase) >> 1;
        self.boundaries.clear();
        self.boundaries.extend(self.folded.windows(2).map(midway));
        let within_cycle = self
            .boundaries
            .iter()
            .map(|&boundary| boundary.clamp(-1, CYCLE - 1));
        count_before(within_cycle, self.cell_shift, &mut self.cells);
        self.boundaries.push(i64::MAX);
    }
}

/// For each cell and one more, counts the phases (from -1 up) that come before its start.
fn count_before(phases: impl Iterator<Item = i64>, shift: u32, counts: &mut Vec<u32>) {
    counts.clear();
    counts.resize((CYCLE >> shift) as usize + 1, 0);
    for phase in phases {
        counts[((phase >> shift) + 1) as usize] += 1;
    }
    let mut total = 0;
    for count in counts {
        total += *count;
        *count = total;
    }
}

/// The index of the observation nearest to `target`: the first whose boundary is not below it.
#[inline(always)]
fn nearest(boundaries: &[i64], cells: &[u32], shift: u32, target: i64) -> usize {
    let cell = (target >> shift) as usize;
    let mut index = cells[cell] as usize;
    index += usize::from(boundaries[index] < target);
    if boundaries[index] < target {
        index += boundaries[index..cells[cell + 1] as usize]
            .partition_point(|&boundary| boundary < target);
    }
    index
}
