//! `loopwatch sse`.

use super::Globals;
use crate::config::Flags;

/// Apply the paper's subsequence embedding to one series
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`sse` is not built yet")
}
