//! The window and the engine, on simulated and real light curves.

#[path = "../support/mod.rs"]
mod support;

mod curves;

mod changes;
mod detection;
mod loops;
mod periods;
mod records;
mod robustness;
mod sky;
mod suites;
mod time_frames;
mod trends;
mod window;
