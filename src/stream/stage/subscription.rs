//! The thread that keeps the subscription up to date, measures the lag, and writes the checkpoints.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use rdkafka::consumer::Consumer;

use super::context::StageContext;
use super::missed::CheckpointWriter;
use super::processor::Processor;
use super::status::Activity;
use crate::stream::error::StreamError;
use crate::stream::kafka::{Isolation, QueryClient};

const REFRESH_INTERVAL: Duration = Duration::from_secs(2);

pub fn run<P: Processor>(context: &StageContext<'_, P>) -> Result<(), StreamError> {
    let mut subscription = Subscription {
        context,
        client: context.config.client(Isolation::Uncommitted)?,
        subscribed: Vec::new(),
        measured: BTreeSet::new(),
    };
    let mut checkpoints = CheckpointWriter::default();
    while !context.config.shutdown.is_set() {
        let reached = context
            .config
            .status
            .record(Activity::Subscribing, subscription.subscribe())?;
        // One partition with no leader fails this, and is no reason to call the stage unready.
        if reached.is_some()
            && let Err(error) = subscription.measure()
        {
            tracing::debug!(%error, "the lag is out of date");
        }
        checkpoints.update(context);
        let is_idle = subscription.subscribed.is_empty();
        context
            .config
            .shutdown
            .sleep(REFRESH_INTERVAL / if is_idle { 2 } else { 1 });
    }
    Ok(())
}

struct Subscription<'a, 'c, P: Processor> {
    context: &'a StageContext<'c, P>,
    client: QueryClient,
    subscribed: Vec<String>,
    /// The partitions that have a gauge.
    measured: BTreeSet<(String, i32)>,
}

impl<P: Processor> Subscription<'_, '_, P> {
    fn subscribe(&mut self) -> Result<(), StreamError> {
        let (consumer, config) = (self.context.consumer, self.context.config);
        if self.context.must_rejoin.swap(false, SeqCst) {
            // The next call subscribes again, when the partitions have been given up.
            consumer.unsubscribe();
            self.subscribed.clear();
            return Ok(());
        }
        let topics = self.context.processor.topics(&self.client)?;
        if topics.is_empty() {
            config.status.set_joined(true);
        }
        if topics == self.subscribed {
            return Ok(());
        }
        if topics.is_empty() {
            consumer.unsubscribe();
        } else {
            if self.subscribed.is_empty() {
                config.status.set_joined(false);
            }
            let names: Vec<_> = topics.iter().map(String::as_str).collect();
            let subscribed = consumer.subscribe(&names);
            subscribed.map_err(|error| StreamError::kafka("subscribe", &error))?;
        }
        let stage = config.stage.name();
        tracing::info!(stage, topics = topics.join(","), "reading");
        self.subscribed = topics;
        Ok(())
    }

    fn measure(&mut self) -> Result<(), StreamError> {
        let (gauges, stage) = (
            &self.context.config.monitor.metrics.lag,
            self.context.config.stage,
        );
        let assignments = self.context.consumer.context().assignments();
        let held: BTreeSet<_> = assignments
            .iter()
            .map(|assignment| assignment.key())
            .collect();
        for (topic, partition) in self.measured.difference(&held) {
            // It has none if its offset range was never found.
            let _ = gauges.remove_label_values(&[stage.name(), topic, &partition.to_string()]);
        }
        self.measured = held;
        if assignments.is_empty() {
            return Ok(());
        }
        let topic_partitions: Vec<_> = assignments
            .iter()
            .map(|assignment| assignment.topic_partition())
            .collect();
        let all_watermarks = self.client.all_watermarks(&topic_partitions)?;
        for assignment in &assignments {
            let Some(watermarks) = all_watermarks.get(&assignment.key()) else {
                assignment.behind.store(false, SeqCst);
                continue;
            };
            let lag =
                (watermarks.end - watermarks.start.max(assignment.committed().unwrap_or(0))).max(0);
            assignment.behind.store(lag > 0, SeqCst);
            let labels = [
                stage.name(),
                &assignment.topic,
                &assignment.partition.to_string(),
            ];
            gauges.with_label_values(&labels).set(lag);
        }
        Ok(())
    }
}
