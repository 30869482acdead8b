//! The thread that makes new leases ready for work, while the others go on.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer;

use super::lease::Lease;
use super::{Crew, Task, Work};
use crate::stream::Error;
use crate::stream::kafka::{Cursor, Isolation, Probe, Step};

pub fn run<W: Work>(crew: &Crew<'_, W>) -> Result<(), Error> {
    while !crew.plan.halt.is_set() {
        let mut leases = crew.consumer.context().leases();
        leases.retain(|lease| lease.state.get().is_none());
        crew.plan.status.note(Task::Opening, open(crew, &leases))?;
        crew.plan.halt.sleep(Duration::from_millis(100));
    }
    Ok(())
}

fn open<W: Work>(crew: &Crew<'_, W>, leases: &[Arc<Lease<W::State>>]) -> Result<(), Error> {
    let plan = crew.plan;
    if leases.is_empty() {
        return Ok(());
    }
    plan.status.set_restore(0, 0);
    // The order matters. This waits for any transaction that holds these offsets, and no later one
    // can get its offsets in. So the ends that are taken next cover all that will ever commit.
    let reader = plan.probe(Isolation::Committed)?;
    let places: Vec<_> = leases.iter().map(|lease| lease.place()).collect();
    let committed = reader.committed(&places).map_err(|error| {
        error.with("a transaction of the partitions' last owner may have to time out first")
    })?;
    for lease in leases {
        if let Some(found) = committed.get(&lease.key()) {
            lease.set_committed(found.offset);
        } else if plan.label.is_some() {
            lease.set_committed(reader.span(&lease.topic, lease.partition)?.start);
        }
        lease.unannounced.store(plan.label.is_some(), SeqCst);
    }
    let Some(changelog) = plan.changelog.filter(|_| !plan.faults.no_restore) else {
        for lease in leases {
            lease.state.get_or_init(Default::default);
        }
        return Ok(());
    };
    // To the reader, a partition would seem to end in front of any transaction that is still open.
    let probe = plan.probe(Isolation::Uncommitted)?;
    let topic = plan.topics.name(changelog);
    let span = |lease: &Arc<Lease<_>>| {
        // A partition that has been added since the start is refused when it is shown.
        if lease.partition >= plan.topics.count(changelog) {
            return Ok(0..0);
        }
        probe.span(topic, lease.partition)
    };
    let spans: Vec<_> = leases.iter().map(span).collect::<Result<_, _>>()?;
    let mut restore = Restore {
        crew,
        reader: &reader,
        topic,
        total: spans.iter().map(length).sum(),
        passed: 0,
    };
    for (lease, span) in leases.iter().zip(spans) {
        restore.passed += length(&span);
        restore.run(lease, span)?;
    }
    Ok(())
}

fn length(span: &Range<i64>) -> u64 {
    (span.end - span.start).max(0) as u64
}

struct Restore<'a, 'c, W: Work> {
    crew: &'a Crew<'c, W>,
    reader: &'a Probe,
    topic: &'a str,
    /// The offsets of all the partitions.
    total: u64,
    /// Those up to the end of the one that is being read.
    passed: u64,
}

impl<W: Work> Restore<'_, '_, W> {
    fn run(&self, lease: &Lease<W::State>, span: Range<i64>) -> Result<(), Error> {
        let (plan, metrics) = (self.crew.plan, &self.crew.plan.monitor.metrics);
        let (state, start) = (W::State::default(), Instant::now());
        let mut cursor = Cursor::new(self.reader, self.topic, lease.partition, span)?;
        let mut records = 0_u64;
        loop {
            match cursor.step()? {
                Step::Message(record) => {
                    self.crew.work.restore(&state, &record)?;
                    metrics.restored_records.inc();
                    records += 1;
                    if records % 1024 != 1 {
                        continue;
                    }
                }
                Step::Waiting => {}
                Step::Done => break,
            }
            if lease.is_revoked() || plan.halt.is_set() {
                return Ok(());
            }
            let read = self.passed - cursor.remaining();
            plan.status.set_restore(read, self.total - read);
        }
        let (partition, seconds) = (lease.partition, start.elapsed().as_secs_f64());
        metrics.restores.inc();
        metrics.restore_seconds.observe(seconds);
        if records > 0 {
            tracing::info!(partition, records, seconds, "restored a partition");
        }
        lease.state.get_or_init(|| state);
        Ok(())
    }
}
