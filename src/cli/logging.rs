//! The log on standard error, as text or as JSON lines.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;

use tracing::Level;

use super::output::escape_controls;
use super::progress;
use crate::config::{LogFormat, LogLevel, LogSettings};

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

/// Starts the log. Only the first call counts.
pub(super) fn start(settings: LogSettings) {
    if FORMAT.set(settings.format).is_err() {
        return;
    }
    if settings.format == LogFormat::Json {
        progress::disable();
    }
    let level = match settings.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
        LogLevel::Trace => Level::TRACE,
    };
    let builder = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(level > Level::INFO)
        .with_ansi(false)
        .with_writer(move || StandardError(settings.format))
        // It would report a closed standard error on standard error, and panic.
        .log_internal_errors(false);
    match settings.format {
        LogFormat::Json => builder.json().flatten_event(true).init(),
        LogFormat::Text if io::stderr().is_terminal() => builder.without_time().init(),
        LogFormat::Text => builder.init(),
    }
}

pub(super) fn is_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

/// Takes one whole event a write, and keeps it to one line whatever its fields hold.
struct StandardError(LogFormat);

impl Write for StandardError {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(event);
        let line = match self.0 {
            LogFormat::Text => (escape_controls(text.trim_end()) + "\n").into(),
            LogFormat::Json => text,
        };
        progress::suspend(|| io::stderr().write_all(line.as_bytes()))?;
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
