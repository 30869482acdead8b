//! `loopwatch check`.

use super::Globals;
use crate::config::Flags;

/// Validate the config, reach the brokers, and say what is wrong
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`check` is not built yet")
}
