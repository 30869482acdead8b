//! The service: two stages on Kafka, each exactly once.
//!
//! ```text
//! survey topics --> ingest --> PREFIX.observations --> score --> PREFIX.scores, PREFIX.alerts
//!                     |                                  ^ |
//!                     +--> PREFIX.rejected               | +--> PREFIX.state
//!                                                        +--------+ restore
//! ```
//!
//! Each module uses only those that come before it here:
//!
//! | Module | Job |
//! |---|---|
//! | `error`, `clock`, `shutdown`, `faults` | Small things that all the others use |
//! | `kafka` | Wrappers of librdkafka's clients |
//! | `settings` | The `kafka`, `source` and `stream` sections of the config |
//! | `stored` | The formats of the internal topics and of backups |
//! | `topics` | The names and settings of our topics |
//! | `checkpoints` | A copy of the groups' offsets, which does not expire |
//! | `stage` | The consume, process and commit loop that both stages run |
//! | `rejected` | The records of the rejected topic |
//! | `service` | Everything that one instance is configured with |
//! | `ingest`, `score` | What each stage does with a message |
//! | `instance` | Starts and stops the threads of `loopwatch run` |
//! | `commands` | `check`, `publish`, `resend`, `state export` and `state import` |

mod checkpoints;
mod clock;
mod commands;
mod error;
mod faults;
mod ingest;
mod instance;
mod kafka;
mod rejected;
mod score;
mod service;
mod settings;
mod shutdown;
mod stage;
pub mod stored;
mod topics;

pub use commands::{
    BackupCounts, CheckResult, CheckStatus, Exporter, Importer, Publisher, ResendCounts,
};
pub use error::{InvalidSetting, StreamError};
pub use faults::Faults;
pub use kafka::Secret;
pub use service::{AlertHook, Service};
pub use settings::{ClusterSettings, Mechanism, SourceSettings, StreamSettings};
