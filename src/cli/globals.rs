//! The flags that every command takes, before or after its name.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command};

use super::logging;
use super::output::{Output, Style};
use crate::config::{Config, Flags};

const HEADING: &str = "Global options";
const SET: &str = "set";

#[derive(clap::Args)]
#[command(next_help_heading = HEADING)]
pub(super) struct Globals {
    /// Read settings from this YAML file [variable: LOOPWATCH_CONFIG]
    #[arg(long, short, global = true, value_name = "FILE")]
    config: Option<PathBuf>,

    /// How to print records
    #[arg(long, global = true, value_name = "STYLE", default_value = "auto")]
    print: Style,

    /// The least severe events to log: error, warn, info, debug or trace
    #[arg(long, global = true, value_name = "LEVEL")]
    log_level: Option<String>,

    /// The form of the log: text or json
    #[arg(long, global = true, value_name = "FORMAT")]
    log_format: Option<String>,

    /// Log only warnings and errors, and show no progress
    #[arg(long, short, global = true)]
    quiet: bool,

    #[arg(skip)]
    assignments: Vec<String>,
}

/// Gives `--set` to a command and all below it. As one of clap's global flags, those given after
/// a command's name would drop those given before it.
pub(super) fn accept_set(command: Command) -> Command {
    let set = Arg::new(SET)
        .long(SET)
        .value_name("KEY=VALUE")
        .action(ArgAction::Append)
        .help_heading(HEADING)
        .help("Set any key of the config, such as analysis.min_period_days=0.01 (repeatable)");
    command.arg(set).mut_subcommands(accept_set)
}

impl Globals {
    pub(super) fn with_assignments(self, matches: &ArgMatches) -> Self {
        let levels = std::iter::successors(Some(matches), |level| Some(level.subcommand()?.1));
        let given = levels.filter_map(|level| level.get_many::<String>(SET));
        Self {
            assignments: given.flatten().cloned().collect(),
            ..self
        }
    }

    /// Loads the settings, with a command's own `flags` on top, and starts the log. Every command
    /// begins with this.
    pub(super) fn load(&self, flags: Flags) -> anyhow::Result<Config> {
        let flags = flags
            .assignments(&self.assignments)
            .value("--quiet", "log.level", self.quiet.then_some("warn"))
            .value("--log-level", "log.level", self.log_level.as_ref())
            .value("--log-format", "log.format", self.log_format.as_ref());
        let named = std::env::var_os("LOOPWATCH_CONFIG").filter(|path| !path.is_empty());
        let file = self.config.clone().or(named.map(PathBuf::from));
        let loaded = Config::load(file.as_deref(), std::env::vars_os(), &flags)?;
        logging::start(loaded.config.log);
        for variable in loaded.ignored_variables {
            tracing::warn!(variable, "this variable is not a setting, and is ignored");
        }
        Ok(loaded.config)
    }

    /// Standard output, in the style that was asked for.
    pub(super) fn output(&self) -> Output {
        Output::new(self.print)
    }
}
