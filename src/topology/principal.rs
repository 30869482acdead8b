//! Principal components, for drawing a cloud.

use ndarray::{Array1, Array2};

use super::Cloud;

/// Power iteration gains a factor of λ₁/λ₂ a step, where λ are the variances. This many steps
/// separate two directions whose variances differ by 2%.
const MAX_ITERATIONS: usize = 200;

/// Each point's coordinates along the cloud's three directions of greatest variance.
///
/// A direction that the cloud does not have gives zeros. Directions come from power iteration,
/// which may mix two whose variances are nearly equal; a picture does not show the difference.
pub fn principal_components(cloud: &Cloud) -> Vec<[f64; 3]> {
    let (mut residuals, scale) = centred(cloud);
    let sum_of_squares = |matrix: &Array2<f64>| matrix.fold(0.0, |sum, x| sum + x * x);
    let negligible = 1e-20 * sum_of_squares(&residuals);
    let mut components = vec![[0.0; 3]; cloud.len()];
    for axis in 0..3 {
        if sum_of_squares(&residuals) <= negligible {
            break;
        }
        let direction = leading_direction(&residuals);
        for (mut point, component) in residuals.outer_iter_mut().zip(&mut components) {
            let along = point.dot(&direction);
            point.scaled_add(-along, &direction);
            component[axis] = along * scale;
        }
    }
    components
}

/// The coordinates less their mean, divided by a scale that makes them of order one; and that scale.
pub(super) fn centred(cloud: &Cloud) -> (Array2<f64>, f64) {
    let mut mean = Array1::<f64>::zeros(cloud.dimension());
    for point in cloud.view().rows() {
        mean.scaled_add(1.0 / cloud.len() as f64, &point);
    }
    // Halving keeps the difference of two finite numbers finite.
    let halves = &cloud.view() / 2.0 - mean / 2.0;
    let scale = halves.fold(f64::MIN_POSITIVE, |scale, x| x.abs().max(scale));
    (halves / scale * 2.0, scale)
}

/// The leading eigenvector of XᵀX, by power iteration: v ← XᵀX v / |XᵀX v|. A library's full
/// decomposition would take the cube of the dimension, which can be thousands, for three vectors.
fn leading_direction(points: &Array2<f64>) -> Array1<f64> {
    // Random weights, so that the start is not orthogonal to the answer in a symmetric cloud.
    let mut random = fastrand::Rng::with_seed(0);
    let weights = Array1::from_shape_simple_fn(points.nrows(), || random.f64());
    let mut direction = points.t().dot(&weights);
    for _ in 0..MAX_ITERATIONS {
        let mut next = points.t().dot(&points.dot(&direction));
        next /= next.dot(&next).sqrt().max(f64::MIN_POSITIVE);
        let has_converged = (next.dot(&direction) - 1.0).abs() < 1e-14;
        direction = next;
        if has_converged {
            break;
        }
    }
    direction
}
