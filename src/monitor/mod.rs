//! What a running service shows of itself: metrics, health, its objects and the newest alerts.
//!
//! The stream stages write here, and the HTTP server reads.

mod alerts;
mod health;
mod host;
mod metrics;
mod objects;
mod partition;
mod snapshot;

pub use alerts::{PublishedAlert, RecentAlerts};
pub use health::{Health, Phase, Readiness, Stage, StageReadiness};
pub(crate) use host::host_name;
pub use metrics::Metrics;
pub(crate) use metrics::{Expiry, Rebalance, StageMetrics};
pub use objects::{Lookup, Objects, partition_of};
pub use partition::{Census, Entry, Partition};

/// The `Content-Type` of [`Monitor::render_metrics`].
pub const METRICS_CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// One instance of the service, as seen from outside.
#[derive(Default)]
pub struct Monitor {
    /// The counts of what has been committed.
    pub metrics: Metrics,
    /// Liveness and readiness.
    pub health: Health,
    /// The objects of the partitions held.
    pub objects: Objects,
    /// The newest alerts of the whole group.
    pub alerts: RecentAlerts,
}

impl Monitor {
    /// Every metric, in Prometheus's text format.
    pub fn render_metrics(&self) -> String {
        let mut families = self.metrics.gather();
        families.extend(snapshot::gather(self));
        prometheus::TextEncoder::new()
            .encode_to_string(&families)
            .expect("a registry leaves out the empty families that the encoder refuses")
    }
}
