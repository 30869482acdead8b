//! `loopwatch publish`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::cluster::failure;
use super::input::InputFlags;
use super::output::{Column, TableRow};
use super::{Globals, progress};
use crate::config::Flags;
use crate::formats::{raw_messages, total_bytes};
use crate::stream::Publisher;

/// Send files to a Kafka topic, as the survey would
///
/// Packets go as they are, spread over the partitions. Each row of a table goes as plain JSON,
/// keyed by its object.
#[derive(clap::Args)]
pub(super) struct PublishArgs {
    /// Files or folders, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// The Kafka cluster; several brokers with commas between
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,

    /// The topic, which is created if it is missing
    #[arg(long)]
    topic: String,

    /// The partitions of a topic that is created
    #[arg(long, value_name = "N", default_value_t = 6)]
    #[arg(value_parser = clap::value_parser!(i32).range(1..=1024))]
    partitions: i32,

    /// Mark the data as archival: it fills the light curves, and raises no alert
    #[arg(long)]
    muted: bool,

    /// Send at most so many messages a second
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,

    #[command(flatten)]
    input: InputFlags,
}

#[derive(Serialize)]
#[serde(tag = "type", rename = "published")]
struct PublishSummary {
    topic: String,
    messages: u64,
    bytes: u64,
}

impl TableRow for PublishSummary {
    const COLUMNS: &'static [Column] = &[
        Column::Right("messages", 10),
        Column::Right("bytes", 14),
        Column::Left("topic", 0),
    ];

    fn cells(&self) -> Vec<String> {
        let (messages, bytes) = (self.messages.to_string(), self.bytes.to_string());
        vec![messages, bytes, self.topic.clone()]
    }
}

pub(super) fn run(args: PublishArgs, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().value("--brokers", "kafka.brokers", args.brokers);
    let config = globals.load(args.input.add_to(flags))?;
    let publisher = Publisher::open(&config.kafka, &args.topic, args.partitions);
    let publisher = publisher.map_err(failure)?;
    let mut published = PublishSummary {
        topic: args.topic,
        messages: 0,
        bytes: 0,
    };
    let bar = progress::bytes("publishing", total_bytes(&args.paths));
    let (advance, start) = (|bytes| bar.inc(bytes), Instant::now());
    let summary = raw_messages(&args.paths, &config.format, advance, |message| {
        if let Some(rate) = args.rate {
            let due = Duration::from_secs(published.messages) / rate;
            std::thread::sleep(due.saturating_sub(start.elapsed()));
        }
        publisher.send(message.key, message.payload, args.muted)?;
        published.messages += 1;
        published.bytes += message.payload.len() as u64;
        Ok(())
    });
    publisher.flush()?;
    drop(bar);
    let (summary, mut output) = (summary?, globals.output());
    output.write(&published)?;
    output.flush()?;
    summary.finish()
}
