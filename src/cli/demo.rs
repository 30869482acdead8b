//! `loopwatch demo`.

use super::Globals;
use crate::config::Flags;

/// Run the whole service on an embedded broker, fed by a simulated survey
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`demo` is not built yet")
}
