//! Period search and significance, in the order of the method.
//!
//! | Module | Job |
//! |---|---|
//! | `curve` | Merges exposures into visits, and puts all bands on one scale. |
//! | `search` | Proposes frequencies from a periodogram, and picks the best. |
//! | `noise` | Models of a light curve that is not periodic, and their Kalman filters. |
//! | `evidence` | The Bayes factor of one frequency against those models. |
//! | `change` | When a signal began, and whether it has ended. |
//! | `phase_lattice` | The loop that the curve makes when it is folded at a frequency. |
//! | `time_lattice` | A test for loops that needs no frequency. |
//!
//! `clamp` panics at a bound that is not a number, so bounds that come from a fit go to `max` and `min`.

mod change;
mod curve;
mod evidence;
mod noise;
pub(crate) mod phase_lattice;
mod search;
mod simd;
pub mod time_lattice;

pub(crate) use change::{Forecast, MAX_AGREEMENT, rise_in_scatter, visit_gain};
pub(crate) use curve::barycentre::LineOfSight;
pub(crate) use curve::trend::Detrender;
pub(crate) use curve::{
    ChannelScale, Curve, CurvePoint, InsufficientData, MIN_VISITS, NIGHT_GAP, fusion_weight,
    quantile, relative_variance, visits,
};
pub(crate) use evidence::asymmetry::Asymmetry;
pub(crate) use evidence::model::{Dip, PeriodicModel, Waveform};
pub(crate) use evidence::prior::{MIN_CYCLES, MONTH, SIDEREAL_DAY, SearchSettings, YEAR};
pub(crate) use evidence::sequential::{SequentialEvidence, SequentialFit};
pub(crate) use evidence::{Candidate, false_alarm_probability};
pub use search::periodogram::{Grid, Periodogram, direct_power};
pub(crate) use search::{CurveSearch, PeriodGuess, PeriodSearch};
