//! The gauges that are read off the service at each scrape.

use std::collections::HashSet;

use prometheus::proto::MetricFamily;

use super::alerts::RecentAlerts;
use super::health::{Health, StagePhase};
use super::metrics::MetricRegistry;
use crate::store::ObjectTotals;

/// The most objects that appear in a label.
const MAX_CANDIDATES: usize = 20;

pub(super) fn gather(
    health: &Health,
    alerts: &RecentAlerts,
    totals: ObjectTotals,
) -> Vec<MetricFamily> {
    let registry = MetricRegistry::new();
    registry
        .gauges("build_info", "Always 1.", &["version"])
        .with_label_values(&[env!("CARGO_PKG_VERSION")])
        .set(1.0);
    add_health(&registry, health);
    add_state(&registry, totals);
    add_candidates(&registry, alerts);
    registry.gather()
}

fn add_health(registry: &MetricRegistry, health: &Health) {
    let readiness = health.readiness();
    let ready = registry.gauge(
        "ready",
        "1 when every stage is running, or waits only for the survey.",
    );
    ready.set(f64::from(u8::from(readiness.ready)));
    let restoring = registry.gauge("restoring_partitions", "Partitions being restored.");
    let remaining = registry.gauge(
        "restore_remaining_records",
        "Offsets of the state topic that a restore has still to read.",
    );
    let waiting = registry.gauge(
        "waiting_for_survey",
        "1 while the survey's cluster or schema registry holds up the input.",
    );
    for stage in readiness.stages {
        if matches!(stage.phase, StagePhase::WaitingForSurvey { .. }) {
            waiting.set(1.0);
        }
        if let StagePhase::Restoring {
            partitions,
            remaining_offsets,
            ..
        } = stage.phase
        {
            restoring.set(partitions as f64);
            remaining.set(remaining_offsets as f64);
        }
    }
}

fn add_state(registry: &MetricRegistry, totals: ObjectTotals) {
    let objects = registry.gauges("objects", "Objects held by this instance.", &["status"]);
    for (status, count) in [
        ("insufficient_data", totals.insufficient_data),
        ("not_periodic", totals.not_periodic),
        ("periodic", totals.periodic),
    ] {
        objects.with_label_values(&[status]).set(count as f64);
    }
    registry
        .gauge("state_observations", "Observations in the windows held.")
        .set(totals.observations as f64);
    registry
        .gauge(
            "state_bytes",
            "The space that the objects held take, in memory or on disk.",
        )
        .set(totals.bytes as f64);
}

/// The objects of the newest alerts, as far as they are still periodic and not already known.
fn add_candidates(registry: &MetricRegistry, alerts: &RecentAlerts) {
    let gauges = |name: &str, what: &str| {
        let help = format!("{what}, for each of the group's {MAX_CANDIDATES} newest candidates.");
        registry.gauges(&format!("candidate_{name}"), &help, &["object_id"])
    };
    let published = gauges("timestamp_seconds", "When the alert was published");
    let fields = [
        ("score", 1.0, gauges("score", "The score in the alert")),
        (
            "period_days",
            86_400.0,
            gauges("period_seconds", "The period in the alert"),
        ),
        (
            "false_alarm_probability",
            1.0,
            gauges("false_alarm_probability", "The probability in the alert"),
        ),
    ];
    let alerts = alerts.after(0);
    let mut seen = HashSet::new();
    let candidates = alerts.iter().rev().filter_map(|alert| {
        let id = alert.record["object_id"].as_str()?;
        let is_candidate =
            alert.record["event"] != "no_longer_periodic" && alert.record["known"] != true;
        (seen.insert(id) && is_candidate).then_some((id, alert))
    });
    for (id, alert) in candidates.take(MAX_CANDIDATES) {
        let seconds = alert.published_at_ms as f64 / 1e3;
        published.with_label_values(&[id]).set(seconds);
        for (field, scale, gauges) in &fields {
            if let Some(number) = alert.record[field].as_f64() {
                gauges.with_label_values(&[id]).set(number * scale);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::monitor::Monitor;

    fn candidates(monitor: &Monitor) -> Vec<String> {
        let text = monitor.render_metrics(ObjectTotals::default());
        let lines = text.lines();
        let lines = lines.filter_map(|line| line.strip_prefix("loopwatch_candidate_score"));
        lines.map(str::to_owned).collect()
    }

    fn alert(monitor: &Monitor, id: &str, event: &str) {
        let record = json!({"object_id": id, "event": event, "score": 0.5});
        monitor.alerts.push(&record.to_string(), 0);
    }

    #[test]
    fn candidates_are_capped() {
        let monitor = Monitor::default();
        for number in 0..100 {
            alert(&monitor, &format!("star {number}"), "became_periodic");
        }
        let lines = candidates(&monitor);
        assert_eq!(lines.len(), MAX_CANDIDATES);
        assert!(lines.iter().any(|line| line.contains("star 99")));
    }

    #[test]
    fn a_withdrawn_candidate_leaves_and_an_id_stays_text() {
        let monitor = Monitor::default();
        alert(&monitor, "gone", "became_periodic");
        alert(&monitor, "a\"} 1\n\\", "became_periodic");
        alert(&monitor, "gone", "no_longer_periodic");
        assert_eq!(candidates(&monitor), [r#"{object_id="a\"} 1\n\\"} 0.5"#]);
    }
}
