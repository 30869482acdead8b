//! `loopwatch replay`: files through the streaming engine.

mod player;
mod tape;

use std::path::PathBuf;

use indicatif::ProgressBar;

use super::crew::{Crew, Threads};
use super::input::InputFlags;
use super::losses::Losses;
use super::roster::Roster;
use super::{Globals, progress};
use crate::config::Flags;
use crate::formats::{read_files, total_bytes};
use player::{BATCH, Player};
use tape::Tape;

/// Stream files through the engine in time order, with no broker
///
/// A packet or a table's row is one message, and gets the verdict that the service would give it.
#[derive(clap::Args)]
pub(super) struct Args {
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
    order: Order,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    input: InputFlags,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Emit {
    /// Only alerts
    Alerts,
    /// Every score too
    All,
    /// Alerts, then each object's last score
    Final,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Order {
    /// By each message's newest observation. All are read first
    Time,
    /// As they stand in the files, so that the input need not fit in memory
    Given,
}

pub(super) fn run(args: Args, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().list("--known", "known.files", &args.known);
    let config = globals.load(args.input.add_to(flags))?;
    let mut player = Player {
        crew: Crew::new(&config, &args.threads),
        known: config.known.load()?,
        emit: args.emit,
        output: globals.output(),
        objects: Vec::new(),
        losses: Losses::default(),
    };

    let (mut roster, mut tape) = (Roster::default(), Tape::default());
    let mut summaries = Vec::new();
    for (paths, is_muted) in [(&args.muted, true), (&args.paths, false)] {
        if paths.is_empty() {
            continue;
        }
        let bar = progress::bytes("reading", total_bytes(paths));
        let advance = |bytes| bar.inc(bytes);
        summaries.push(read_files(paths, &config.format, advance, |mut update| {
            update.muted = is_muted;
            tape.record(roster.number_of(&update.object_id), &update)?;
            if args.order == Order::Given && tape.messages().len() == BATCH {
                player.play(&tape, roster.ids(), &ProgressBar::hidden())?;
                tape.clear();
            }
            Ok(())
        })?);
    }

    let ids = roster.into_ids();
    if args.order == Order::Time {
        tape.sort();
    }
    let bar = progress::bar("replaying", Some(tape.messages().len() as u64));
    player.play(&tape, &ids, &bar)?;
    drop((bar, tape));
    player.finish(&ids)?;
    // Each has something to say before the first failure ends the command.
    let verdicts: Vec<_> = summaries.into_iter().map(|read| read.finish()).collect();
    verdicts.into_iter().collect()
}
