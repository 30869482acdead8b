//! The counters and histograms. They count only what has been committed, and every label value is
//! there from the start, so that the first event of a kind shows as an increase.

use std::time::Duration;

use prometheus::core::Collector;
use prometheus::proto::MetricFamily;
use prometheus::{
    Gauge, GaugeVec, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge,
    IntGaugeVec, Opts, Registry,
};

use super::Stage;
use crate::engine::{Event, Novelty, Outcome, Status};

const STATUSES: [&str; 3] = ["insufficient_data", "not_periodic", "periodic"];
/// Each event with its novelty. To Prometheus, an empty label is the same as none.
const EVENTS: [[&str; 2]; 5] = [
    ["became_periodic", "onset"],
    ["became_periodic", "new_variable"],
    ["became_periodic", "unknown"],
    ["period_changed", ""],
    ["no_longer_periodic", ""],
];
const INTAKES: [&str; 5] = [
    "added",
    "repeated",
    "too_old",
    "not_finite",
    "too_many_bands",
];
const STEPS: [&str; 5] = [
    "prepare",
    "periodogram",
    "significance",
    "phase_lattice",
    "time_lattice",
];
const REBALANCES: [&str; 3] = ["assigned", "revoked", "lost"];
const EXPIRIES: [&str; 2] = ["idle", "max_objects"];

const STEP_SECONDS: &[f64] = &[
    1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0,
];
const DELAY_SECONDS: &[f64] = &[
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0,
    10800.0, 86400.0,
];
const SCORES: &[f64] = &[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0];

/// What happened to some partitions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RebalanceKind {
    Assigned,
    Revoked,
    Lost,
}

/// Why an object was forgotten.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExpiryReason {
    Idle,
    MaxObjects,
}

/// Makes metrics, and keeps them for a scrape.
pub(super) struct MetricRegistry(Registry);

impl MetricRegistry {
    pub fn new() -> Self {
        Self(Registry::new())
    }

    pub fn gather(&self) -> Vec<MetricFamily> {
        self.0.gather()
    }

    pub fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> GaugeVec {
        self.add(GaugeVec::new(options(name, help), labels))
    }

    pub fn gauge(&self, name: &str, help: &str) -> Gauge {
        self.add(Gauge::with_opts(options(name, help)))
    }

    fn integer_gauges(&self, name: &str, help: &str, labels: &[&str]) -> IntGaugeVec {
        self.add(IntGaugeVec::new(options(name, help), labels))
    }

    fn counters(&self, name: &str, help: &str, labels: &[&str]) -> IntCounterVec {
        self.add(IntCounterVec::new(options(name, help), labels))
    }

    fn counter(&self, name: &str, help: &str) -> IntCounter {
        self.add(IntCounter::with_opts(options(name, help)))
    }

    fn histograms(&self, name: &str, help: &str, labels: &[&str], buckets: &[f64]) -> HistogramVec {
        let options = HistogramOpts::from(options(name, help)).buckets(buckets.to_vec());
        self.add(HistogramVec::new(options, labels))
    }

    fn histogram(&self, name: &str, help: &str, buckets: &[f64]) -> Histogram {
        let options = HistogramOpts::from(options(name, help)).buckets(buckets.to_vec());
        self.add(Histogram::with_opts(options))
    }

    fn add<C: Collector + Clone + 'static>(&self, metric: prometheus::Result<C>) -> C {
        let metric = metric.expect("the names in this module are valid");
        let added = self.0.register(Box::new(metric.clone()));
        added.expect("the names in this module differ");
        metric
    }
}

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("loopwatch")
}

fn counters_for<const N: usize>(counters: &IntCounterVec, values: [&str; N]) -> [IntCounter; N] {
    values.map(|value| counters.with_label_values(&[value]))
}

/// The metrics that both stages have.
pub(crate) struct StageMetrics {
    pub messages: IntCounter,
    pub message_bytes: IntCounter,
    pub missed_messages: IntCounter,
    pub last_message: Gauge,
    pub partitions: IntGauge,
    pub committed: IntCounter,
    pub aborted: IntCounter,
    pub commit_seconds: Histogram,
    pub kafka_errors: IntCounter,
    rebalances: [IntCounter; 3],
}

impl StageMetrics {
    pub fn count_rebalance(&self, kind: RebalanceKind) {
        self.rebalances[kind as usize].inc();
    }

    fn register(registry: &MetricRegistry) -> [Self; 2] {
        let by_stage = |name, help| registry.counters(name, help, &["stage"]);
        let messages = by_stage("messages_total", "Messages consumed and committed.");
        let bytes = by_stage("message_bytes_total", "The size of those messages.");
        let missed = by_stage(
            "messages_missed_total",
            "Offsets that the brokers deleted before they were read.",
        );
        let errors = by_stage("kafka_errors_total", "Errors that Kafka clients reported.");
        let last_message = registry.gauges(
            "last_message_timestamp_seconds",
            "When a message was last committed; 0 before the first.",
            &["stage"],
        );
        let partitions =
            registry.integer_gauges("assigned_partitions", "Partitions assigned.", &["stage"]);
        let transactions = registry.counters(
            "transactions_total",
            "Transactions. The messages of an aborted one are processed again.",
            &["stage", "outcome"],
        );
        let commit_seconds = registry.histograms(
            "commit_duration_seconds",
            "The time to write and commit a transaction.",
            &["stage"],
            &DELAY_SECONDS[..12],
        );
        let rebalances = registry.counters(
            "rebalances_total",
            "Changes to this instance's partitions.",
            &["stage", "kind"],
        );
        Stage::ALL.map(Stage::name).map(|stage| Self {
            messages: messages.with_label_values(&[stage]),
            message_bytes: bytes.with_label_values(&[stage]),
            missed_messages: missed.with_label_values(&[stage]),
            last_message: last_message.with_label_values(&[stage]),
            partitions: partitions.with_label_values(&[stage]),
            committed: transactions.with_label_values(&[stage, "committed"]),
            aborted: transactions.with_label_values(&[stage, "aborted"]),
            commit_seconds: commit_seconds.with_label_values(&[stage]),
            kafka_errors: errors.with_label_values(&[stage]),
            rebalances: REBALANCES.map(|kind| rebalances.with_label_values(&[stage, kind])),
        })
    }
}

/// The service's running totals.
pub struct Metrics {
    registry: MetricRegistry,
    stages: [StageMetrics; 2],
    pub(crate) lag: IntGaugeVec,
    pub(crate) input_topics: Gauge,
    pub(crate) rejected: IntCounterVec,
    pub(crate) skipped: IntCounterVec,
    pub(crate) decoded: IntCounter,
    pub(crate) message_to_score: Histogram,
    pub(crate) analysis_failures: IntCounter,
    pub(crate) state_written_bytes: IntCounter,
    pub(crate) damaged_state_records: IntCounter,
    pub(crate) state_rebuilds: IntCounter,
    pub(crate) restores: IntCounter,
    pub(crate) restored_records: IntCounter,
    pub(crate) restore_seconds: Histogram,
    intakes: [IntCounter; 5],
    evicted: IntCounter,
    statuses: [IntCounter; 3],
    scores: Histogram,
    events: [IntCounter; 5],
    steps: [Histogram; 5],
    expiries: [IntCounter; 2],
}

impl Default for Metrics {
    fn default() -> Self {
        let registry = MetricRegistry::new();
        #[cfg(target_os = "linux")]
        registry
            .0
            .register(Box::new(
                prometheus::process_collector::ProcessCollector::for_self(),
            ))
            .expect("the registry is empty");
        let by = |label, name, help| registry.counters(name, help, &[label]);
        let steps = registry.histograms(
            "analysis_step_duration_seconds",
            "The time that a step of the analysis took, when it ran.",
            &["step"],
            STEP_SECONDS,
        );
        let intakes = by(
            "outcome",
            "observations_total",
            "Observations offered to windows.",
        );
        let statuses = by("status", "scores_total", "Scores published.");
        let events = registry.counters("alerts_total", "Alerts published.", &["event", "novelty"]);
        let expiries = by("reason", "objects_expired_total", "Objects forgotten.");
        Self {
            stages: StageMetrics::register(&registry),
            lag: registry.integer_gauges(
                "consumer_lag_messages",
                "Offsets of an assigned partition that are still to be read.",
                &["stage", "topic", "partition"],
            ),
            input_topics: registry.gauge("input_topics", "Input topics that exist and are read."),
            rejected: by(
                "reason",
                "messages_rejected_total",
                "Messages sent to the rejected topic.",
            ),
            skipped: by(
                "reason",
                "observations_skipped_total",
                "Rows of readable messages that were left out.",
            ),
            decoded: registry.counter(
                "observations_decoded_total",
                "Observations read from the input, repeats included.",
            ),
            message_to_score: registry.histogram(
                "message_to_score_seconds",
                "The time from an input message's timestamp to the commit of its score.",
                DELAY_SECONDS,
            ),
            analysis_failures: registry.counter(
                "analysis_failures_total",
                "Updates whose analysis failed. Their observations are kept.",
            ),
            state_written_bytes: registry.counter(
                "state_written_bytes_total",
                "Bytes written to the state topic.",
            ),
            damaged_state_records: registry.counter(
                "state_damaged_records_total",
                "Records or objects of the state topic that could not be read, and were left out.",
            ),
            state_rebuilds: registry.counter(
                "state_rebuilds_total",
                "Partitions whose folder in the state directory could not be used, and was rebuilt.",
            ),
            restores: registry.counter("restores_total", "Partitions restored."),
            restored_records: registry.counter(
                "restored_records_total",
                "Records read back from the state topic.",
            ),
            restore_seconds: registry.histogram(
                "restore_duration_seconds",
                "The time to restore a partition.",
                &DELAY_SECONDS[4..16],
            ),
            intakes: counters_for(&intakes, INTAKES),
            evicted: registry.counter(
                "observations_evicted_total",
                "Observations that newer ones pushed out of a full window.",
            ),
            statuses: counters_for(&statuses, STATUSES),
            scores: registry.histogram("score", "The periodicity scores published.", SCORES),
            events: EVENTS.map(|labels| events.with_label_values(&labels)),
            steps: STEPS.map(|step| steps.with_label_values(&[step])),
            expiries: counters_for(&expiries, EXPIRIES),
            registry,
        }
    }
}

impl Metrics {
    /// Counts what came of an update.
    pub fn count_outcome(&self, outcome: &Outcome) {
        let (intake, timings) = (&outcome.intake, &outcome.timings);
        let counts = [
            intake.added,
            intake.repeated,
            intake.too_old,
            intake.not_finite,
            intake.too_many_bands,
        ];
        for (counter, count) in self.intakes.iter().zip(counts) {
            counter.inc_by(count as u64);
        }
        self.evicted.inc_by(intake.evicted as u64);
        let durations = [
            timings.prepare,
            timings.periodogram,
            timings.significance,
            timings.phase_lattice,
            timings.time_lattice,
        ];
        for (histogram, duration) in self.steps.iter().zip(durations) {
            if duration > Duration::ZERO {
                histogram.observe(duration.as_secs_f64());
            }
        }
        if let Some(score) = &outcome.score {
            let [insufficient_data, not_periodic, periodic] = &self.statuses;
            match score.status {
                Status::InsufficientData => insufficient_data.inc(),
                Status::NotPeriodic => not_periodic.inc(),
                Status::Periodic => periodic.inc(),
            }
            if let Some(score) = score.score {
                self.scores.observe(score);
            }
        }
        if let Some(alert) = &outcome.alert {
            let [
                onset,
                new_variable,
                unknown,
                period_changed,
                no_longer_periodic,
            ] = &self.events;
            match alert.event {
                Event::BecamePeriodic => match alert.novelty {
                    Some(Novelty::Onset) => onset.inc(),
                    Some(Novelty::NewVariable) => new_variable.inc(),
                    Some(Novelty::Unknown) | None => unknown.inc(),
                },
                Event::PeriodChanged => period_changed.inc(),
                Event::NoLongerPeriodic => no_longer_periodic.inc(),
            }
        }
    }

    pub(crate) fn count_expiry(&self, reason: ExpiryReason) {
        self.expiries[reason as usize].inc();
    }

    pub(crate) fn stage(&self, stage: Stage) -> &StageMetrics {
        &self.stages[stage as usize]
    }

    pub(super) fn gather(&self) -> Vec<MetricFamily> {
        self.registry.gather()
    }
}
