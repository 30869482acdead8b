//! `loopwatch config`: the settings in force.

use super::Globals;
use crate::config::Flags;

const DEFAULTS: &str = include_str!("../../config.yaml");

/// Print the settings in force, with secrets hidden
#[derive(clap::Args)]
pub(super) struct ConfigArgs {
    /// Print every key at its default instead, with what it means: a config to start from
    #[arg(long)]
    defaults: bool,
}

pub(super) fn run(args: ConfigArgs, globals: &Globals) -> anyhow::Result<()> {
    let mut output = globals.output();
    if args.defaults {
        DEFAULTS.lines().try_for_each(|line| output.line(line))?;
    } else if output.is_table() {
        let yaml = serde_saphyr::to_string(&globals.load(Flags::default())?)?;
        yaml.lines().try_for_each(|line| output.line(line))?;
    } else {
        output.json(&globals.load(Flags::default())?)?;
    }
    output.flush()
}
