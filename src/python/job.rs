//! Runs work without the GIL, and lets Ctrl-C stop it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use super::log;

/// How often Python is asked whether Ctrl-C was pressed.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Set when the caller no longer waits for the result.
#[derive(Clone, Default)]
pub(super) struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> anyhow::Result<()> {
        anyhow::ensure!(!self.is_set(), "interrupted");
        Ok(())
    }
}

/// With the text that the command prints after `error: `.
pub(super) fn value_error(error: impl Into<anyhow::Error>) -> PyErr {
    PyValueError::new_err(format!("{:#}", error.into()))
}

/// Does `work` on a thread of its own, because only the main thread can run Python's signal
/// handlers. Ctrl-C raises at once, and the work ends when it next looks at its `Cancellation`.
pub(super) fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Cancellation) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (cancellation, (capture, log)) = (Cancellation::default(), log::channel());
    let (sender, receiver) = mpsc::channel();
    let theirs = cancellation.clone();
    thread::Builder::new().spawn(move || {
        let _ = sender.send(capture.during(|| work(&theirs)));
    })?;
    let waited = py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("this is a bug in Loopwatch"));
                }
            }
        }
    });
    cancellation.0.store(true, Ordering::Relaxed);
    let result = waited?;
    log.report(py)?;
    result.map_err(value_error)
}

/// Does short `work` on the calling thread.
pub(super) fn run_here<T: Send>(
    py: Python,
    work: impl FnOnce() -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let (capture, log) = log::channel();
    let result = py.detach(|| capture.during(work));
    log.report(py)?;
    result.map_err(value_error)
}
