//! The thread that turns the buffer into transactions.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::buffer::PartitionJob;
use super::committer::{Committer, PartitionBatch};
use super::context::StageContext;
use super::processor::{Batch, Processor};
use super::status::Activity;
use crate::stream::clock::now_ms;
use crate::stream::error::StreamError;
use crate::stream::shutdown::lock;

/// How many of a partition's waiting messages the processor is shown in advance.
const PREFETCH_MESSAGES: usize = 8192;

/// A transaction takes no more messages after this much processing time.
const MAX_BATCH_TIME: Duration = Duration::from_millis(500);

/// A transaction takes no more messages once it holds this much memory.
const MAX_TRANSACTION_BYTES: usize = 24 << 20;

/// One partition's share of those two limits.
#[derive(Clone, Copy)]
struct BatchLimits {
    time: Duration,
    memory_bytes: usize,
}

pub fn run<P: Processor>(
    context: &StageContext<'_, P>,
    mut committer: Committer<'_>,
) -> Result<(), StreamError> {
    let config = context.config;
    let name = config.stage.name();
    let pool = ThreadPoolBuilder::new()
        .num_threads(config.threads)
        .thread_name(move |number| format!("{name}-{number}"))
        .build()
        .map_err(|error| StreamError::Fatal(format!("cannot start stream.threads: {error}")))?;
    let idle_states = Mutex::default();
    let mut due = Instant::now();
    while !config.shutdown.is_set() {
        config.status.heartbeat();
        committer.serve_events();
        let blocked_cause = context.buffer.blocked_cause().map(StreamError::Transient);
        config
            .status
            .record(Activity::Processing, blocked_cause.map_or(Ok(()), Err))?;
        let rest = due.saturating_duration_since(Instant::now());
        let tick = Duration::from_millis(250);
        if !context.buffer.wait_until_half_full(rest.min(tick)) && rest > tick {
            continue;
        }
        let mut jobs = context
            .buffer
            .take(|state| context.processor.needs_maintenance(state));
        if jobs.is_empty() {
            continue;
        }
        due = Instant::now() + config.commit_interval;
        let parts = process_jobs(context, &pool, &idle_states, &mut jobs)?;
        let is_behind = |job: &PartitionJob<_>| !job.messages.is_empty() && job.blocked.is_none();
        if jobs.iter().any(is_behind) {
            due = Instant::now();
        }
        context.buffer.requeue(jobs);
        committer.commit(context.consumer, parts, |part| apply(context, part))?;
    }
    Ok(())
}

/// Processes the jobs in parallel. A job borrows one of the `idle_states`, or makes a new one.
fn process_jobs<P: Processor>(
    context: &StageContext<'_, P>,
    pool: &ThreadPool,
    idle_states: &Mutex<Vec<P::ThreadState>>,
    jobs: &mut [PartitionJob<'_, P::PartitionState>],
) -> Result<Vec<PartitionBatch<P>>, StreamError> {
    let threads = pool.current_num_threads().min(jobs.len());
    let budget = BatchLimits {
        time: MAX_BATCH_TIME * threads as u32 / jobs.len() as u32,
        memory_bytes: MAX_TRANSACTION_BYTES / jobs.len(),
    };
    let process = |job| {
        let idle = lock(idle_states).pop();
        let mut thread_state = idle.map_or_else(|| context.processor.thread_state(), Ok)?;
        let part = process_job(context, &mut thread_state, job, budget);
        lock(idle_states).push(thread_state);
        part
    };
    let jobs = jobs.par_iter_mut().with_max_len(1);
    pool.install(|| jobs.map(process).filter_map(Result::transpose).collect())
}

/// Processes the first messages of a job, and removes them from it.
fn process_job<P: Processor>(
    context: &StageContext<'_, P>,
    thread_state: &mut P::ThreadState,
    job: &mut PartitionJob<'_, P::PartitionState>,
    budget: BatchLimits,
) -> Result<Option<PartitionBatch<P>>, StreamError> {
    let assignment = Arc::clone(&job.assignment);
    let state = assignment
        .state
        .get()
        .expect("only restored partitions are given jobs");
    let (mut batch, start) = (Batch::default(), Instant::now());
    let (mut messages, mut message_bytes) = (0, 0);
    while let Some(message) = job.messages.front() {
        if job.prefetched == 0 {
            job.prefetched = job.messages.len().min(PREFETCH_MESSAGES);
            let next = job.messages.range(..job.prefetched);
            context.processor.prefetch(state, next)?;
        }
        match context
            .processor
            .process(thread_state, state, message, &mut batch)
        {
            Err(StreamError::Transient(cause)) => {
                job.blocked = Some(cause);
                break;
            }
            other => other?,
        }
        messages += 1;
        message_bytes += message.payload_len() as u64;
        job.messages.pop_front();
        job.prefetched -= 1;
        if batch.memory_bytes > budget.memory_bytes
            || start.elapsed() > budget.time
            || assignment.is_revoked()
        {
            break;
        }
    }
    context.processor.finish_batch(state, &mut batch)?;
    let needs_commit = |offset: &i64| {
        Some(*offset) != assignment.committed()
            || !batch.records.is_empty()
            || assignment.metadata_pending.load(SeqCst)
    };
    let next_offset = job.next_offset().filter(needs_commit);
    Ok(next_offset.map(|next_offset| PartitionBatch {
        assignment,
        next_offset,
        messages,
        message_bytes,
        batch,
        changelog_end: None,
    }))
}

fn apply<P: Processor>(
    context: &StageContext<'_, P>,
    part: PartitionBatch<P>,
) -> Result<(), StreamError> {
    let state = part.assignment.state.get();
    let state = state.expect("only restored partitions are given jobs");
    context
        .processor
        .apply(state, part.batch, part.changelog_end)?;
    let metrics = context.config.metrics();
    metrics.message_bytes.inc_by(part.message_bytes);
    metrics.messages.inc_by(part.messages);
    if part.messages > 0 {
        metrics.last_message.set(now_ms() as f64 / 1e3);
    }
    Ok(())
}
