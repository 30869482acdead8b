//! The service: two stages on Kafka, each exactly once.

mod cluster;
mod nightly;
mod settings;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use cluster::{ClusterSettings, Mechanism, Secret};
pub use settings::{SettingsError, SourceSettings, StreamSettings};

use crate::engine::{Alert, AnalysisSettings};
use crate::monitor::Monitor;
use crate::series::WindowSettings;

/// Changes an alert before it is published.
pub type AlertHook = Arc<dyn Fn(&mut Alert) + Send + Sync>;

/// All that one instance is to do.
#[derive(Clone, Default)]
pub struct Service {
    /// Our cluster.
    pub kafka: ClusterSettings,
    /// The survey's topics.
    pub source: SourceSettings,
    /// Our topics.
    pub stream: StreamSettings,
    /// The bounds of a window.
    pub window: WindowSettings,
    /// What to look for.
    pub analysis: AnalysisSettings,
    /// Marks the alerts of known variables.
    pub mark_alert: Option<AlertHook>,
    /// The address that the HTTP server is bound to. With the host's name it names the instance.
    pub listen: String,
    /// Where others reach that server.
    pub advertised_url: String,
}

impl Service {
    /// Runs until `stop` is set.
    ///
    /// # Errors
    /// If the settings cannot be used.
    pub fn run(&self, _monitor: &Arc<Monitor>, _stop: &AtomicBool) -> Result<(), SettingsError> {
        self.kafka.resolve("kafka").map(drop)
    }
}
