//! Finds newly periodic objects in irregularly sampled time series.
//!
//! The library is the numerical core of the `loopwatch` service, and knows nothing of Kafka,
//! HTTP or files:
//!
//! - [`series`]: observations, and the window that orders and de-duplicates them.
//! - [`topology`]: Vietoris-Rips persistence, and distances between diagrams and clouds.
//! - [`sse`]: subsequence embedding, its denoiser and its periodicity score.
//! - [`engine`]: one object's state machine. Observations go in; scores and alerts come out.
//!
//! With `default-features = false` these four modules are all that is built, and no C compiler is
//! needed.

// A smaller build leaves some internal items without a user. The full build finds the dead ones.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

/// The version of `ndarray` whose arrays a [`topology::Cloud`] converts to and from.
pub use ndarray;

// Each module uses only those above it. The hidden ones are the inside of the binary, open to this
// package's tests and benchmarks. They are no API, and may change in any release.

pub mod series;

pub mod topology;

pub mod sse;

#[doc(hidden)]
pub mod period;

pub mod engine;

#[cfg(feature = "files")]
#[doc(hidden)]
pub mod formats;

#[cfg(feature = "files")]
#[doc(hidden)]
pub mod known;

#[cfg(feature = "files")]
#[doc(hidden)]
pub mod simulate;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod store;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod monitor;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod stream;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod web;

/// The figures, without the server that shows them.
#[cfg(all(feature = "plots", not(feature = "cli")))]
#[doc(hidden)]
pub mod web {
    pub mod plot;
    mod text;
}

#[cfg(feature = "batch")]
#[doc(hidden)]
pub mod config;

#[cfg(feature = "batch")]
mod batch;

#[cfg(feature = "python")]
mod python;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
