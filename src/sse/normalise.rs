//! Pointwise centring and scaling, which leaves only the shape of each vector.

use crate::topology::Cloud;

/// A vector that varies by less than this share of its size is constant but for rounding. It is some
/// 500 times the precision of an `f64`.
const CONSTANT_TOLERANCE: f64 = 1e-13;

/// Replaces each vector v with (v − mean v) / |v − mean v|. Constant vectors are left out.
pub fn normalise(vectors: &Cloud) -> Cloud {
    let mut unit = Cloud::default();
    normalise_into(vectors, &mut unit, &mut Vec::new());
    unit
}

/// Centres and scales the vectors of `cloud` into `unit`, and lists those that were not constant.
pub(super) fn normalise_into(cloud: &Cloud, unit: &mut Cloud, kept: &mut Vec<usize>) {
    // Loops of a constant length unroll, which halves the time at the stream's dimensions. That is
    // why the rows are taken as slices: the length of an `ndarray` row is known only at run time.
    match cloud.dimension() {
        4 => normalise_vectors(cloud, 4, unit, kept),
        5 => normalise_vectors(cloud, 5, unit, kept),
        6 => normalise_vectors(cloud, 6, unit, kept),
        7 => normalise_vectors(cloud, 7, unit, kept),
        8 => normalise_vectors(cloud, 8, unit, kept),
        dimension => normalise_vectors(cloud, dimension, unit, kept),
    }
}

#[inline(always)]
fn normalise_vectors(cloud: &Cloud, dimension: usize, unit: &mut Cloud, kept: &mut Vec<usize>) {
    let mut coordinates = unit.refill(dimension);
    coordinates.resize(cloud.coordinates().len(), 0.0);
    kept.clear();
    for (index, vector) in cloud.coordinates().chunks_exact(dimension).enumerate() {
        if normalise_vector(
            vector,
            &mut coordinates[kept.len() * dimension..][..dimension],
        ) {
            kept.push(index);
        }
    }
    coordinates.truncate(kept.len() * dimension);
}

/// Returns false if the vector is constant.
#[inline(always)]
fn normalise_vector(vector: &[f64], unit: &mut [f64]) -> bool {
    let mut scale = 1.0;
    let mut squares = centre(vector, scale, unit);
    if !(1e-200..1e200).contains(&squares) {
        scale /= vector
            .iter()
            .fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        squares = centre(vector, scale, unit);
    }
    let length = squares.sqrt();
    let factor = length.recip();
    unit.iter_mut().for_each(|x| *x *= factor);
    length > CONSTANT_TOLERANCE * (vector[0] * scale).abs()
}

/// Writes the scaled vector less its mean, and returns the sum of the squares of that.
#[inline(always)]
fn centre(vector: &[f64], scale: f64, centred: &mut [f64]) -> f64 {
    // Measuring from the first element makes a constant vector exactly zero.
    let offset = |x: f64| x * scale - vector[0] * scale;
    let mean = vector.iter().map(|&x| offset(x)).sum::<f64>() / vector.len() as f64;
    let mut squares = 0.0;
    for (centred, &x) in centred.iter_mut().zip(vector) {
        *centred = offset(x) - mean;
        squares += *centred * *centred;
    }
    squares
}
