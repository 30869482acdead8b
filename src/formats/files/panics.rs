//! Guards against libraries that panic on damaged files.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::pass::ReadError;

/// A panic in `read` becomes the error "it is `damaged`", and prints no backtrace.
pub(super) fn catch_panics<T, E: Display>(
    damaged: &str,
    read: impl FnOnce() -> Result<T, E>,
) -> Result<T, ReadError> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    match outcome {
        Ok(result) => result.map_err(|error| ReadError::Unreadable(error.to_string())),
        Err(_) => Err(ReadError::Unreadable(format!("it is {damaged}"))),
    }
}
