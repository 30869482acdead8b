//! The correlation dimension of Grassberger and Procaccia (1983, Physica D 9, 189).

use super::distance_matrix::DistanceMatrix;
use super::rips::distinct;
use super::{Cloud, MAX_POINTS, TopologyError};

/// The fit runs between the radii that hold these shares of all pairs. Below that range the
/// counts are noisy, and above it the cloud's finite size flattens the curve.
const SCALING_RANGE: [f64; 2] = [0.001, 0.05];
const MIN_PAIRS: f64 = 10.0;
const RADII: usize = 16;

/// The slope of log C(ε) against log ε, where C(ε) is the share of pairs of points within ε.
///
/// The slope is a least-squares fit from C = 0.1% (or ten pairs, if that is more) to C = 5%.
/// Repeated points count once. It is `None` for fewer than 29 distinct points, or if the distances
/// in that range are all the same.
///
/// # Errors
/// If there are more than [`MAX_POINTS`] distinct points.
pub fn correlation_dimension(cloud: &Cloud) -> Result<Option<f64>, TopologyError> {
    let cloud = distinct(cloud);
    let points = cloud.len();
    if points > MAX_POINTS {
        return Err(TopologyError::TooManyPoints { points });
    }
    let mut lengths = DistanceMatrix::default();
    lengths.compute(&cloud);
    let mut distances: Vec<f64> = (0..points).flat_map(|i| lengths.row(i)).copied().collect();
    let [fewest, most] = SCALING_RANGE.map(|share| share * distances.len() as f64);
    let fewest = fewest.max(MIN_PAIRS);
    if most < 2.0 * fewest {
        return Ok(None);
    }
    let shortest = distances
        .select_nth_unstable_by(most as usize + 1, f64::total_cmp)
        .0;
    shortest.sort_unstable_by(f64::total_cmp);
    let curve = std::array::from_fn(|step| {
        let pairs = fewest * (most / fewest).powf(step as f64 / (RADII - 1) as f64);
        (shortest[pairs as usize - 1].ln(), pairs.floor().ln())
    });
    Ok(slope(&curve))
}

/// The least-squares slope, Σ (x − mean x) y / Σ (x − mean x)². It needs two different x.
fn slope(curve: &[(f64, f64); RADII]) -> Option<f64> {
    let mean_x = curve.iter().map(|(x, _)| x).sum::<f64>() / RADII as f64;
    let covariance: f64 = curve.iter().map(|(x, y)| (x - mean_x) * y).sum();
    let variance: f64 = curve.iter().map(|(x, _)| (x - mean_x).powi(2)).sum();
    // Distances that differ only by rounding are the same.
    (variance > 1e-18).then(|| covariance / variance)
}
