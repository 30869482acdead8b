//! A clean stop on SIGTERM and SIGINT.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Context;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A flag that either signal sets. A second SIGINT ends the process at once.
///
/// Until this is called the signals end the process, which is right while there is nothing to
/// finish.
pub(super) fn stop_flag() -> anyhow::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    // A repeated SIGTERM does not force an exit: `timeout` and some supervisors send it twice.
    flag::register_conditional_default(SIGINT, Arc::clone(&stop))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&stop)))
        .and_then(|_| flag::register(SIGTERM, Arc::clone(&stop)))
        .context("cannot listen for signals")?;
    Ok(stop)
}
