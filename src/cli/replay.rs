//! `loopwatch replay`: files through the streaming engine.

use std::path::PathBuf;

use indicatif::ProgressBar;

use super::input::InputFlags;
use super::output::{FormattedRecord, Output};
use super::threads::Threads;
use super::{Globals, progress};
use crate::batch::{Emit, EngineRecord, RecordWriter, ReplayOrder, Replayer};
use crate::config::Flags;
use crate::formats::{read_files, total_bytes};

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

/// Prints the records, and shows the progress.
struct RecordPrinter {
    output: Output,
    bar: ProgressBar,
}

impl RecordWriter for RecordPrinter {
    type Formatted = FormattedRecord;

    fn format(&self, record: EngineRecord) -> FormattedRecord {
        match record {
            EngineRecord::Score(score) => FormattedRecord::of(score, self.output.is_table()),
            EngineRecord::Alert(alert) => FormattedRecord::of(alert, self.output.is_table()),
        }
    }

    fn write(&mut self, mut lines: impl Iterator<Item = FormattedRecord>) -> anyhow::Result<()> {
        lines.try_for_each(|line| self.output.print(&line))?;
        self.output.flush()
    }

    fn advance(&self, messages: usize) {
        if !self.bar.is_hidden() {
            self.bar.inc(messages as u64);
        }
    }
}

pub(super) fn run(args: ReplayArgs, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().list("--known", "known.files", &args.known);
    let config = globals.load(args.input.add_to(flags))?;
    let printer = RecordPrinter {
        output: globals.output(),
        bar: ProgressBar::hidden(),
    };
    let (pool, known) = (args.threads.pool(&config)?, config.known.load()?);
    let mut replayer = Replayer::new(pool, known, args.emit, args.order, printer);

    let mut summaries = Vec::new();
    for (paths, is_muted) in [(&args.muted, true), (&args.paths, false)] {
        if paths.is_empty() {
            continue;
        }
        let bar = progress::bytes("reading", total_bytes(paths));
        let advance = |bytes| bar.inc(bytes);
        summaries.push(read_files(paths, &config.format, advance, |mut update| {
            update.muted = is_muted;
            replayer.push(&update)
        })?);
    }

    replayer.writer.bar = progress::bar("replaying", Some(replayer.waiting() as u64));
    replayer.finish()?;
    // Every summary is logged before the first failure ends the command.
    let results: Vec<_> = summaries.into_iter().map(|read| read.finish()).collect();
    results.into_iter().collect()
}
