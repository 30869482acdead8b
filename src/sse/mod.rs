//! Subsequence embedding (SSE), its denoiser and its periodicity score.
//!
//! This is the method of Dakurah and Cisewski-Kehe, *A Subsequence Approach to Topological Data
//! Analysis for Irregularly-Spaced Time Series*: cut a series into uniformly spaced
//! [`subsequences`], [`embed`] each by delays and stack the vectors, [`normalise`] each vector, and
//! measure the longest loop. [`analyse`] does it all.
//!
//! ```
//! use loopwatch::sse::{SseSettings, TimeSeries, analyse};
//!
//! // A sine of period 8.3, with every nineteenth point missing.
//! let times = (0..400).filter(|step| step % 19 != 0).map(f64::from);
//! let series = TimeSeries::new(times.map(|t| (t, (std::f64::consts::TAU * t / 8.3).sin())))?;
//! let analysis = analyse(&series, &SseSettings::with_dimension(8))?;
//! assert!(analysis.score.score > 0.9);
//! # Ok::<(), loopwatch::sse::SseError>(())
//! ```

mod analysis;
mod denoise;
mod error;
mod false_neighbours;
mod normalise;
mod phase;
mod score;
mod settings;
mod step;
mod subsequences;
mod time_series;

pub use analysis::{Analysis, analyse, embed, shuffled_scores, subsequences};
pub use denoise::denoise;
pub use error::SseError;
pub use false_neighbours::{choose_dimension, false_neighbour_share};
pub use normalise::normalise;
#[doc(hidden)]
pub use phase::PhaseLattice;
pub use score::LoopScore;
#[doc(hidden)]
pub use score::Scorer;
pub use settings::SseSettings;
pub use subsequences::Subsequences;
pub use time_series::TimeSeries;
