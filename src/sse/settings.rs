//! The parameters of the paper's method.

use super::SseError;

/// The parameters of the paper's method. Start from [`SseSettings::with_dimension`] or the default.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SseSettings {
    /// The length of each vector: the paper's M + 1. The default is 4.
    ///
    /// Centring and scaling put any 3-vector on a circle, so at 3 even noise scores as periodic.
    pub dimension: usize,
    /// Steps of a subsequence between a vector's coordinates: the paper's τ. The default is 1.
    pub delay: usize,
    /// The spacings of the subsequences, in the unit of the times: the paper's r. The smallest goes
    /// first, and each gets the points that are left. The default, none, takes the series' own step.
    pub spacings: Vec<f64>,
    /// How far a step may be from its spacing, in the unit of the times: the paper's ε. The default,
    /// 0, allows only for the rounding of the times.
    pub tolerance: f64,
    /// The fewest points of a subsequence: the paper's m. It is never less than one vector needs,
    /// which is the default.
    pub min_length: usize,
    /// The threshold of [`denoise`](super::denoise()). By default nothing is denoised.
    pub denoise: Option<f64>,
    /// Whether each vector is centred and scaled, as the score assumes. The default is true.
    pub normalise: bool,
    /// The most vectors that enter the diagram. By default all do, and it is exact.
    pub landmarks: Option<usize>,
}

impl Default for SseSettings {
    fn default() -> Self {
        Self::with_dimension(4)
    }
}

impl SseSettings {
    /// The defaults, with vectors of the given length.
    pub fn with_dimension(dimension: usize) -> Self {
        Self {
            dimension,
            delay: 1,
            spacings: Vec::new(),
            tolerance: 0.0,
            min_length: 0,
            denoise: None,
            normalise: true,
            landmarks: None,
        }
    }

    /// Checks each parameter's range.
    ///
    /// # Errors
    /// [`SseError::Setting`], naming the first that is out of range.
    pub fn validate(&self) -> Result<(), SseError> {
        const NOT_NEGATIVE: &str = "a finite number, 0 or more";
        let not_negative = |x: f64| x.is_finite() && x >= 0.0;
        let all_spacings = |holds: &dyn Fn(f64) -> bool| self.spacings.iter().all(|&r| holds(r));
        let checks = [
            (self.dimension >= 1, "dimension", "at least 1"),
            (self.delay >= 1, "delay", "at least 1"),
            (
                all_spacings(&|r| r.is_finite() && r > 0.0),
                "spacing",
                "a finite number above 0",
            ),
            (not_negative(self.tolerance), "tolerance", NOT_NEGATIVE),
            (
                all_spacings(&|r| self.tolerance < r),
                "tolerance",
                "less than the spacing",
            ),
            (
                self.denoise.is_none_or(not_negative),
                "denoise",
                NOT_NEGATIVE,
            ),
            (self.landmarks != Some(0), "landmarks", "at least 1"),
        ];
        match checks.into_iter().find(|(holds, ..)| !holds) {
            Some((_, name, requirement)) => Err(SseError::Setting { name, requirement }),
            None => Ok(()),
        }
    }

    /// The points of a subsequence that one vector spans.
    pub(super) fn window(&self) -> usize {
        (self.dimension - 1)
            .saturating_mul(self.delay)
            .saturating_add(1)
    }
}
