//! The signal that ends every thread of the service, and the first fatal error.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Error;

/// Locks a mutex. A panic while it was held halts the service anyway.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(super) struct Halt {
    outcome: Mutex<Option<Result<(), Error>>>,
    changed: Condvar,
}

impl Halt {
    /// Asks every thread to end. The first error is kept.
    pub fn set(&self, outcome: Result<(), Error>) {
        let mut held = lock(&self.outcome);
        if !matches!(*held, Some(Err(_))) {
            *held = Some(outcome);
        }
        self.changed.notify_all();
    }

    pub fn is_set(&self) -> bool {
        lock(&self.outcome).is_some()
    }

    /// Sleeps, unless the service halts meanwhile.
    pub fn sleep(&self, duration: Duration) {
        let held = lock(&self.outcome);
        drop(
            self.changed
                .wait_timeout_while(held, duration, |outcome| outcome.is_none()),
        );
    }

    pub fn outcome(&self) -> Result<(), Error> {
        lock(&self.outcome).clone().unwrap_or(Ok(()))
    }

    /// Runs one of the service's loops. However that ends, the others end too.
    pub fn guard(&self, work: impl FnOnce() -> Result<(), Error>) {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        let bug = "a thread of the service panicked, which is a bug; nothing committed is lost";
        self.set(outcome.unwrap_or_else(|_| Err(Error::Fatal(bug.to_owned()))));
    }
}
