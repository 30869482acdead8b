//! `loopwatch run`.

use super::Globals;
use crate::config::Flags;

/// Run the service: alerts in from Kafka, scores and alerts out
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`run` is not built yet")
}
