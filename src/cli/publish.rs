//! `loopwatch publish`.

use super::Globals;
use crate::config::Flags;

/// Send files to a Kafka topic, as the survey would
#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, globals: &Globals) -> anyhow::Result<()> {
    globals.load(Flags::default())?;
    anyhow::bail!("`publish` is not built yet")
}
