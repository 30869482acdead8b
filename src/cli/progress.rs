//! Progress bars. They show only on a terminal, and vanish when dropped.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use super::logging;

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar that counts to `total`, or a counter if that is not known. Call `inc` on it.
pub(super) fn bar(doing: &'static str, total: Option<u64>) -> ProgressBar {
    if logging::is_json() || !tracing::enabled!(tracing::Level::INFO) {
        return ProgressBar::hidden();
    }
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{prefix} {wide_bar} {human_pos}/{human_len}, {eta} left",
        ),
        None => (
            ProgressBar::no_length(),
            "{prefix} {spinner} {human_pos} in {elapsed}",
        ),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    BARS.add(bar)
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
