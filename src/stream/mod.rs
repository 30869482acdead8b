//! The service: two stages on Kafka, each exactly once.
//!
//! ```text
//! survey topics --> ingest --> PREFIX.observations --> score --> PREFIX.scores, PREFIX.alerts
//!                     |                                  ^ |
//!                     +--> PREFIX.rejected               | +--> PREFIX.state
//!                                                        +--------+ restore
//! ```
//!
//! `ingest` and `score` say what is done with a message, and `stage` how that is committed.
//! `backup`, `checkup` and `publisher` are the commands that work on the topics from outside.

mod alert_feed;
mod backup;
mod checkup;
mod clock;
mod cluster;
mod error;
mod expiry;
mod faults;
mod halt;
mod ingest;
mod inputs;
mod kafka;
mod nightly;
mod peers;
mod publisher;
mod rejected;
mod score;
mod service;
mod settings;
mod stage;
pub mod stored;
mod topics;

pub use backup::{Exporter, Importer, Moved};
pub use checkup::{Finding, Verdict};
pub use cluster::{ClusterSettings, Mechanism, Secret};
pub use error::Error;
pub use faults::Faults;
pub use publisher::Publisher;
pub use service::{AlertHook, Service};
pub use settings::{SettingsError, SourceSettings, StreamSettings};
