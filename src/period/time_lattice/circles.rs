//! The great circles on which sinusoids lie, once embedded, centred and scaled.
//!
//! Only periods of 2.5 to 4.5 spacings are tried. They are in the upper part of the band that a
//! spacing resolves, where no falling spectrum has a much larger share of its variance than white
//! noise has. Longer periods are left to coarser spacings: at a fine one, any smooth curve lies on
//! the circle of slope and curvature, and scores as high as a sinusoid.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// In cycles per spacing.
pub(super) const LOWEST_FREQUENCY: f64 = 0.22;
pub(super) const HIGHEST_FREQUENCY: f64 = 0.40;

/// The number of circles, evenly spread in frequency.
pub(super) const CIRCLES: usize = 8;

/// The dimensions in use. In three, every centred and scaled vector lies on one circle.
pub(super) const DIMENSIONS: [usize; 3] = [4, 6, 8];

/// A sum of squares, of values no larger than one, that is rounding alone.
const FLAT: f64 = 1e-24;

/// A number for each circle.
pub(super) type PerCircle = [f32; CIRCLES];

/// An orthonormal basis for the plane of each circle, in one dimension.
#[derive(Debug)]
pub(super) struct Circles {
    /// By coordinate. Measured from the middle of a vector, they are orthogonal to the sines.
    cosines: Vec<PerCircle>,
    sines: Vec<PerCircle>,
}

/// A vector as seen in the plane of one circle.
#[derive(Debug, Clone, Copy)]
pub(super) struct PolarPosition {
    /// In cycles, from -0.5 to 0.5, and rising with time.
    pub angle: f64,
    /// The share of the vector's variance that is in the plane: one on the circle itself.
    pub share: f64,
    /// That of a sinusoid with the variance that is in the plane.
    pub semi_amplitude: f64,
}

/// The frequency of a circle, in cycles per spacing.
pub(super) fn frequency(circle: usize) -> f64 {
    LOWEST_FREQUENCY + (HIGHEST_FREQUENCY - LOWEST_FREQUENCY) * circle as f64 / (CIRCLES - 1) as f64
}

/// The first circle with the largest number.
pub(super) fn best(numbers: &PerCircle) -> usize {
    (1..CIRCLES).fold(0, |best, circle| {
        if numbers[circle] > numbers[best] {
            circle
        } else {
            best
        }
    })
}

impl Circles {
    /// The circles in one of [`DIMENSIONS`].
    pub fn of(dimension: usize) -> &'static Self {
        static ALL: LazyLock<[Circles; DIMENSIONS.len()]> = LazyLock::new(|| {
            DIMENSIONS.map(|dimension| Circles {
                cosines: basis(dimension, f64::cos),
                sines: basis(dimension, f64::sin),
            })
        });
        ALL.iter()
            .find(|circles| circles.sines.len() == dimension)
            .expect("a valid parameters has one of the dimensions")
    }

    /// The share of a vector's variance that is in each plane; zero for a constant vector.
    #[inline]
    pub fn shares(&self, vector: &[f64]) -> PerCircle {
        let (cosine, sine, squares) = self.project(vector);
        let scale = if squares > FLAT { 1.0 / squares } else { 0.0 } as f32;
        from_fn(|circle| (cosine[circle].powi(2) + sine[circle].powi(2)) * scale)
    }

    pub fn place(&self, vector: &[f64], circle: usize) -> PolarPosition {
        let (cosine, sine, _) = self.project(vector);
        let (cosine, sine) = (f64::from(cosine[circle]), f64::from(sine[circle]));
        PolarPosition {
            angle: (-sine).atan2(cosine) / TAU,
            share: f64::from(self.shares(vector)[circle]),
            semi_amplitude: cosine.hypot(sine) * (2.0 / vector.len() as f64).sqrt(),
        }
    }

    /// The centred vector's coordinates in each plane, and its sum of squares.
    #[inline]
    fn project(&self, vector: &[f64]) -> (PerCircle, PerCircle, f64) {
        let mean = vector.iter().sum::<f64>() / vector.len() as f64;
        let (mut cosine, mut sine, mut squares) = ([0.0; CIRCLES], [0.0; CIRCLES], 0.0);
        for ((value, cosines), sines) in vector.iter().zip(&self.cosines).zip(&self.sines) {
            let centred = value - mean;
            squares += centred * centred;
            cosine = from_fn(|circle| cosine[circle] + centred as f32 * cosines[circle]);
            sine = from_fn(|circle| sine[circle] + centred as f32 * sines[circle]);
        }
        (cosine, sine, squares)
    }
}

/// A wave at each circle's frequency, centred and of unit length.
fn basis(dimension: usize, wave: fn(f64) -> f64) -> Vec<PerCircle> {
    let middle = (dimension - 1) as f64 / 2.0;
    let mut basis = vec![[0.0; CIRCLES]; dimension];
    for circle in 0..CIRCLES {
        let at = |index: usize| wave(TAU * frequency(circle) * (index as f64 - middle));
        let mean = (0..dimension).map(at).sum::<f64>() / dimension as f64;
        let squares: f64 = (0..dimension).map(|index| (at(index) - mean).powi(2)).sum();
        for (index, coordinate) in basis.iter_mut().enumerate() {
            coordinate[circle] = ((at(index) - mean) / squares.sqrt()) as f32;
        }
    }
    basis
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sinusoid_lies_on_its_own_circle_at_its_own_phase() {
        for (dimension, circle) in [(4, 1), (6, 7), (8, 0), (8, 4)] {
            let middle = (dimension - 1) as f64 / 2.0;
            let phase = |index: usize| 0.3 + frequency(circle) * (index as f64 - middle);
            let vector: Vec<f64> = (0..dimension)
                .map(|index| 0.5 + 0.1 * (TAU * phase(index)).cos())
                .collect();
            let place = Circles::of(dimension).place(&vector, circle);
            assert!((place.share - 1.0).abs() < 1e-5, "{place:?}");
            assert!((place.angle - 0.3).abs() < 0.02, "{place:?}");
            assert!((place.semi_amplitude - 0.1).abs() < 0.015, "{place:?}");
        }
    }

    #[test]
    fn a_slope_or_a_constant_is_far_from_every_circle() {
        let slope: Vec<f64> = (0..8).map(|index| f64::from(index) / 8.0).collect();
        assert!(Circles::of(8).shares(&slope).iter().all(|&s| s < 0.25));
        assert_eq!(Circles::of(8).shares(&[0.3; 8]), [0.0; CIRCLES]);
    }
}
