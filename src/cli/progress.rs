//! Progress bars. They show only on a terminal, and vanish when dropped.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use super::logging;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar that counts to `total`, or a counter if that is not known. Call `inc` on it.
pub(super) fn bar(doing: &'static str, total: Option<u64>) -> ProgressBar {
    show(doing, total, "{human_pos}", "{human_len}")
}

/// The same, for bytes.
pub(super) fn bytes(doing: &'static str, total: Option<u64>) -> ProgressBar {
    show(doing, total, "{bytes}", "{total_bytes}")
}

/// For work that has no steps to count.
pub(super) fn spinner(doing: &'static str) -> ProgressBar {
    let spinner = show(doing, None, "", "");
    spinner.enable_steady_tick(std::time::Duration::from_millis(120));
    spinner
}

fn show(doing: &'static str, total: Option<u64>, done: &str, all: &str) -> ProgressBar {
    if BARS.is_hidden() || logging::is_json() || !tracing::enabled!(tracing::Level::INFO) {
        return ProgressBar::hidden();
    }
    let template = match total {
        Some(_) => format!("{{prefix}} {{wide_bar}} {done}/{all}, {{eta}} left"),
        None => format!("{{prefix}} {{spinner}} {done} ({{elapsed}})"),
    };
    let style = ProgressStyle::with_template(&template).expect("the templates are valid");
    BARS.add(total.map_or_else(ProgressBar::no_length, ProgressBar::new))
        .with_style(style)
        .with_prefix(doing)
        .with_finish(ProgressFinish::AndClear)
}

/// Takes the bars off the terminal while `write` writes to it.
pub(super) fn suspend<T>(write: impl FnOnce() -> T) -> T {
    if BARS.is_hidden() {
        write()
    } else {
        BARS.suspend(write)
    }
}
