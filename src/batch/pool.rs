//! A thread pool with an engine for each thread.

use std::num::NonZero;
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::Context;
use rayon::prelude::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::config::Config;
use crate::engine::Engine;

/// One job can take a thousand times as long as another. The jobs are split into at least this many
/// tasks for each thread, so that the threads finish together.
const TASKS_PER_THREAD: usize = 256;

pub struct EnginePool {
    threads: ThreadPool,
    /// By thread index, so no lock is ever contended.
    engines: Vec<Mutex<Engine>>,
}

impl EnginePool {
    /// With one thread for each core, unless a number is `asked` for.
    pub fn new(config: &Config, asked: Option<usize>) -> anyhow::Result<Self> {
        let cores = || thread::available_parallelism().map_or(1, NonZero::get);
        let count = asked.unwrap_or_else(cores);
        let threads = ThreadPoolBuilder::new().num_threads(count).build();
        Ok(Self {
            threads: threads
                .with_context(|| format!("cannot start {count} threads: give a lower --threads"))?,
            engines: (0..count).map(|_| Mutex::new(config.engine())).collect(),
        })
    }

    /// Does `work` on each job, in any order and with any of the engines.
    pub fn for_each<Job: Send>(
        &self,
        jobs: &mut [Job],
        work: impl Fn(&mut Engine, &mut Job) + Sync,
    ) {
        let task_length = (jobs.len() / (self.engines.len() * TASKS_PER_THREAD)).max(1);
        self.threads.install(|| {
            jobs.par_iter_mut()
                .with_max_len(task_length)
                .for_each(|job| {
                    let engine = &self.engines[rayon::current_thread_index().unwrap_or(0)];
                    work(
                        &mut engine.lock().unwrap_or_else(PoisonError::into_inner),
                        job,
                    );
                });
        });
    }
}
