//! The periodogram, the loop, and how the verdict came about.

use super::axis::Axis;
use super::chart::{ASPECT, BLUE, Chart, GREEN, INK, Marker, ORANGE};
use super::panel::{Panel, time_label};
use crate::engine::{Explanation, Status};
use crate::web::text;

/// A ring of colours of about one lightness, for the place in a cycle.
const CYCLE: [&str; 12] = [
    "#e0566b", "#dd6a35", "#c08412", "#93991b", "#4fa74d", "#12a98a", "#10a4b8", "#2f97dc",
    "#6f86ea", "#a273dd", "#c562bb", "#db5794",
];

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.filter(|value| value.is_finite()).fold(0.0, f64::max)
}

pub(super) fn periodogram(explanation: &Explanation) -> Panel {
    const TITLE: &str = "Periodogram";
    let powers = &explanation.periodogram;
    let [[lowest, _], .., [highest, _]] = powers[..] else {
        return Panel::blank(TITLE, "Too little data for a search");
    };
    let top = 1.1 * largest(powers.iter().map(|[_, power]| *power)).max(0.01);
    let mut chart = Chart::new(
        Axis::logarithmic("period (days)", highest.recip(), lowest.recip()),
        Axis::between("share of the variance", 0.0, top),
    );
    let ephemeris = &explanation.score.ephemeris;
    let is_periodic = explanation.score.status == Status::Periodic;
    let best = ephemeris.period_days.map(|period| {
        let name = format!("{} d", text::significant(period, 4));
        (period, ORANGE, name)
    });
    let other = ephemeris.alternative.filter(|_| is_periodic).map(|other| {
        let name = text::relation(other.relation).to_owned();
        (other.period_days, GREEN, name)
    });
    for (period, colour, name) in best.into_iter().chain(other) {
        let marker = Marker::round(colour, 7.0);
        chart.dashes(colour, [period, 0.0], [period, top]);
        chart.points(marker, [[period, 0.97 * top]]);
        chart.key(marker, &name);
    }
    let line = powers.iter();
    chart.line(
        BLUE,
        0.9,
        line.map(|[cycles, power]| [cycles.recip(), *power]),
    );
    let note = "Peaks only propose; each is tested against red noise";
    Panel::new(TITLE, note.to_owned(), chart)
}

/// `note` follows the number of vectors.
pub(super) fn embedding(vectors: &[[f64; 4]], note: &str) -> Panel {
    const TITLE: &str = "Embedding";
    if vectors.is_empty() {
        return Panel::blank(TITLE, "No subsequence is long enough");
    }
    // One scale for both axes, so that a circle looks like one.
    let reaches = vectors
        .iter()
        .map(|[x, y, ..]| y.abs().max(x.abs() / ASPECT));
    let reach = 1.12 * largest(reaches);
    let mut chart = Chart::new(
        Axis::between("first principal component", -reach * ASPECT, reach * ASPECT),
        Axis::between("second principal component", -reach, reach),
    );
    let size = 1.2 * Marker::size_for(vectors.len());
    for (index, colour) in CYCLE.iter().enumerate() {
        let slot = |place: f64| (place * CYCLE.len() as f64) as usize % CYCLE.len();
        let own = vectors.iter().filter(|vector| slot(vector[3]) == index);
        chart.points(Marker::round(colour, size), own.map(|[x, y, ..]| [*x, *y]));
    }
    let note = format!("{} vectors{note}", text::count(vectors.len() as u64));
    Panel::new(TITLE, note, chart)
}

pub(super) fn diagram(h0: &[[f64; 2]], h1: &[[f64; 2]]) -> Panel {
    const TITLE: &str = "Persistence diagram";
    if h0.is_empty() && h1.is_empty() {
        return Panel::blank(TITLE, "No embedding to measure");
    }
    // Unit vectors are at most 2 apart, so that all objects share one scale.
    let top = (1.05 * largest(h0.iter().chain(h1).map(|[_, death]| *death))).max(2.0);
    let mut chart = Chart::new(
        Axis::between("birth", -0.04 * top, top),
        Axis::between("death", 0.0, top),
    );
    chart.dashes(INK, [0.0, 0.0], [top, top]);
    let pieces = Marker {
        is_square: true,
        ..Marker::round(BLUE, 5.0)
    };
    let loops = Marker::round(ORANGE, 6.0);
    for (marker, bars, name) in [(pieces, h0, "H₀, pieces"), (loops, h1, "H₁, loops")] {
        chart.points(marker, bars.iter().copied());
        chart.key(marker, name);
    }
    let finite = h1.iter().filter(|[_, death]| death.is_finite());
    let note = match finite.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))) {
        Some(&[birth, death]) => {
            chart.line(ORANGE, 1.5, [[birth, birth], [birth, death]]);
            chart.points(Marker::round(ORANGE, 10.0), [[birth, death]]);
            format!("The longest loop lives from {birth:.2} to {death:.2}")
        }
        None => "No loop closes".to_owned(),
    };
    Panel::new(TITLE, note, chart)
}

pub(super) fn history(explanation: &Explanation) -> Panel {
    const TITLE: &str = "Score history";
    let history = &explanation.history;
    let scores = history.iter();
    let scores: Vec<_> = scores
        .filter_map(|past| Some([past.time, past.score?]))
        .collect();
    let surprises = history.iter().filter_map(|past| {
        let chance = past.false_alarm_probability?;
        Some([past.time, -chance.max(1e-300).log10()])
    });
    let surprises: Vec<_> = surprises.collect();
    if scores.is_empty() && surprises.is_empty() {
        return Panel::blank(TITLE, "Not scored yet");
    }
    let times = history.iter().map(|past| past.time);
    let top = 1.08 * largest(surprises.iter().map(|[_, surprise]| *surprise)).max(10.0);
    let mut chart = Chart::new(
        Axis::around(time_label(explanation.score.time), times),
        Axis::between("score", 0.0, 1.0),
    )
    .with_second_axis(Axis::between("−log₁₀ FAP", 0.0, top), ORANGE);
    chart.key(Marker::round(BLUE, 0.0), "score");
    chart.key(Marker::round(ORANGE, 0.0), "significance");
    let stretches = history.chunk_by(|a, b| a.status == b.status);
    let periodic = stretches.filter(|stretch| stretch[0].status == Status::Periodic);
    for (index, stretch) in periodic.enumerate() {
        chart.shade(GREEN, stretch[0].time, stretch[stretch.len() - 1].time);
        if index == 0 {
            let swatch = Marker {
                is_square: true,
                ..Marker::round("#8fd3bf", 0.0)
            };
            chart.key(swatch, "periodic");
        }
    }
    chart.second_line(surprises);
    chart.points(Marker::round(BLUE, 5.0), scores.last().copied());
    chart.line(BLUE, 1.6, scores);
    let note = "Recomputed from the points that are held now";
    Panel::new(TITLE, note.to_owned(), chart)
}
