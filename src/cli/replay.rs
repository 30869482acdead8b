//! `loopwatch replay`.

use super::Globals;
use crate::config::Flags;

/// Stream files through the engine in time order, with no broker
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`replay` is not built yet")
}
