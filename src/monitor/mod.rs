//! What a running service shows of itself: metrics, health and the newest alerts.
//!
//! The stream stages write here, and the HTTP server reads.

mod alerts;
mod gauges;
mod health;
mod host;
mod metrics;

pub use alerts::{PublishedAlert, RecentAlerts};
pub use health::{Health, Readiness, Stage, StagePhase, StageReadiness};
pub(crate) use host::host_name;
pub use metrics::Metrics;
pub(crate) use metrics::{ExpiryReason, RebalanceKind, StageMetrics};

use crate::store::ObjectTotals;

/// The `Content-Type` of [`Monitor::render_metrics`].
pub const METRICS_CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One instance of the service, as seen from outside.
#[derive(Default)]
pub struct Monitor {
    /// The counts of what has been committed.
    pub metrics: Metrics,
    /// Liveness and readiness.
    pub health: Health,
    /// The newest alerts of the whole group.
    pub alerts: RecentAlerts,
}

impl Monitor {
    /// Every metric, in Prometheus's text format. `totals` are those of the store.
    pub fn render_metrics(&self, totals: ObjectTotals) -> String {
        let mut families = self.metrics.gather();
        families.extend(gauges::gather(&self.health, &self.alerts, totals));
        prometheus::TextEncoder::new()
            .encode_to_string(&families)
            .expect("a registry leaves out the empty families that the encoder refuses")
    }
}
