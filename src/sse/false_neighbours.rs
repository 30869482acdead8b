//! The choice of dimension by false nearest neighbours (Kennel, Brown and Abarbanel, 1992).
//!
//! Where the dimension is too low, points are neighbours only by projection, and one more
//! coordinate separates them.

use super::{SseError, SseSettings, TimeSeries, embed};
use crate::topology::{Cloud, distance};

/// A neighbour is false if one more coordinate differs by this many times their distance. This is
/// R_tol in the paper, with its value.
const DISTANCE_RATIO_THRESHOLD: f64 = 10.0;
/// A neighbour is also false if one more coordinate leaves them this many standard deviations of the
/// series apart. This is A_tol in the paper, with its value.
const SEPARATION_THRESHOLD: f64 = 2.0;
/// Vectors this close, in standard deviations, count as duplicates and are not neighbours.
const DUPLICATE_DISTANCE: f64 = 1e-9;
/// A dimension suffices when no more than this share of neighbours is false.
const MAX_FALSE_SHARE: f64 = 0.01;
/// The share is estimated from at most this many vectors.
const MAX_QUERIES: usize = 2000;

/// The share of vectors of `settings.dimension` whose nearest neighbour is false.
///
/// The vectors are not normalised. It is `None` if there are not two different ones.
///
/// # Errors
/// As [`embed`].
pub fn false_neighbour_share(
    series: &TimeSeries,
    settings: &SseSettings,
) -> Result<Option<f64>, SseError> {
    settings.validate()?;
    let one_longer = SseSettings {
        dimension: settings.dimension.saturating_add(1),
        normalise: false,
        ..settings.clone()
    };
    let vectors = embed(series, &one_longer)?;
    let (deviations, _, unit) = series.deviations();
    let variance = deviations.iter().map(|x| x * x).sum::<f64>() / deviations.len() as f64;
    let queries = vectors
        .points()
        .step_by(vectors.len().div_ceil(MAX_QUERIES).max(1));
    let verdicts: Vec<bool> = queries
        .filter_map(|vector| has_false_neighbour(vector, &vectors, variance.sqrt() * unit))
        .collect();
    let false_ones = verdicts.iter().filter(|&&is_false| is_false).count();
    Ok((!verdicts.is_empty()).then(|| false_ones as f64 / verdicts.len() as f64))
}

/// The least dimension, up to `settings.dimension`, at which at most 1% of neighbours are false.
///
/// It is `None` if there is none, as for noise. This is the dimension that unfolds the dynamics. The
/// score needs at least 4, and is highest when a vector spans about one period.
///
/// ```
/// use loopwatch::sse::{SseSettings, TimeSeries, choose_dimension};
///
/// let sine = TimeSeries::new((0..500).map(|step| (f64::from(step), f64::from(step).sin())))?;
/// assert_eq!(choose_dimension(&sine, &SseSettings::with_dimension(10))?, Some(2));
/// # Ok::<(), loopwatch::sse::SseError>(())
/// ```
///
/// # Errors
/// As [`embed`].
pub fn choose_dimension(
    series: &TimeSeries,
    settings: &SseSettings,
) -> Result<Option<usize>, SseError> {
    settings.validate()?;
    for dimension in 1..=settings.dimension {
        match false_neighbour_share(
            series,
            &SseSettings {
                dimension,
                ..settings.clone()
            },
        )? {
            Some(share) if share <= MAX_FALSE_SHARE => return Ok(Some(dimension)),
            Some(_) => {}
            None => break,
        }
    }
    Ok(None)
}

/// Neighbours are sought in all coordinates but the last, and judged by the last.
fn has_false_neighbour(vector: &[f64], vectors: &Cloud, deviation: f64) -> Option<bool> {
    let last = vector.len() - 1;
    let gaps = vectors.points().map(|other| {
        (
            distance(&vector[..last], &other[..last]),
            (vector[last] - other[last]).abs(),
        )
    });
    let (near, added) = gaps
        .filter(|&(near, added)| near.max(added) > DUPLICATE_DISTANCE * deviation)
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(
        added > DISTANCE_RATIO_THRESHOLD * near
            || near.hypot(added) > SEPARATION_THRESHOLD * deviation,
    )
}
