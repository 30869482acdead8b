//! librdkafka's clients, with their traps closed.

mod admin;
mod cluster;
mod cursor;
mod native;
mod probe;
mod reporter;
mod writer;

use std::time::Duration;

pub(super) use admin::{Admin, TopicPlan};
pub(super) use cluster::{Cluster, RESERVED};
pub(super) use cursor::{Cursor, Step};
pub(super) use native::{fencing_metadata, log_start_offset};
pub(super) use probe::{Isolation, Presence, Probe};
pub(super) use reporter::Reporter;
pub(super) use writer::{Envelope, Writer};

/// How long one call waits for the brokers.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
