//! Finds newly periodic objects in irregularly sampled time series.
//!
//! The library is the numerical core of the `loopwatch` service, and knows nothing of Kafka,
//! HTTP or files:
//!
//! - [`series`]: observations, and the window that orders and de-duplicates them.
//! - [`topology`]: Vietoris-Rips persistence, and distances between diagrams and clouds.
//! - [`sse`]: subsequence embedding, its denoiser and its periodicity score.
//! - [`engine`]: one object's state machine. Observations go in; scores and alerts come out.

// Each module uses only those above it. The hidden ones are the inside of the binary, open to this
// package's tests and benchmarks. They are no API, and may change in any release.

pub mod series;

pub mod topology;

pub mod sse;

#[doc(hidden)]
pub mod period;

pub mod engine;

#[doc(hidden)]
pub mod formats;

#[doc(hidden)]
pub mod known;

#[doc(hidden)]
pub mod simulate;

#[doc(hidden)]
pub mod monitor;

#[doc(hidden)]
pub mod stream;

#[doc(hidden)]
pub mod web;

#[doc(hidden)]
pub mod config;

#[doc(hidden)]
pub mod cli;
