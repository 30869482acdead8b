//! What the commands on Kafka share.

use super::exit::usage;
use crate::config::{Config, Flags};
use crate::stream::{Service, StreamError};

/// The flags that say whose topics are meant.
#[derive(clap::Args)]
pub(super) struct ClusterFlags {
    /// Our Kafka cluster; several brokers with commas between
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,

    /// Begins the names of Loopwatch's topics and groups [default: loopwatch]
    #[arg(long)]
    prefix: Option<String>,

    /// The partitions of the state [default: as the topics have, and 6 for new ones]
    #[arg(long, value_name = "N")]
    partitions: Option<String>,
}

impl ClusterFlags {
    pub(super) fn flags(&self) -> Flags {
        Flags::default()
            .value("--brokers", "kafka.brokers", self.brokers.as_ref())
            .value("--prefix", "stream.prefix", self.prefix.as_ref())
            .value(
                "--partitions",
                "stream.partitions",
                self.partitions.as_ref(),
            )
    }
}

/// The service that a config describes, with no HTTP server and no known variables.
pub(super) fn service(config: &Config) -> Service {
    Service {
        kafka: config.kafka.clone(),
        source: config.source.clone(),
        stream: config.stream.clone(),
        format: config.format.clone(),
        window: config.window.clone(),
        analysis: config.analysis.clone(),
        ..Service::default()
    }
}

/// Gives a wrong setting its exit status.
pub(super) fn failure(error: StreamError) -> anyhow::Error {
    match error {
        StreamError::Settings(wrong) => usage(wrong),
        other => other.into(),
    }
}
