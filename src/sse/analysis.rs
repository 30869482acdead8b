//! The paper's method from end to end, on one series.

use super::step::Steps;
use super::{LoopScore, SseError, SseSettings, Subsequences, TimeSeries, denoise, normalise};
use crate::topology::{Cloud, Diagram, diagram, hausdorff_distance, landmarks};

/// 512 MiB of vectors.
const MAX_COORDINATES: usize = 1 << 26;

/// What the paper's method makes of a series.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The longest loop of `diagram`.
    pub score: LoopScore,
    /// The diagram of `vectors`, or of their landmarks.
    pub diagram: Diagram,
    /// The embedding, as [`embed`] gives it.
    pub vectors: Cloud,
    /// The spacings that were used, ascending.
    pub spacings: Vec<f64>,
    /// The farthest that a vector is from a landmark: 0 if the diagram is exact. No birth or death
    /// is wrong by more than twice this.
    pub covering_radius: f64,
}

/// Embeds a series and measures its longest loop. A series too short for a loop scores 0.
///
/// # Errors
/// As [`embed`] and [`diagram`].
pub fn analyse(series: &TimeSeries, settings: &SseSettings) -> Result<Analysis, SseError> {
    let (cut, spacings) = cut(series, settings)?;
    analyse_cut(series, settings, &cut, spacings)
}

/// The uniformly spaced subsequences of a series: the paper's Algorithm 1, with a tolerance.
///
/// Each point is used at most once. Progressions may interleave: at a spacing of 2, the times 0 to
/// 5 give 0, 2, 4 and 1, 3, 5.
///
/// # Errors
/// If a setting is out of range.
pub fn subsequences(series: &TimeSeries, settings: &SseSettings) -> Result<Subsequences, SseError> {
    Ok(cut(series, settings)?.0)
}

/// The delay vectors of all the [`subsequences`], stacked; denoised and normalised as the settings
/// say. A subsequence of n points gives n − Mτ vectors.
///
/// # Errors
/// If a setting is out of range, the vectors would take more than 512 MiB, or [`denoise()`] fails.
pub fn embed(series: &TimeSeries, settings: &SseSettings) -> Result<Cloud, SseError> {
    embed_cut(series, settings, &subsequences(series, settings)?)
}

/// Scores, without end, of the series with its values shuffled among its times.
///
/// Each passes through the same denoiser, subsequences and landmarks as the series itself, so they
/// are its score's null distribution if its values are independent. Correlated noise needs the
/// red-noise tests of the [`engine`](crate::engine).
///
/// # Errors
/// As [`analyse`].
pub fn shuffled_scores(
    series: &TimeSeries,
    settings: &SseSettings,
    seed: u64,
) -> Result<impl Iterator<Item = Result<f64, SseError>>, SseError> {
    let cut = subsequences(series, settings)?;
    let mut random = fastrand::Rng::with_seed(seed);
    Ok(std::iter::repeat_with(move || {
        let mut values = series.values().to_vec();
        random.shuffle(&mut values);
        let analysis = analyse_cut(&series.with_values(values)?, settings, &cut, Vec::new())?;
        Ok(analysis.score.score)
    }))
}

/// The subsequences, and the spacings at which they were sought.
fn cut(series: &TimeSeries, settings: &SseSettings) -> Result<(Subsequences, Vec<f64>), SseError> {
    settings.validate()?;
    let steps = Steps::of(series.times());
    let mut spacings = settings.spacings.clone();
    spacings.sort_by(f64::total_cmp);
    spacings.dedup();
    if spacings.is_empty() {
        spacings.extend(steps.dominant_step(settings.tolerance));
    }
    let mut cut = Subsequences::default();
    if let Some(&smallest) = spacings.first() {
        let allowance = steps.effective_tolerance(smallest, settings.tolerance);
        let min_length = settings.min_length.max(settings.window());
        cut.cut(series.times(), &spacings, allowance, min_length);
    }
    Ok((cut, spacings))
}

fn embed_cut(
    series: &TimeSeries,
    settings: &SseSettings,
    cut: &Subsequences,
) -> Result<Cloud, SseError> {
    let rows = cut.rows(settings.dimension, settings.delay).count();
    let (coordinates, limit) = (rows.saturating_mul(settings.dimension), MAX_COORDINATES);
    if coordinates > limit {
        return Err(SseError::EmbeddingTooLarge { coordinates, limit });
    }
    let denoised = denoise(series, settings)?;
    let mut vectors = Cloud::default();
    cut.embed_into(
        denoised.values(),
        settings.dimension,
        settings.delay,
        &mut vectors,
    );
    Ok(if settings.normalise {
        normalise(&vectors)
    } else {
        vectors
    })
}

fn analyse_cut(
    series: &TimeSeries,
    settings: &SseSettings,
    cut: &Subsequences,
    spacings: Vec<f64>,
) -> Result<Analysis, SseError> {
    let vectors = embed_cut(series, settings, cut)?;
    let (diagram, covering_radius) = match settings.landmarks {
        Some(count) if count < vectors.len() => {
            let landmarks = landmarks(&vectors, count);
            (
                diagram(&landmarks)?,
                hausdorff_distance(&vectors, &landmarks)?,
            )
        }
        _ => (diagram(&vectors)?, 0.0),
    };
    Ok(Analysis {
        score: LoopScore::new(vectors.len(), &diagram),
        diagram,
        vectors,
        spacings,
        covering_radius,
    })
}
