//! Period search and significance, in the order of the method.
//!
//! | Module | Job |
//! |---|---|
//! | `curve` | Merges exposures into visits, and puts all bands on one scale. |
//! | `search` | Proposes frequencies from a periodogram, and picks the best. |
//! | `noise` | Models of a light curve that is not periodic, and their Kalman filters. |
//! | `evidence` | The Bayes factor of one frequency against those models. |
//! | `change` | When a signal began, and whether it has ended. |
//! | `time_lattice` | A test for loops that needs no frequency. |
//!
//! `clamp` panics at a bound that is not a number, so bounds that come from a fit go to `max` and `min`.

mod change;
mod curve;
mod evidence;
mod noise;
mod search;
mod simd;
pub mod time_lattice;

pub(crate) use change::{Forecast, rise_in_scatter};
pub(crate) use curve::{Curve, InsufficientData, MIN_VISITS, visits};
pub(crate) use evidence::asymmetry::Asymmetry;
pub(crate) use evidence::model::Waveform;
pub(crate) use evidence::prior::{MIN_CYCLES, MONTH, SIDEREAL_DAY, SearchSettings, YEAR};
pub(crate) use evidence::{BestPeaks, Candidate, false_alarm_probability};
pub use search::periodogram::{Grid, Periodogram, direct_power};
pub(crate) use search::{PeriodGuess, PeriodSearch};
