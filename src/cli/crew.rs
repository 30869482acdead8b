//! An engine for each thread, and work shared among them.

use std::num::NonZero;
use std::sync::{Mutex, PoisonError};
use std::thread;

use crate::config::Config;
use crate::engine::Engine;

/// Enough that the threads end together, and few enough that they seldom meet at the lock.
const SHARES_PER_THREAD: usize = 256;

#[derive(clap::Args)]
pub(super) struct Threads {
    /// How many threads analyse; the output is the same [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

pub(super) struct Crew {
    /// The calling thread's.
    own: Engine,
    others: Vec<Engine>,
}

impl Crew {
    pub(super) fn new(config: &Config, threads: &Threads) -> Self {
        let asked = threads.threads.map(usize::from).or(config.stream.threads);
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        let count = asked.unwrap_or_else(cores);
        Self {
            own: config.engine(),
            others: (1..count).map(|_| config.engine()).collect(),
        }
    }

    /// Does `work` on each job, in any order and with any of the engines.
    pub(super) fn share<Job: Send>(
        &mut self,
        jobs: &mut [Job],
        work: impl Fn(&mut Engine, &mut Job) + Sync,
    ) {
        let helpers = self.others.len().min(jobs.len().saturating_sub(1));
        let share = jobs.len() / ((helpers + 1) * SHARES_PER_THREAD);
        let shares = Mutex::new(jobs.chunks_mut(share.max(1)));
        let take = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = |engine: &mut Engine| {
            for job in std::iter::from_fn(take).flatten() {
                work(engine, job);
            }
        };
        thread::scope(|scope| {
            for engine in &mut self.others[..helpers] {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, || drain(engine));
            }
            drain(&mut self.own);
        });
    }
}
