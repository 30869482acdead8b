//! The time at which a curve began to scatter more, which is where a new signal may have begun.

use crate::period::simd::ln;

/// The log likelihood ratio that counts as clear, and the least ratio of the variances. A false
/// rise costs only a search.
const MIN_LOG_RATIO: f32 = 7.0;
const MIN_VARIANCE_RATIO: f32 = 1.8;
/// The fewest points before a rise.
const MIN_EARLIER: usize = 12;

/// The index from which the `innovations` have a clearly larger variance than before it.
///
/// It is the split that minimises n₁ ln s₁² + n₂ ln s₂² (Chen and Gupta 1997). Each square is capped
/// at 25 times the median, so that one outlier makes no rise. `squares` is scratch.
pub(crate) fn rise_in_scatter(innovations: &[f32], squares: &mut Vec<f64>) -> Option<usize> {
    squares.clear();
    squares.extend(innovations.iter().map(|value| f64::from(value * value)));
    let typical = crate::period::curve::quantile(squares, 0.5).max(1e-12) as f32;
    let square = |value: &f32| (value * value / typical).clamp(1e-4, 25.0);
    let (count, total) = (
        innovations.len() as f32,
        innovations.iter().map(square).sum::<f32>(),
    );
    let (mut late, mut best) = (0.0, (count * ln(total / count) - 2.0 * MIN_LOG_RATIO, None));
    for split in (MIN_EARLIER..innovations.len()).rev() {
        late += square(&innovations[split]);
        let (early_count, late_count) = (split as f32, count - split as f32);
        let (before, after) = ((total - late).max(1e-4) / early_count, late / late_count);
        if after > MIN_VARIANCE_RATIO * before {
            let cost = early_count * ln(before) + late_count * ln(after);
            if cost < best.0 {
                best = (cost, Some(split));
            }
        }
    }
    best.1
}
