//! `loopwatch diagram`.

use super::Globals;
use crate::config::Flags;

/// Compute the exact Rips persistence diagram of a cloud of points
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`diagram` is not built yet")
}
