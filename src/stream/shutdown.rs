//! The signal that stops every thread of the service, and the first fatal error.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::StreamError;
pub(super) use crate::store::lock;

#[derive(Default)]
pub(super) struct Shutdown {
    outcome: Mutex<Option<Result<(), StreamError>>>,
    changed: Condvar,
}

impl Shutdown {
    /// Asks every thread to end. The first error is kept.
    pub fn set(&self, outcome: Result<(), StreamError>) {
        let mut held = lock(&self.outcome);
        if !matches!(*held, Some(Err(_))) {
            *held = Some(outcome);
        }
        self.changed.notify_all();
    }

    pub fn is_set(&self) -> bool {
        lock(&self.outcome).is_some()
    }

    /// Sleeps, unless the service shuts down meanwhile.
    pub fn sleep(&self, duration: Duration) {
        let held = lock(&self.outcome);
        drop(
            self.changed
                .wait_timeout_while(held, duration, |outcome| outcome.is_none()),
        );
    }

    pub fn outcome(&self) -> Result<(), StreamError> {
        lock(&self.outcome).clone().unwrap_or(Ok(()))
    }

    /// Runs one of the service's loops. However that ends, the others end too.
    pub fn run_then_stop_all(&self, work: impl FnOnce() -> Result<(), StreamError>) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        let bug = "a thread of the service panicked, which is a bug; nothing committed is lost";
        self.set(outcome.unwrap_or_else(|_| Err(StreamError::Fatal(bug.to_owned()))));
    }
}
