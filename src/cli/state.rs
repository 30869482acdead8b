//! `loopwatch state`.

use super::Globals;
use crate::config::Flags;

/// Export the state to a file, or import it
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`state` is not built yet")
}
