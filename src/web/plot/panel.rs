//! One chart with its title, as the page and the figures show it.

use maud::{Markup, html};

use super::chart::{self, Chart, HEIGHT, WIDTH};
use crate::web::text;

/// One chart, and the words that go with it.
pub(in crate::web) struct Panel {
    pub title: &'static str,
    pub note: String,
    pub(super) drawing: Markup,
}

impl Panel {
    pub(super) fn new(title: &'static str, note: String, chart: Chart) -> Self {
        Self {
            title,
            note,
            drawing: chart.finish(),
        }
    }

    pub(super) fn blank(title: &'static str, reason: &str) -> Self {
        Self {
            title,
            note: String::new(),
            drawing: chart::blank(reason),
        }
    }

    /// The chart as an element of a page.
    pub fn inline(&self) -> Markup {
        html! {
            svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(self.title) {
                (self.drawing)
            }
        }
    }
}

pub(super) fn time_label(time: f64) -> &'static str {
    if text::is_mjd(time) {
        "MJD"
    } else {
        "time (days)"
    }
}
