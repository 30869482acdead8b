//! The phase lattice: subsequences that are uniform modulo a period.
//!
//! From each observation's phase, a vector takes the observation nearest to each of `slots` equally
//! spaced phases. If one of those has no observation within half a slot, there is no vector.

use crate::topology::Cloud;

/// One cycle, in the fixed-point unit of phase.
const CYCLE: i64 = 1 << 32;

/// Embeds one folded series after another, allocating nothing once its buffers have grown.
#[derive(Debug, Default)]
pub struct PhaseLattice {
    /// The observations in order of phase, between the last of the cycle before and the first of
    /// the cycle after.
    folded: Vec<Folded>,
    /// For each equal cell of the cycle, and one more, the index in `folded` of the last
    /// observation before it.
    before_cell: Vec<u32>,
    /// Shifts a phase to its cell.
    cell_shift: u32,
    row_phases: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Folded {
    phase: i64,
    value: f64,
}

impl PhaseLattice {
    /// Replaces `vectors` with the embedding, in order of phase.
    ///
    /// `phases` are in cycles, from 0 to 1, in any order. `values` must be finite.
    pub fn embed(&mut self, phases: &[f64], values: &[f64], slots: usize, vectors: &mut Cloud) {
        let coordinates = vectors.refill(slots);
        self.row_phases.clear();
        let count = phases.len().min(values.len());
        if slots == 0 || count < slots {
            return;
        }
        self.fold(&phases[..count], &values[..count]);
        let slot = CYCLE / slots as i64;
        coordinates.resize(count * slots, 0.0);
        for start in &self.folded[1..=count] {
            let row = &mut coordinates[self.row_phases.len() * slots..][..slots];
            row[0] = start.value;
            let (mut target, mut worst_miss) = (start.phase, 0);
            for coordinate in &mut row[1..] {
                target = (target + slot) & (CYCLE - 1);
                let nearest = self.nearest(target);
                *coordinate = nearest.value;
                worst_miss = worst_miss.max((nearest.phase - target).abs());
            }
            // Strictly, so that no observation fills two slots.
            if 2 * worst_miss < slot {
                self.row_phases.push(start.phase as f64 / CYCLE as f64);
            }
        }
        coordinates.truncate(self.row_phases.len() * slots);
    }

    /// The phase at which each vector of the last embedding starts.
    pub fn row_phases(&self) -> &[f64] {
        &self.row_phases
    }

    /// A counting sort into cells so narrow that few hold two observations.
    fn fold(&mut self, phases: &[f64], values: &[f64]) {
        let count = phases.len();
        let cell_bits = (count.ilog2() + 2).min(20);
        let shift = 32 - cell_bits;
        let fixed = |phase: f64| (phase * CYCLE as f64) as i64 & (CYCLE - 1);
        self.cell_shift = shift;
        self.before_cell.clear();
        self.before_cell.resize((1 << cell_bits) + 1, 0);
        for &phase in phases {
            self.before_cell[(fixed(phase) >> shift) as usize] += 1;
        }
        let mut total = 0;
        for cell in &mut self.before_cell {
            total += *cell;
            *cell = total;
        }
        self.folded.resize(count + 2, Folded::default());
        for (&phase, &value) in phases.iter().zip(values).rev() {
            let phase = fixed(phase);
            let place = &mut self.before_cell[(phase >> shift) as usize];
            self.folded[*place as usize] = Folded { phase, value };
            *place -= 1;
        }
        sort_within_cells(&mut self.folded[1..=count], shift);
        for (copy, original, cycles) in [(0, count, -1), (count + 1, 1, 1)] {
            self.folded[copy] = self.folded[original];
            self.folded[copy].phase += cycles * CYCLE;
        }
    }

    #[inline(always)]
    fn nearest(&self, target: i64) -> Folded {
        let cell = (target >> self.cell_shift) as usize;
        let mut before = self.before_cell[cell] as usize;
        before += usize::from(self.folded[before + 1].phase < target);
        if self.folded[before + 1].phase < target {
            let rest_of_cell = &self.folded[before + 1..=self.before_cell[cell + 1] as usize];
            before += rest_of_cell.partition_point(|other| other.phase < target);
        }
        let midway_twice = self.folded[before].phase + self.folded[before + 1].phase;
        self.folded[before + usize::from(2 * target > midway_twice)]
    }
}

fn sort_within_cells(folded: &mut [Folded], shift: u32) {
    for cell in folded.chunk_by_mut(|a, b| a.phase >> shift == b.phase >> shift) {
        if cell.len() > 1 {
            cell.sort_unstable_by_key(|point| (point.phase, point.value.to_bits()));
        }
    }
}
