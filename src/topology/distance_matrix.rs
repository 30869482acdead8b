//! All distances within a cloud.

use multiversion::multiversion;

use super::Cloud;

/// Distances are computed this many at a time, each in its own SIMD lane, so that no sum's order
/// depends on the processor.
const LANES: usize = 8;

/// A sum of squares outside this range may have lost digits to underflow, or have overflowed.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-280..f64::INFINITY;

/// The Euclidean distance, correct to rounding at any scale.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let differences = || a.iter().zip(b).map(|(x, y)| x - y);
    let squares: f64 = differences().map(|d| d * d).sum();
    if SAFE_SQUARES.contains(&squares) {
        return squares.sqrt();
    }
    let largest = differences().fold(0.0, |largest, d| d.abs().max(largest));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    let scaled_squares: f64 = differences().map(|d| (d / largest).powi(2)).sum();
    largest * scaled_squares.sqrt()
}

/// The lower triangle of a distance matrix.
#[derive(Debug, Default)]
pub(super) struct DistanceMatrix {
    points: usize,
    triangle: Vec<f64>,
    /// Blocks of `LANES` points, one coordinate after another.
    blocks: Vec<[f64; LANES]>,
    /// For each point, the distance to the farthest.
    eccentricities: Vec<f64>,
}

impl DistanceMatrix {
    pub fn compute(&mut self, cloud: &Cloud) {
        self.points = cloud.len();
        interleave(cloud, &mut self.blocks, |x| x);
        // A row's last block spills into the next row, which then overwrites the excess.
        self.triangle.resize(row_start(self.points) + LANES, 0.0);
        self.eccentricities.clear();
        self.eccentricities.resize(self.points, 0.0);
        fill(self, cloud);
    }

    pub fn points(&self) -> usize {
        self.points
    }

    /// The distances from `point` to all earlier points.
    #[inline]
    pub fn row(&self, point: usize) -> &[f64] {
        &self.triangle[row_start(point)..][..point]
    }

    #[inline]
    pub fn between(&self, later: usize, earlier: usize) -> f64 {
        self.triangle[row_start(later) + earlier]
    }

    /// The least scale at which one point is joined to all others. From there on the complex is a
    /// cone, with one component and no loop.
    pub fn enclosing_radius(&self) -> f64 {
        let eccentricities = self.eccentricities.iter().copied();
        eccentricities.reduce(f64::min).unwrap_or(0.0)
    }
}

#[inline]
fn row_start(point: usize) -> usize {
    point * point.saturating_sub(1) / 2
}

/// Lays a cloud out for SIMD: block `b` holds points `b N` to `b N + N - 1`, as one array for each
/// coordinate. Copies of the first point fill the last block.
#[inline]
pub(super) fn interleave<T: Copy, const N: usize>(
    cloud: &Cloud,
    blocks: &mut Vec<[T; N]>,
    convert: impl Fn(f64) -> T,
) {
    let dimension = cloud.dimension();
    blocks.clear();
    for points in cloud.coordinates().chunks(N * dimension) {
        let start = blocks.len();
        blocks.extend(cloud.point(0).iter().map(|&x| [convert(x); N]));
        for (lane, point) in (0..N).zip(points.chunks_exact(dimension)) {
            for (column, &x) in blocks[start..].iter_mut().zip(point) {
                column[lane] = convert(x);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512vbmi2", "x86_64+avx2"))]
fn fill(lengths: &mut DistanceMatrix, cloud: &Cloud) {
    for (index, point) in cloud.points().enumerate() {
        let row = &mut lengths.triangle[row_start(index)..][..index.next_multiple_of(LANES)];
        let blocks = lengths.blocks.chunks_exact(point.len());
        for (output, block) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(blocks) {
            let mut squares = [0.0; LANES];
            for (column, x) in block.iter().zip(point) {
                for lane in 0..LANES {
                    squares[lane] += (column[lane] - x) * (column[lane] - x);
                }
            }
            *output = squares.map(f64::sqrt);
        }
        let row = &mut row[..index];
        let (shortest, mut longest) = extremes(row);
        if !(SAFE_SQUARES.contains(&(shortest * shortest)) && longest.is_finite()) {
            for (length, other) in row.iter_mut().zip(cloud.points()) {
                *length = distance(point, other);
            }
            longest = extremes(row).1;
        }
        for (eccentricity, &length) in lengths.eccentricities.iter_mut().zip(&*row) {
            *eccentricity = length.max(*eccentricity);
        }
        lengths.eccentricities[index] = longest;
    }
}

/// The least and the greatest. Lengths order as their bits do, and integer reductions vectorise.
#[inline(always)]
fn extremes(lengths: &[f64]) -> (f64, f64) {
    let bits = lengths.iter().map(|length| length.to_bits());
    let (least, greatest) = bits.fold((f64::INFINITY.to_bits(), 0), |(least, greatest), bits| {
        (least.min(bits), greatest.max(bits))
    });
    (f64::from_bits(least), f64::from_bits(greatest))
}
