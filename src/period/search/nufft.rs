//! Sums of the form Σ c exp(2πi k x) over irregular x, for a long run of whole numbers k.
//!
//! This is a type-1 non-uniform FFT with the "exponential of semicircle" kernel of Barnett,
//! Magland and af Klinteberg (2019). A light curve has few points and many frequencies, so the run
//! is cut into blocks that fit the processor's cache, and each block is shifted to zero frequency.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::period::simd::{F32x16, LANES, vectorised};

/// The cells over which a point is spread.
const TAPS: usize = 8;
/// The cells of the FFT.
const CELLS: usize = 2048;
/// The frequencies that one FFT gives.
pub(crate) const BLOCK: usize = CELLS * 3 / 4;
/// The kernel's shape for that ratio of cells to frequencies.
const SHARPNESS: f32 = 0.97 * PI as f32 * TAPS as f32 * (1.0 - 0.5 * 0.75);

/// The kernel at `offset` cells from its centre.
#[inline(always)]
fn kernel(offset: F32x16) -> F32x16 {
    let reach = offset * (2.0 / TAPS as f32);
    let height = (F32x16::ONE - reach * reach)
        .at_least(F32x16::ZERO)
        .map(f32::sqrt);
    ((height - 1.0) * SHARPNESS).exp()
}

/// Points made ready for any number of blocks.
#[derive(Default)]
pub(crate) struct Stencils {
    /// Each x, padded to whole lanes.
    places: Vec<[f64; LANES]>,
    first_cells: Vec<usize>,
    /// Each tap twice, for the real and the imaginary part.
    taps: Vec<F32x16>,
    /// The cosine and sine that shift each point to the current block.
    shifts: Vec<(F32x16, F32x16)>,
}

impl Stencils {
    pub fn place(&mut self, places: impl Iterator<Item = f64>) {
        self.places.clear();
        for (index, place) in places.enumerate() {
            if index % LANES == 0 {
                self.places.push([0.0; LANES]);
            }
            self.places[index / LANES][index % LANES] = place - place.floor();
        }
        fill_taps(self);
    }

    /// Aims at the block that begins at k = `first`.
    pub fn shift_to(&mut self, first: usize) {
        fill_shifts(self, (first + BLOCK / 2) as f64);
    }
}

vectorised! {
    fn fill_taps(stencils: &mut Stencils) {
        stencils.first_cells.clear();
        stencils.taps.clear();
        let steps = F32x16::from_fn(|lane| (lane / 2) as f32 - (TAPS / 2 - 1) as f32);
        for place in stencils.places.as_flattened() {
            let cell = place * CELLS as f64;
            stencils.first_cells.push((cell as usize + CELLS - (TAPS / 2 - 1)) % CELLS);
            stencils.taps.push(kernel(steps - cell.fract() as f32));
        }
    }
}

vectorised! {
    fn fill_shifts(stencils: &mut Stencils, centre: f64) {
        stencils.shifts.clear();
        for places in &stencils.places {
            stencils.shifts.push(F32x16::rotation(|lane| places[lane] * centre));
        }
    }
}

/// The sums of one block.
pub(crate) struct Sums {
    pub cos: [f32; BLOCK],
    pub sin: [f32; BLOCK],
}

impl Default for Sums {
    fn default() -> Self {
        Self {
            cos: [0.0; BLOCK],
            sin: [0.0; BLOCK],
        }
    }
}

pub(crate) struct Nufft {
    fft: Arc<dyn Fft<f32>>,
    cells: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// One over the kernel's Fourier transform, at each frequency of a block.
    corrections: Vec<f32>,
}

impl Default for Nufft {
    fn default() -> Self {
        let fft = FftPlanner::new().plan_fft_inverse(CELLS);
        // The midpoint rule is as good as exact, since the kernel is smooth and ends at zero.
        let spacing = TAPS as f64 / 2.0 / LANES as f64;
        let offsets = F32x16::from_fn(|lane| ((lane as f64 + 0.5) * spacing) as f32);
        let heights = kernel(offsets);
        let correction = |index: usize| {
            let frequency = (index as f64 - (BLOCK / 2) as f64) / CELLS as f64;
            let (waves, _) = F32x16::rotation(|lane| frequency * f64::from(offsets.0[lane]));
            1.0 / (2.0 * spacing as f32 * (waves * heights).0.iter().sum::<f32>())
        };
        Self {
            cells: vec![Complex32::ZERO; CELLS + TAPS],
            spectrum: vec![Complex32::ZERO; CELLS],
            scratch: vec![Complex32::ZERO; fft.get_outofplace_scratch_len()],
            corrections: (0..BLOCK).map(correction).collect(),
            fft,
        }
    }
}

impl Nufft {
    /// The sums of `coefficients` over the block that `stencils` aims at.
    pub fn transform(&mut self, stencils: &Stencils, coefficients: &[f32], sums: &mut Sums) {
        spread(&mut self.cells, stencils, coefficients);
        self.fft.process_outofplace_with_scratch(
            &mut self.cells[..CELLS],
            &mut self.spectrum,
            &mut self.scratch,
        );
        correct(&self.spectrum, &self.corrections, sums);
    }
}

vectorised! {
    fn spread(cells: &mut [Complex32], stencils: &Stencils, coefficients: &[f32]) {
        cells.fill(Complex32::ZERO);
        // Neighbours in time share cells, and the processor would wait for each to be stored.
        for lane in 0..LANES {
            for index in (lane..coefficients.len()).step_by(LANES) {
                let ((cos, sin), first) = (&stencils.shifts[index / LANES], stencils.first_cells[index]);
                let parts = [cos.0[lane] * coefficients[index], sin.0[lane] * coefficients[index]];
                let added = stencils.taps[index] * F32x16::from_fn(|tap| parts[tap % 2]);
                for (tap, cell) in cells[first..first + TAPS].iter_mut().enumerate() {
                    *cell += Complex32::new(added.0[2 * tap], added.0[2 * tap + 1]);
                }
            }
        }
        let (circle, overhang) = cells.split_at_mut(CELLS);
        for (cell, extra) in circle.iter_mut().zip(overhang) {
            *cell += *extra;
        }
    }
}

vectorised! {
    fn correct(spectrum: &[Complex32], corrections: &[f32], sums: &mut Sums) {
        const HALF: usize = BLOCK / 2;
        for (start, bins) in [(0, &spectrum[CELLS - HALF..]), (HALF, &spectrum[..HALF])] {
            let outputs = sums.cos[start..].iter_mut().zip(&mut sums.sin[start..]);
            for ((cos, sin), (bin, correction)) in outputs.zip(bins.iter().zip(&corrections[start..])) {
                *cos = bin.re * correction;
                *sin = bin.im * correction;
            }
        }
    }
}
