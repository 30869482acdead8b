//! Progress bars. They show only on a terminal, and vanish when dropped.

use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Hides every bar from now on.
pub(super) fn disable() {
    BARS.set_draw_target(ProgressDrawTarget::hidden());
}

/// A bar that counts to `total`, or a counter if that is not known. Call `inc` on it.
pub(super) fn bar(label: &'static str, total: Option<u64>) -> ProgressBar {
    create(label, total, "{human_pos}", "{human_len}")
}

/// The same, for bytes.
pub(super) fn bytes(label: &'static str, total: Option<u64>) -> ProgressBar {
    create(label, total, "{bytes}", "{total_bytes}")
}

/// For work that has no steps to count.
pub(super) fn spinner(label: &'static str) -> ProgressBar {
    let spinner = create(label, None, "", "");
    spinner.enable_steady_tick(std::time::Duration::from_millis(120));
    spinner
}

fn create(label: &'static str, total: Option<u64>, done: &str, all: &str) -> ProgressBar {
    if BARS.is_hidden() || !tracing::enabled!(tracing::Level::INFO) {
        return ProgressBar::hidden();
    }
    let template = match total {
        Some(_) => format!("{{prefix}} {{wide_bar}} {done}/{all}, {{eta}} left"),
        None => format!("{{prefix}} {{spinner}} {done} ({{elapsed}})"),
    };
    let style = ProgressStyle::with_template(&template).expect("the templates are valid");
    BARS.add(total.map_or_else(ProgressBar::no_length, ProgressBar::new))
        .with_style(style)
        .with_prefix(label)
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
