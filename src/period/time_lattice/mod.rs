//! The time lattice: a loop in subsequences that are uniform in time, and its significance.
//!
//! It needs no period and tolerates a drifting phase. The series is binned to each of several trial
//! spacings (`spacings`, `binning`). An oscillation puts the embedded vectors near a great circle
//! (`circles`), and the spacing at which they are nearest to one wins (`evidence`). Surrogates go
//! through the same choice (`surrogates`, `significance`), and the rate at which the vectors go
//! round gives the period (`cycle`). `docs/method.md` has the reasoning.

mod binning;
mod circles;
mod cycle;
mod embedding;
mod evidence;
mod parameters;
mod search;
mod significance;
mod spacings;
mod surrogates;

pub use cycle::Cycle;
pub use parameters::EmbeddingParameters;
pub use search::TimeLatticeSearch;
pub(crate) use spacings::Spacing;

/// A light curve in one band: finite numbers, in time order, the three slices of one length.
#[derive(Debug, Clone, Copy)]
pub struct Series<'a> {
    /// In days.
    pub times: &'a [f64],
    pub values: &'a [f64],
    /// Standard errors. Only their ratios matter.
    pub errors: &'a [f64],
}

/// The periods that may be reported.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PeriodRange {
    pub min_period_days: f64,
    pub max_period_days: f64,
    /// Whether to rule out periods near the day, the lunar month and the year.
    pub ground_based: bool,
}

/// The loop that one set of embedding parameters gives.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Loop {
    /// The longest H1 bar over √3; none if there are too few vectors.
    pub score: Option<f64>,
    /// The number of embedded vectors.
    pub vectors: usize,
}

/// The outcome of a search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoopTest {
    pub parameters: EmbeddingParameters,
    /// The longest H1 bar over √3.
    pub score: f64,
    /// The number of embedded vectors.
    pub vectors: usize,
    /// The chance that red noise at the same times keeps as near to a circle, at any spacing.
    pub p_value: Option<f64>,
    /// There for a closed loop at an allowed period, which no noise is likely to make, and so
    /// whenever `p_value` is below the alert level.
    pub cycle: Option<Cycle>,
    /// The time since which the vectors have clearly left the loop.
    pub ended_at: Option<f64>,
}

/// The embedded vectors, for drawing.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct PhasedVectors {
    pub dimension: usize,
    /// One vector after another, before centring and scaling.
    pub coordinates: Vec<f64>,
    /// Each vector's place in the cycle, from 0 to 1.
    pub phases: Vec<f64>,
}
