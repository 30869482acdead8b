//! How a command ends: its error message and its exit status.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use super::logging;
use super::output::{ClosedPipe, escape_controls};
use crate::config::ConfigError;
use crate::known;

const WRONG_USAGE: u8 = 2;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct UsageError(String);

/// An error in what the user asked for, as opposed to a failure in doing it. It ends in status 2.
pub(super) fn usage(problem: impl Display) -> anyhow::Error {
    UsageError(problem.to_string()).into()
}

pub(super) fn report(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    // The reader, such as `head`, has all that it wanted.
    if error.is::<ClosedPipe>() {
        return ExitCode::SUCCESS;
    }
    let message = format!("{error:#}");
    if logging::is_json() {
        tracing::error!("{message}");
    } else {
        let lines: Vec<String> = message.lines().map(escape_controls).collect();
        // With standard error closed the error cannot be reported.
        let _ = writeln!(std::io::stderr(), "error: {}", lines.join("\n       "));
    }
    if error.is::<UsageError>() || error.is::<ConfigError>() || error.is::<known::KnownListError>()
    {
        ExitCode::from(WRONG_USAGE)
    } else {
        ExitCode::FAILURE
    }
}
