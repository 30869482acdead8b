//! `loopwatch score`.

use super::Globals;
use crate::config::Flags;

/// Score each object in some files, from all of its window
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`score` is not built yet")
}
