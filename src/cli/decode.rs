//! `loopwatch decode`.

use std::path::PathBuf;

use super::input::InputFlags;
use super::output::{Column, TableRow, decimal};
use super::{Globals, progress};
use crate::config::Flags;
use crate::formats::{PlainRecord, read_files, total_bytes};

/// Print the observations that Loopwatch reads from files
///
/// Each packet gives each of its epochs once. The output can be read back in.
#[derive(clap::Args)]
pub(super) struct DecodeArgs {
    /// Files or folders; - is standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    input: InputFlags,
}

impl TableRow for PlainRecord<'_> {
    const COLUMNS: &'static [Column] = &[
        Column::Left("OBJECT", 19),
        Column::Right("TIME", 13),
        Column::Left("BAND", 6),
        Column::Right("VALUE", 16),
        Column::Right("ERROR", 13),
        Column::Right("MAGNITUDE", 9),
    ];

    fn cells(&self) -> Vec<String> {
        vec![
            self.object_id.to_owned(),
            decimal(Some(self.time), 6),
            self.band.to_owned(),
            decimal(Some(self.value), 4),
            decimal(self.error, 4),
            decimal(self.magnitude, 3),
        ]
    }
}

pub(super) fn run(args: DecodeArgs, globals: &Globals) -> anyhow::Result<()> {
    let config = globals.load(args.input.add_to(Flags::default()))?;
    let mut output = globals.output();
    let bar = progress::bytes("decoding", total_bytes(&args.paths));
    let summary = read_files(
        &args.paths,
        &config.format,
        move |bytes| bar.inc(bytes),
        |update| PlainRecord::all(&update).try_for_each(|record| output.write(&record)),
    )?;
    output.flush()?;
    summary.finish()
}
