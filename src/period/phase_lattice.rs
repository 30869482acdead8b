//! The phase lattice: subsequences that are uniform modulo a period, and the loop that they make.
//!
//! The curve is cut into four consecutive *stretches* with equally many points, and each is folded
//! on its own. A stretch's *profile* is its kernel mean at sixteen phases:
//!
//! p(φ) = Σ w y / Σ w, with w = exp(κ (cos 2π(φ - φᵢ) - 1)) / σᵢ²
//!
//! A vector runs once round the cycle from one of those phases, and takes each coordinate from a
//! stretch chosen at random. If the stretches agree in phase and shape, the vectors lie on a loop
//! (Perea and Harer 2015). If not, they scatter in sixteen dimensions and make none. Means sharpen
//! as data come, while the number of vectors stays 32, so a score means the same at any length.
//!
//! A new point changes only the last stretch's sums. It needs one point in each stretch.

use crate::period::curve::{Curve, CurvePoint};
use crate::period::simd::{F32x16, LANES, vectorised};
use crate::sse::Scorer;
use crate::topology::Cloud;

/// Of 4, 6, 8 and 12 stretches, 4 told periodic stars from AGN and supernovae best.
pub(crate) const STRETCHES: usize = 4;
/// Two vectors start at each phase. Half as many give stars lower scores.
pub(crate) const VECTORS: usize = 2 * LANES;
pub(crate) const DIMENSION: usize = LANES;
/// κ, for a kernel whose standard deviation is 0.07 cycles. From 4 to 9 the scores hardly differ.
const CONCENTRATION: f32 = 6.0;

/// Two bits for each coordinate of each vector, which say its stretch. They come from SplitMix64.
const CHOICES: [u32; VECTORS] = {
    let (mut choices, mut index) = ([0; VECTORS], 0);
    while index < VECTORS {
        let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        choices[index] = (bits >> 32) as u32;
        index += 1;
    }
    choices
};

pub(crate) type Profile = [f32; LANES];

/// The profiles of a folded curve. The last is kept as its two sums, so that it can grow.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct FoldedProfiles {
    pub earlier: [Profile; STRETCHES - 1],
    pub sums: Profile,
    pub weights: Profile,
}

impl FoldedProfiles {
    /// The profiles of a curve, with phases counted from `epoch`.
    pub fn of(curve: &Curve, frequency: f64, epoch: f64) -> Self {
        let mut folded = Self::default();
        for stretch in 0..STRETCHES {
            if let Some(earlier) = stretch.checked_sub(1) {
                folded.earlier[earlier] = folded.newest();
                (folded.sums, folded.weights) = Default::default();
            }
            for index in curve.len() * stretch / STRETCHES..curve.len() * (stretch + 1) / STRETCHES
            {
                let point = CurvePoint {
                    time: curve.times[index],
                    value: curve.values[index],
                    variance: curve.variances[index],
                };
                folded.push(&point, (point.time - epoch) * frequency);
            }
        }
        folded
    }

    /// Adds a point, `cycles` from the epoch, to the last stretch.
    pub fn push(&mut self, point: &CurvePoint, cycles: f64) {
        add_kernel(self, point.value, Curve::weight(point.variance), cycles);
    }

    /// The last stretch's profile.
    pub fn newest(&self) -> Profile {
        std::array::from_fn(|phase| self.sums[phase] / self.weights[phase].max(1e-20))
    }
}

vectorised! {
    fn add_kernel(folded: &mut FoldedProfiles, value: f32, weight: f32, cycles: f64) {
        let (cos, _) = F32x16::rotation(|lane| cycles - lane as f64 / LANES as f64);
        let weights = ((cos - 1.0) * CONCENTRATION).exp() * weight;
        folded.sums = (F32x16(folded.sums) + weights * value).0;
        folded.weights = (F32x16(folded.weights) + weights).0;
    }
}

/// The longest H1 bar of the phase lattice's vectors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PhaseLoop {
    pub vectors: u16,
    pub dimension: u8,
    /// Both zero when there is no bar.
    pub birth: f32,
    pub death: f32,
}

impl PhaseLoop {
    /// The bar's length over √3, at which the loop of a full unit circle dies.
    pub fn score(&self) -> f64 {
        f64::from(self.death - self.birth) / 3.0_f64.sqrt()
    }
}

/// The buffers of the embedding and its persistence.
#[derive(Default)]
pub(crate) struct PhaseEmbedder {
    cloud: Cloud,
    pub scorer: Scorer,
}

impl PhaseEmbedder {
    /// The phase at which a vector starts.
    pub fn phase_of(vector: usize) -> f64 {
        (vector % LANES) as f64 / LANES as f64
    }

    pub fn find_loop(&mut self, folded: &FoldedProfiles) -> PhaseLoop {
        let ([first, second, third], newest) = (&folded.earlier, folded.newest());
        let profiles = [first, second, third, &newest];
        let vectors = CHOICES.iter().enumerate().flat_map(|(start, choices)| {
            (0..DIMENSION).map(move |slot| {
                let stretch = (choices >> (2 * slot)) as usize % STRETCHES;
                let value = profiles[stretch][(start + slot) % LANES];
                if value.is_finite() {
                    f64::from(value)
                } else {
                    0.0
                }
            })
        });
        self.cloud.refill(DIMENSION).extend(vectors);
        let score = self.scorer.score(&self.cloud, VECTORS);
        let [birth, death] = score
            .bar
            .map_or([0.0; 2], |bar| [bar.birth as f32, bar.death as f32]);
        PhaseLoop {
            vectors: score.vectors as u16,
            dimension: DIMENSION as u8,
            birth,
            death,
        }
    }

    /// The loop of a curve folded at `frequency`.
    pub fn fold(&mut self, curve: &Curve, frequency: f64) -> PhaseLoop {
        self.find_loop(&FoldedProfiles::of(curve, frequency, curve.newest()))
    }
}
