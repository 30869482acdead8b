//! The time lattice: a loop in subsequences that are uniform in time, and its significance.

use serde::{Deserialize, Serialize};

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
pub struct Limits {
    pub min_period_days: f64,
    pub max_period_days: f64,
    /// Whether to distrust the day, the lunar month and the year.
    pub ground_based: bool,
}

/// How a series is binned and embedded. It is stored with each object.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    spacing: f32,
    dimension: u8,
    delay: u8,
}

impl Plan {
    /// The spacing of the subsequences, r.
    pub fn spacing_days(self) -> f64 {
        f64::from(self.spacing)
    }

    /// The number of coordinates of a vector, M + 1.
    pub fn dimension(self) -> usize {
        usize::from(self.dimension)
    }

    /// The steps between two coordinates, τ.
    pub fn delay(self) -> usize {
        usize::from(self.delay)
    }

    /// Whether a search could have made this plan. Stored bytes may hold any other.
    pub fn is_valid(self) -> bool {
        self.spacing.is_normal() && self.spacing > 0.0 && self.dimension >= 4 && self.delay >= 1
    }
}

/// The loop that a plan gives.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Loop {
    /// The longest H1 bar over √3; none if there are too few vectors.
    pub score: Option<f64>,
    /// The number of embedded vectors.
    pub vectors: usize,
}

/// What the way round the loop says of the signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    /// The mean time for one turn.
    pub period_days: f64,
    /// Its standard error, which allows for a drifting phase.
    pub period_error_days: f64,
    /// Peak to peak, on the scale of the values.
    pub amplitude: f64,
}

/// The outcome of a search.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Finding {
    pub plan: Plan,
    /// The longest H1 bar over √3.
    pub score: f64,
    /// The number of embedded vectors.
    pub vectors: usize,
    /// The chance that red noise at the same times makes such a loop, at any spacing.
    pub p_value: Option<f64>,
    /// Always there when `p_value` is below the alert level.
    pub cycle: Option<Cycle>,
}

/// The embedded vectors, for drawing.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Cloud {
    pub dimension: usize,
    /// One vector after another, each centred and of unit length.
    pub coordinates: Vec<f64>,
    /// Each vector's place in the cycle, from 0 to 1.
    pub phases: Vec<f64>,
}

/// Buffers that one thread reuses. No result depends on what they held before.
#[derive(Debug, Default)]
pub struct Workspace {}

impl Workspace {
    /// Chooses a plan and tests its loop; none if no spacing gives enough vectors.
    pub fn search(
        &mut self,
        _series: Series<'_>,
        _limits: Limits,
        _seed: u64,
        _alert_level: f64,
    ) -> Option<Finding> {
        None
    }

    /// The loop under a plan that an earlier search chose.
    pub fn score(&mut self, _series: Series<'_>, _plan: Plan) -> Loop {
        Loop::default()
    }

    /// The vectors whose diagram gives [`Workspace::score`].
    pub fn cloud(&mut self, _series: Series<'_>, _plan: Plan) -> Cloud {
        Cloud::default()
    }
}
