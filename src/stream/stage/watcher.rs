//! The thread that keeps the subscription up to date, and measures the lag.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use rdkafka::consumer::Consumer;

use super::{Crew, Task, Work};
use crate::stream::Error;
use crate::stream::kafka::{Isolation, Probe};

const PERIOD: Duration = Duration::from_secs(2);

pub fn run<W: Work>(crew: &Crew<'_, W>) -> Result<(), Error> {
    let mut watcher = Watcher {
        crew,
        probe: crew.plan.probe(Isolation::Uncommitted)?,
        subscribed: Vec::new(),
        measured: BTreeSet::new(),
    };
    while !crew.plan.halt.is_set() {
        let reached = crew.plan.status.note(Task::Watching, watcher.subscribe())?;
        // One partition with no leader fails this, and is no reason to call the stage unready.
        if reached.is_some()
            && let Err(error) = watcher.measure()
        {
            tracing::debug!(%error, "the lag is out of date");
        }
        let is_idle = watcher.subscribed.is_empty();
        crew.plan.halt.sleep(PERIOD / if is_idle { 2 } else { 1 });
    }
    Ok(())
}

struct Watcher<'a, 'c, W: Work> {
    crew: &'a Crew<'c, W>,
    probe: Probe,
    subscribed: Vec<String>,
    /// The partitions that have a gauge.
    measured: BTreeSet<(String, i32)>,
}

impl<W: Work> Watcher<'_, '_, W> {
    fn subscribe(&mut self) -> Result<(), Error> {
        let (consumer, plan) = (self.crew.consumer, self.crew.plan);
        let leases = consumer.context().leases();
        let behind = leases.iter().filter(|lease| lease.behind.load(SeqCst));
        let unfinished: Vec<_> = behind.map(|lease| lease.topic.as_str()).collect();
        let topics = self.crew.work.topics(&self.probe, &unfinished)?;
        if topics.is_empty() {
            plan.status.set_settled(true);
        }
        if topics == self.subscribed {
            return Ok(());
        }
        if topics.is_empty() {
            consumer.unsubscribe();
        } else {
            if self.subscribed.is_empty() {
                plan.status.set_settled(false);
            }
            let names: Vec<_> = topics.iter().map(String::as_str).collect();
            let subscribed = consumer.subscribe(&names);
            subscribed.map_err(|error| Error::kafka("subscribe", &error))?;
        }
        let stage = plan.stage.name();
        tracing::info!(stage, topics = topics.join(","), "reading");
        self.subscribed = topics;
        Ok(())
    }

    fn measure(&mut self) -> Result<(), Error> {
        let (gauges, stage) = (&self.crew.plan.monitor.metrics.lag, self.crew.plan.stage);
        let leases = self.crew.consumer.context().leases();
        let held: BTreeSet<_> = leases.iter().map(|lease| lease.key()).collect();
        for (topic, partition) in self.measured.difference(&held) {
            // It has none if its span was never found.
            let _ = gauges.remove_label_values(&[stage.name(), topic, &partition.to_string()]);
        }
        self.measured = held;
        if leases.is_empty() {
            return Ok(());
        }
        let places: Vec<_> = leases.iter().map(|lease| lease.place()).collect();
        let spans = self.probe.spans(&places)?;
        for lease in &leases {
            let Some(span) = spans.get(&lease.key()) else {
                lease.behind.store(false, SeqCst);
                continue;
            };
            let lag = (span.end - span.start.max(lease.committed().unwrap_or(0))).max(0);
            lease.behind.store(lag > 0, SeqCst);
            let labels = [stage.name(), &lease.topic, &lease.partition.to_string()];
            gauges.with_label_values(&labels).set(lag);
        }
        Ok(())
    }
}
