//! The depth, width, epoch and frequency of an eclipse, by damped least squares.

use super::fit::MAX_MEANS;
use super::model::{Dip, PeriodicModel, Waveform, is_odd};
use crate::period::curve::Curve;
use crate::period::simd::off_whole;

/// The shift in phase, its drift over the span, ln of the width, and the two depths.
type Parameters = [f64; 5];

/// A point near the eclipse.
struct Nearby {
    /// From the first guess of the centre, in cycles.
    offset: f64,
    /// From the middle of the curve, in spans.
    lever: f64,
    parity: usize,
    value: f64,
}

struct Solution {
    parameters: Parameters,
    squares: f64,
    drift_variance: f64,
}

/// The model, and the error of its frequency, from an arc of `arc` cycles centred on `epoch`.
pub(crate) fn fit_profile(
    curve: &Curve,
    level: f32,
    frequency: f64,
    epoch: f64,
    arc: f64,
) -> Option<(PeriodicModel, f64)> {
    let middle = curve.newest() - curve.span() / 2.0;
    let near = curve
        .times
        .iter()
        .zip(&curve.unclipped)
        .filter_map(|(&time, &value)| {
            let cycles = (time - epoch) * frequency;
            (off_whole(cycles).abs() < 0.9 * arc).then(|| Nearby {
                offset: off_whole(cycles),
                lever: (time - middle) / curve.span(),
                parity: usize::from(is_odd(cycles)),
                value: f64::from(value - level),
            })
        });
    let near: Vec<Nearby> = near.collect();
    let depth = near
        .iter()
        .map(|point| point.value)
        .max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let alike = solve(
        &near,
        [0.0, 0.0, libm::log(arc / 4.0), depth, depth],
        arc,
        true,
    )?;
    let apart = solve(&near, alike.parameters, arc, false)?;

    // Only the points well inside the eclipse tell its depth, and the profile's misfit is theirs.
    let inside = near
        .iter()
        .filter(|point| profile(point, &apart.parameters).0 > 0.1)
        .count();
    let freedom = inside.saturating_sub(5) as f64;
    let asymmetry = freedom / 2.0 * libm::log(alike.squares / apart.squares) - 2.0;
    let best = if asymmetry > 0.0 { apart } else { alike };
    let [shift, drift, log_width, even, odd] = best.parameters;
    let dip = Dip {
        width: libm::exp(log_width) as f32,
        depths: [even as f32, odd as f32],
        asymmetry: asymmetry as f32,
    };
    let model = PeriodicModel {
        frequency: frequency - drift / curve.span(),
        epoch: epoch + (shift + drift * (epoch - middle) / curve.span()) / frequency,
        shape: Waveform::Eclipse(dip),
        means: [level; MAX_MEANS],
    };
    let drift_error = if freedom > 2.0 {
        (best.squares / freedom * best.drift_variance).sqrt()
    } else {
        arc
    };
    Some((model, drift_error.clamp(1e-6, arc) / curve.span()))
}

/// The height of the unit profile at a point, and the point's distance from its centre in widths.
fn profile(point: &Nearby, [shift, drift, log_width, ..]: &Parameters) -> (f64, f64) {
    let distance = (point.offset - shift - drift * point.lever) * libm::exp(-log_width);
    (libm::exp(-distance * distance / 2.0), distance)
}

fn solve(near: &[Nearby], start: Parameters, arc: f64, one_depth: bool) -> Option<Solution> {
    let residual =
        |point: &Nearby, at: &Parameters| point.value - at[3 + point.parity] * profile(point, at).0;
    let squares = |at: &Parameters| {
        near.iter()
            .map(|point| residual(point, at).powi(2))
            .sum::<f64>()
            + 1e-9
    };
    let deepest = near
        .iter()
        .fold(0.0_f64, |most, point| most.max(point.value.abs()));
    let mut best = Solution {
        parameters: start,
        squares: squares(&start),
        drift_variance: 0.0,
    };
    let mut damping = 0.01;
    for _ in 0..10 {
        let at = best.parameters;
        // The normal equations, with the step's right-hand side and then the drift's unit vector.
        let mut system = [[0.0; 7]; 5];
        for point in near {
            let (height, distance) = profile(point, &at);
            let slope = at[3 + point.parity] * height * distance;
            let by_shift = slope * libm::exp(-at[2]);
            let mut row = [
                by_shift,
                by_shift * point.lever,
                slope * distance,
                0.0,
                0.0,
                residual(point, &at),
            ];
            row[if one_depth { 3 } else { 3 + point.parity }] = height;
            for (entries, left) in system.iter_mut().zip(row) {
                entries
                    .iter_mut()
                    .zip(row)
                    .for_each(|(entry, right)| *entry += left * right);
            }
        }
        system[1][6] = 1.0;
        (0..5).for_each(|index| system[index][index] += damping * system[index][index] + 1e-9);
        reduce(&mut system);
        best.drift_variance = system[1][6];

        let mut next: Parameters = std::array::from_fn(|index| at[index] + system[index][5]);
        let limits = [arc, 2.0 * arc, 0.0, 1.2 * deepest, 1.2 * deepest];
        for index in [0, 1, 3, 4] {
            next[index] = next[index].max(-limits[index]).min(limits[index]);
        }
        next[2] = next[2].clamp(libm::log(arc / 12.0), libm::log(arc / 1.5));
        if one_depth {
            next[4] = next[3];
        }
        if squares(&next) < best.squares {
            (best.parameters, best.squares, damping) = (next, squares(&next), damping / 3.0);
        } else {
            damping *= 10.0;
        }
    }
    (best.squares.is_finite() && best.drift_variance >= 0.0).then_some(best)
}

/// Gauss-Jordan elimination of a positive definite system.
fn reduce(system: &mut [[f64; 7]; 5]) {
    for pivot in 0..5 {
        let source = system[pivot].map(|entry| entry / system[pivot][pivot]);
        for row in system.iter_mut() {
            *row = std::array::from_fn(|column| row[column] - row[pivot] * source[column]);
        }
        system[pivot] = source;
    }
}
