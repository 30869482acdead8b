//! Principal components, for drawing a cloud.

use super::Cloud;

const MAX_ITERATIONS: usize = 200;

/// Each point's coordinates along the cloud's three directions of greatest variance.
///
/// A direction that the cloud does not have gives zeros. Directions come from power iteration,
/// which may mix two whose variances are nearly equal; a picture does not show the difference.
pub fn principal_components(cloud: &Cloud) -> Vec<[f64; 3]> {
    let dimension = cloud.dimension();
    let (mut residuals, scale) = centred(cloud);
    let negligible = 1e-20 * dot(&residuals, &residuals);
    let mut components = vec![[0.0; 3]; cloud.len()];
    for axis in 0..3 {
        if dot(&residuals, &residuals) <= negligible {
            break;
        }
        let direction = leading_direction(&residuals, dimension);
        for (point, component) in residuals.chunks_exact_mut(dimension).zip(&mut components) {
            let along = dot(point, &direction);
            add_multiple(point, -along, &direction);
            component[axis] = along * scale;
        }
    }
    components
}

/// The coordinates about their mean, in a unit that makes them of order one, and that unit.
pub(super) fn centred(cloud: &Cloud) -> (Vec<f64>, f64) {
    let mut mean = vec![0.0; cloud.dimension()];
    for point in cloud.points() {
        add_multiple(&mut mean, 1.0 / cloud.len() as f64, point);
    }
    // Halving keeps the difference of two finite numbers finite.
    let coordinates = cloud.coordinates().iter().zip(mean.iter().cycle());
    let halves: Vec<f64> = coordinates.map(|(x, mean)| x / 2.0 - mean / 2.0).collect();
    let unit = halves
        .iter()
        .fold(f64::MIN_POSITIVE, |unit, x| x.abs().max(unit));
    (halves.iter().map(|x| x / unit * 2.0).collect(), unit)
}

fn leading_direction(coordinates: &[f64], dimension: usize) -> Vec<f64> {
    let points = || coordinates.chunks_exact(dimension);
    // Uneven weights, so that no symmetry of the cloud hides the direction from the start.
    let mut weights = fastrand::Rng::with_seed(0);
    let mut direction = vec![0.0; dimension];
    for point in points() {
        add_multiple(&mut direction, weights.f64(), point);
    }
    for _ in 0..MAX_ITERATIONS {
        let mut next = vec![0.0; dimension];
        for point in points() {
            add_multiple(&mut next, dot(point, &direction), point);
        }
        let length = dot(&next, &next).sqrt().max(f64::MIN_POSITIVE);
        next.iter_mut().for_each(|x| *x /= length);
        let settled = (dot(&next, &direction) - 1.0).abs() < 1e-14;
        direction = next;
        if settled {
            break;
        }
    }
    direction
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}
