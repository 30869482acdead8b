//! The window and the engine, on simulated and real light curves.

#[path = "../support/mod.rs"]
mod support;

mod curves;

mod changes;
mod detection;
mod robustness;
mod suites;
mod window;
