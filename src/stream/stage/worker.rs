//! The thread that turns the backlog into transactions, with a helper for each further core.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::backlog::Job;
use super::sink::{Part, Sink};
use super::{Batch, Crew, Task, Work};
use crate::stream::Error;
use crate::stream::clock::now_ms;
use crate::stream::halt::lock;

/// The longest that a transaction's messages are worked on, but for the last one.
const LONGEST_WORK: Duration = Duration::from_millis(500);

/// The most memory that a transaction takes, likewise.
const HEAVIEST_TRANSACTION: usize = 24 << 20;

/// One partition's share of those.
#[derive(Clone, Copy)]
struct Budget {
    time: Duration,
    weight: usize,
}

pub fn run<W: Work>(crew: &Crew<'_, W>, mut sink: Sink<'_>) -> Result<(), Error> {
    let plan = crew.plan;
    let mut tools = Vec::new();
    let mut due = Instant::now();
    while !plan.halt.is_set() {
        plan.status.beat();
        sink.serve_events();
        let blockage = crew.backlog.blockage().map(Error::Transient);
        plan.status
            .note(Task::Processing, blockage.map_or(Ok(()), Err))?;
        let rest = due.saturating_duration_since(Instant::now());
        let tick = Duration::from_millis(250);
        if !crew.backlog.wait_for_pressure(rest.min(tick)) && rest > tick {
            continue;
        }
        let mut jobs = crew.backlog.take(|state| crew.work.has_chores(state));
        if jobs.is_empty() {
            continue;
        }
        due = Instant::now() + plan.commit_interval;
        let threads = plan.threads.min(jobs.len());
        while tools.len() < threads {
            tools.push(crew.work.tools()?);
        }
        let parts = work_on_all(crew, &mut tools[..threads], &mut jobs)?;
        let is_behind = |job: &Job<_>| !job.messages.is_empty() && job.blocked.is_none();
        if jobs.iter().any(is_behind) {
            due = Instant::now();
        }
        crew.backlog.give_back(jobs);
        sink.commit(crew.consumer, parts, |part| apply(crew, part))?;
    }
    Ok(())
}

fn work_on_all<W: Work>(
    crew: &Crew<'_, W>,
    tools: &mut [W::Tools],
    jobs: &mut [Job<'_, W::State>],
) -> Result<Vec<Part<W>>, Error> {
    let budget = Budget {
        time: LONGEST_WORK * tools.len() as u32 / jobs.len() as u32,
        weight: HEAVIEST_TRANSACTION / jobs.len(),
    };
    let (waiting, parts) = (Mutex::new(jobs.iter_mut()), Mutex::new(Vec::new()));
    let take_turns = |tools: &mut W::Tools| loop {
        let Some(job) = lock(&waiting).next() else {
            return;
        };
        let part = work_on(crew, tools, job, budget).transpose();
        lock(&parts).extend(part);
    };
    std::thread::scope(|scope| {
        let mut tools = tools.iter_mut();
        let own = tools.next();
        for tools in tools {
            scope.spawn(|| take_turns(tools));
        }
        own.map(take_turns);
    });
    std::mem::take(&mut *lock(&parts)).into_iter().collect()
}

/// Processes the first messages of a job, and removes them from it.
fn work_on<W: Work>(
    crew: &Crew<'_, W>,
    tools: &mut W::Tools,
    job: &mut Job<'_, W::State>,
    budget: Budget,
) -> Result<Option<Part<W>>, Error> {
    let lease = Arc::clone(&job.lease);
    let state = lease.state.get().expect("only open leases are given jobs");
    let (mut batch, start) = (Batch::default(), Instant::now());
    let (mut messages, mut message_bytes) = (0, 0);
    while let Some(message) = job.messages.front() {
        match crew.work.process(tools, state, message, &mut batch) {
            Err(Error::Transient(cause)) => {
                job.blocked = Some(cause);
                break;
            }
            other => other?,
        }
        messages += 1;
        message_bytes += message.payload_len() as u64;
        job.messages.pop_front();
        if batch.weight > budget.weight || start.elapsed() > budget.time || lease.is_revoked() {
            break;
        }
    }
    crew.work.conclude(state, &mut batch);
    let is_news = |offset: &i64| {
        Some(*offset) != lease.committed()
            || !batch.records.is_empty()
            || lease.unannounced.load(SeqCst)
    };
    let next_offset = job.next_offset().filter(is_news);
    Ok(next_offset.map(|next_offset| Part {
        lease,
        next_offset,
        messages,
        message_bytes,
        batch,
    }))
}

fn apply<W: Work>(crew: &Crew<'_, W>, part: Part<W>) {
    let state = part.lease.state.get();
    let state = state.expect("only open leases are given jobs");
    crew.work.apply(state, part.batch.draft);
    let metrics = crew.plan.metrics();
    metrics.message_bytes.inc_by(part.message_bytes);
    metrics.messages.inc_by(part.messages);
    if part.messages > 0 {
        metrics.last_message.set(now_ms() as f64 / 1e3);
    }
}
