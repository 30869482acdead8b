//! The extension module `loopwatch._native`.
//!
//! Users call `python/loopwatch`, which turns their arrays and tables into plain columns and
//! documents the API. Numbers cross as the bytes of `f64` arrays, and records as their JSON.

mod columns;
mod engine;
mod functions;
mod input;
mod job;
mod log;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::engine::{NativeEngine, Settings};
    #[pymodule_export]
    use super::functions::{diagram, figure, read, replay, score, simulate, sse};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
