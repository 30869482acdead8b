//! `loopwatch decode`.

use super::Globals;
use crate::config::Flags;

/// Print the observations that Loopwatch reads from files
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`decode` is not built yet")
}
