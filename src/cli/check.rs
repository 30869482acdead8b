//! `loopwatch check`.

use super::Globals;
use super::cluster::{self, failure};
use super::output::{Column, TableRow};
use super::run::ServiceFlags;
use crate::formats::check_schemas;
use crate::stream::{CheckResult, CheckStatus};

/// Validate the config, reach the brokers, and say what is wrong
///
/// It takes the flags of `run`, creates no topic, and disturbs no running instance.
#[derive(clap::Args)]
pub(super) struct CheckArgs {
    #[command(flatten)]
    service: ServiceFlags,
}

impl TableRow for CheckResult {
    const COLUMNS: &'static [Column] = &[
        Column::Left("check", 12),
        Column::Left("status", 7),
        Column::Left("detail", 0),
    ];

    fn cells(&self) -> Vec<String> {
        let status = match self.status {
            CheckStatus::Ok => "ok",
            CheckStatus::Warning => "warning",
            CheckStatus::Failed => "FAILED",
        };
        [self.check, status, &self.detail].map(str::to_owned).into()
    }
}

pub(super) fn run(args: CheckArgs, globals: &Globals) -> anyhow::Result<()> {
    let config = globals.load(args.service.flags())?;
    config.known.load()?;
    let (mut output, mut printed, mut failures) = (globals.output(), Ok(()), Vec::new());
    let mut report = |finding: CheckResult| {
        if printed.is_ok() {
            printed = output.write(&finding).and_then(|()| output.flush());
        }
        if finding.status == CheckStatus::Failed {
            failures.push(finding.detail);
        }
    };
    let service = cluster::service(&config);
    service.check(&mut report).map_err(failure)?;
    let schemas = check_schemas(&config.format).map(|()| "usable".to_owned());
    report(CheckResult::new("format", schemas));
    anyhow::ensure!(failures.is_empty(), "{}", failures.join("\n"));
    printed
}
