//! The Hausdorff distance between clouds.

use super::{Cloud, TopologyError, distance};

/// The farthest that a point of either cloud is from the other cloud.
///
/// It is infinite if just one of them is empty.
///
/// # Errors
/// If the clouds differ in dimension.
pub fn hausdorff_distance(a: &Cloud, b: &Cloud) -> Result<f64, TopologyError> {
    if a.dimension() != b.dimension() && !a.is_empty() && !b.is_empty() {
        return Err(TopologyError::MixedDimensions(a.dimension(), b.dimension()));
    }
    Ok(farthest_from(a, b).max(farthest_from(b, a)))
}

fn farthest_from(cloud: &Cloud, others: &Cloud) -> f64 {
    cloud.points().fold(0.0, |farthest, point| {
        let mut nearest = f64::INFINITY;
        for other in others.points() {
            nearest = nearest.min(distance(point, other));
            if nearest <= farthest {
                return farthest;
            }
        }
        nearest
    })
}
