//! Period search and significance.
//!
//! A window becomes visits, and visits become a curve. The periodogram proposes frequencies in it,
//! and each is weighed against red noise. The time lattice needs no frequency, and has its own test.
//!
//! `clamp` panics at a bound that is not a number, so bounds that come from a fit go to `max` and `min`.

mod asymmetry;
mod change;
mod curve;
mod eclipses;
mod evidence;
mod fit;
mod lanes;
mod model;
mod noise;
mod nufft;
mod peaks;
mod periodogram;
mod prior;
mod profile;
mod search;
pub mod time_lattice;
pub(crate) mod visits;

pub(crate) use asymmetry::Asymmetry;
pub(crate) use change::{Forecast, rise_in_scatter};
pub(crate) use curve::{Curve, LEAST_VISITS, Lack};
pub(crate) use evidence::{Candidate, false_alarm_probability};
pub(crate) use model::Shape;
pub use periodogram::{Grid, Periodogram, direct_power};
pub(crate) use prior::{LEAST_CYCLES, MONTH, SIDEREAL_DAY, Scope, YEAR};
pub(crate) use search::{Detector, Found, Lead};
