//! `loopwatch diagram`.

use std::path::PathBuf;

use anyhow::Context;

use super::output::{Column, Output, decimal};
use super::{Globals, progress};
use crate::batch::DiagramRecord;
use crate::config::Flags;
use crate::formats::read_points;
use crate::topology::{Cloud, diagram};

const COLUMNS: &[Column] = &[
    Column::Left("", 2),
    Column::Right("BIRTH", 12),
    Column::Right("DEATH", 12),
    Column::Right("PERSISTENCE", 12),
];

/// Compute the exact Rips persistence diagram of a cloud of points
///
/// The one component that never dies has a death of null.
#[derive(clap::Args)]
pub(super) struct DiagramArgs {
    /// A table with a point on each row; - is standard input
    file: PathBuf,

    /// auto, point or comma
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<String>,
}

impl DiagramRecord {
    /// The longest few of each kind.
    pub(super) fn print_table(&self, output: &mut Output) -> anyhow::Result<()> {
        const SHOWN: usize = 8;
        for (name, mut bars) in [("H0", self.h0.clone()), ("H1", self.h1.clone())] {
            bars.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
            for &[birth, death] in bars.iter().take(SHOWN) {
                let [birth, death, length] =
                    [birth, death, death - birth].map(|x| decimal(Some(x), 6));
                output.row(COLUMNS, &[name.to_owned(), birth, death, length])?;
            }
            if bars.len() > SHOWN {
                output.line(&format!(
                    "    and {} shorter; --print json has all",
                    bars.len() - SHOWN
                ))?;
            }
        }
        Ok(())
    }
}

pub(super) fn run(args: DiagramArgs, globals: &Globals) -> anyhow::Result<()> {
    let flags = Flags::default().value("--decimal-mark", "format.decimal_mark", args.decimal_mark);
    let config = globals.load(flags)?;
    let points = read_points(&args.file, config.format.decimal_mark);
    let points = points.with_context(|| format!("cannot read {}", args.file.display()))?;
    let spinner = progress::spinner("sweeping the edges");
    let bars = DiagramRecord::of(&diagram(&Cloud::from_points(points)?)?);
    drop(spinner);
    let mut output = globals.output();
    if output.is_table() {
        bars.print_table(&mut output)?;
    } else {
        output.json(&bars)?;
    }
    output.flush()
}
