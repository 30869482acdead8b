//! The panels, drawn as SVG for both the page and files.

mod axis;
mod chart;
mod curves;
mod evidence;
mod file_name;
mod panel;
mod photometry;
mod thumbnail;

use maud::html;

pub(super) use curves::{epochs_of_light, last_maximum};
pub use file_name::file_name;
pub(super) use thumbnail::thumbnail;

use super::text;
use crate::engine::{Explanation, Lattice, Object, Score};
use chart::{HEIGHT, WIDTH};
use panel::Panel;

/// An object's six panels. The curve is folded at `trial_period`, if there is one.
pub(super) fn panels(
    object: &Object,
    explanation: &Explanation,
    trial_period: Option<f64>,
) -> [Panel; 6] {
    let lattice = match explanation.score.lattice {
        Some(Lattice::Time) => " of the time lattice, coloured by phase",
        _ => " of the phase lattice, coloured by phase",
    };
    [
        curves::light_curve(object, explanation),
        curves::folded(object, explanation, trial_period),
        evidence::periodogram(explanation),
        evidence::embedding(&explanation.embedding, lattice),
        evidence::diagram(&explanation.h0, &explanation.h1),
        evidence::history(explanation),
    ]
}

/// Every panel of an object, as one SVG document.
pub fn object_figure(object: &Object, explanation: &Explanation) -> String {
    let score = &explanation.score;
    let panels = panels(object, explanation, None);
    figure(&score.object_id, &verdict(score), &panels)
}

/// A series of (time, value), its embedding as three principal components and a colour from 0 to
/// 1, and its persistence diagram, as one SVG document.
pub fn embedding_figure(
    title: &str,
    series: &[[f64; 2]],
    embedding: &[[f64; 4]],
    h0: &[[f64; 2]],
    h1: &[[f64; 2]],
) -> String {
    let panels = [
        curves::series(series),
        evidence::embedding(embedding, ""),
        evidence::diagram(h0, h1),
    ];
    figure(title, "Subsequence embedding", &panels)
}

fn verdict(score: &Score) -> String {
    let chance = score.false_alarm_probability;
    let parts = [
        Some(text::status(score.status).to_owned()),
        score.reason.clone(),
        text::period(&score.ephemeris).map(|period| format!("best period {period}")),
        chance.map(|_| {
            format!(
                "false-alarm probability (FAP) {}",
                text::probability(chance)
            )
        }),
        score.score.map(|score| format!("score {score:.2}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn figure(title: &str, subtitle: &str, panels: &[Panel]) -> String {
    const COLUMNS: usize = 3;
    let corner = |column: usize, row: usize| {
        let x = 20.0 + column as f64 * (WIDTH + 20.0);
        (x, 76.0 + row as f64 * (HEIGHT + 58.0))
    };
    let (width, height) = corner(COLUMNS, panels.len().div_ceil(COLUMNS));
    let document = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } color="#1b2433" fill="#1b2433"
            font-family="system-ui, Helvetica, Arial, 'DejaVu Sans', sans-serif" {
            title { (text::printable(title)) }
            rect width="100%" height="100%" fill="#fff" {}
            text x="20" y="34" font-size="22" font-weight="bold" { (text::shortened(title, 80)) }
            text x="20" y="57" font-size="14" { (text::shortened(subtitle, 160)) }
            @for (index, panel) in panels.iter().enumerate() {
                @let (x, y) = corner(index % COLUMNS, index / COLUMNS);
                g transform={ "translate(" (x) " " (y) ")" } {
                    text y="16" font-size="15" font-weight="bold" { (panel.title) }
                    text y="34" font-size="12" opacity="0.75" { (panel.note) }
                    g transform="translate(0 42)" { (panel.drawing) }
                }
            }
        }
    };
    document.into_string() + "\n"
}
