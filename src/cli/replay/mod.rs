//! `loopwatch replay`: files through the streaming engine.

mod buffer;
mod replayer;

use std::path::PathBuf;

use indicatif::ProgressBar;

use super::input::InputFlags;
use super::intake::IntakeTotals;
use super::object_index::ObjectIndex;
use super::pool::{EnginePool, Threads};
use super::{Globals, progress};
use crate::config::Flags;
use crate::formats::{read_files, total_bytes};
use buffer::MessageBuffer;
use replayer::{BATCH, Emit, Replayer};

/// Stream files through the engine in time order, with no broker
///
/// A packet or a table's row is one message, and gets the result that the service would give it.
#[derive(clap::Args)]
pub(super) struct ReplayArgs {
    /// Files or folders; - is standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Which records to print
    #[arg(long, value_name = "WHAT", default_value = "alerts")]
    emit: Emit,

    /// Load this archive first, with its alerts muted (repeatable)
    #[arg(long, value_name = "PATH")]
    muted: Vec<PathBuf>,

    /// Mark the alerts of the variables in this list of ids or positions (repeatable)
    #[arg(long, value_name = "FILE")]
    known: Vec<String>,

    /// The order of the messages
    #[arg(long, default_value = "time")]
    order: ReplayOrder,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    input: InputFlags,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ReplayOrder {
    /// By each message's newest observation. All are read first
    Time,
    /// As they stand in the files, so that the input need not fit in memory
    Given,
}

pub(super) fn run(args: ReplayArgs, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().list("--known", "known.files", &args.known);
    let config = globals.load(args.input.add_to(flags))?;
    let mut replayer = Replayer {
        pool: EnginePool::new(&config, &args.threads)?,
        known: config.known.load()?,
        emit: args.emit,
        output: globals.output(),
        objects: Vec::new(),
        totals: IntakeTotals::default(),
    };

    let (mut index, mut buffer) = (ObjectIndex::default(), MessageBuffer::default());
    let mut summaries = Vec::new();
    for (paths, is_muted) in [(&args.muted, true), (&args.paths, false)] {
        if paths.is_empty() {
            continue;
        }
        let bar = progress::bytes("reading", total_bytes(paths));
        let advance = |bytes| bar.inc(bytes);
        summaries.push(read_files(paths, &config.format, advance, |mut update| {
            update.muted = is_muted;
            buffer.push(index.number_of(&update.object_id), &update)?;
            if args.order == ReplayOrder::Given && buffer.messages().len() == BATCH {
                replayer.replay(&buffer, index.ids(), &ProgressBar::hidden())?;
                buffer.clear();
            }
            Ok(())
        })?);
    }

    let ids = index.into_ids();
    if args.order == ReplayOrder::Time {
        buffer.sort();
    }
    let bar = progress::bar("replaying", Some(buffer.messages().len() as u64));
    replayer.replay(&buffer, &ids, &bar)?;
    drop((bar, buffer));
    replayer.finish(&ids)?;
    // Every summary is logged before the first failure ends the command.
    let results: Vec<_> = summaries.into_iter().map(|read| read.finish()).collect();
    results.into_iter().collect()
}
