//! The states that an object can be in. `transitions` has every move between them.

use super::Status;
use super::estimate::PeriodEstimate;
use crate::period::InsufficientData;

/// What the engine has concluded about an object.
///
/// A period is *coherent* if the signal keeps its phase, so that the curve can be folded at it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum State {
    /// The observations cannot be searched yet.
    InsufficientData(InsufficientData),
    /// No period is significant.
    NotPeriodic {
        /// The best period nevertheless. There is none just after a signal has ended.
        best: Option<PeriodEstimate>,
    },
    /// A coherent period is significant, and predicts the newest visits.
    Periodic { period: PeriodEstimate },
    /// The visits since some time disagree with the period. They are searched on their own until
    /// they show whether it holds, has changed or has ended. Records still say `periodic`.
    SuspectedChange { period: PeriodEstimate, since: f64 },
    /// The phase drifts, so no coherent period is significant, but the time lattice's loop is.
    /// The reported period is that loop's. Records say `periodic`.
    QuasiPeriodic {
        /// The best coherent period.
        best: Option<PeriodEstimate>,
    },
}

impl State {
    /// What records call this state.
    pub fn status(&self) -> Status {
        match self {
            Self::InsufficientData(_) => Status::InsufficientData,
            Self::NotPeriodic { .. } => Status::NotPeriodic,
            Self::Periodic { .. } | Self::SuspectedChange { .. } | Self::QuasiPeriodic { .. } => {
                Status::Periodic
            }
        }
    }

    /// The best coherent period, significant or not.
    pub fn period(&self) -> Option<PeriodEstimate> {
        match *self {
            Self::InsufficientData(_) => None,
            Self::NotPeriodic { best } | Self::QuasiPeriodic { best } => best,
            Self::Periodic { period } | Self::SuspectedChange { period, .. } => Some(period),
        }
    }

    pub fn is_quasi_periodic(&self) -> bool {
        matches!(self, Self::QuasiPeriodic { .. })
    }
}
