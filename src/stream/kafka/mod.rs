//! librdkafka's clients, wrapped so that no call waits for ever or loses a record silently.

mod admin;
mod cluster;
mod logger;
mod native;
mod producer;
mod query;
mod range_reader;
mod secret;

use std::time::Duration;

pub(super) use admin::{Admin, TopicSpec};
pub(super) use cluster::{Cluster, RESERVED};
pub(super) use logger::ClientLogger;
pub(super) use native::{fencing_metadata, log_start_offset};
pub(super) use producer::{OutgoingRecord, RecordProducer};
pub(super) use query::{ByPartition, CommittedOffset, Isolation, QueryClient, TopicStatus};
pub(super) use range_reader::{RangeReader, ReadStep};
pub use secret::Secret;

/// How long one call waits for the brokers.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
