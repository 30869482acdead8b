//! Two axes, and the marks between them.
//!
//! Ink is `currentColor` and nothing carries a style, so that a panel follows the page's theme
//! and passes its content security policy.

use std::collections::HashSet;
use std::fmt::Write;

use maud::{Markup, html};

use super::axis::Axis;
use crate::web::text::shortened;

pub(super) const WIDTH: f64 = 420.0;
pub(super) const HEIGHT: f64 = 296.0;
const LEFT: f64 = 62.0;
const TOP: f64 = 24.0;
const BOTTOM: f64 = HEIGHT - 40.0;
/// The width of the plotting area over its height.
pub(super) const ASPECT: f64 = (WIDTH - 12.0 - LEFT) / (BOTTOM - TOP);

pub(super) const INK: &str = "currentColor";
pub(super) const BLUE: &str = "#3b7dd8";
pub(super) const ORANGE: &str = "#e0821a";
pub(super) const GREEN: &str = "#12a07a";

/// How points are drawn. Shape repeats what colour says, for those who do not see it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Marker<'a> {
    pub colour: &'a str,
    pub is_square: bool,
    pub size: f64,
}

impl<'a> Marker<'a> {
    pub fn round(colour: &'a str, size: f64) -> Self {
        Self {
            colour,
            is_square: false,
            size,
        }
    }

    /// The size at which so many points stay apart.
    pub fn size_for(count: usize) -> f64 {
        (22.0 / (count as f64).powf(0.28)).clamp(1.5, 6.0)
    }

    /// `path` has a stroke of no length at each point, which its cap makes a dot.
    fn stamp(self, path: &str) -> Markup {
        let (cap, size) = match self.is_square {
            true => ("square", 0.86 * self.size),
            false => ("round", self.size),
        };
        html! {
            path.points d=(path) stroke=(self.colour) stroke-width=(pixel(size))
                stroke-linecap=(cap) opacity="0.88" {}
        }
    }
}

pub(super) struct Chart {
    x: Axis,
    y: Axis,
    /// An axis on the right, and its colour.
    second: Option<(Axis, &'static str)>,
    marks: Vec<Markup>,
    legend: Vec<Markup>,
    legend_end: f64,
}

fn pixel(coordinate: f64) -> f64 {
    (coordinate * 10.0).round() / 10.0
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self {
            x,
            y,
            second: None,
            marks: Vec::new(),
            legend: Vec::new(),
            legend_end: LEFT,
        }
    }

    pub fn with_second_axis(mut self, axis: Axis, colour: &'static str) -> Self {
        self.second = Some((axis, colour));
        self
    }

    fn right(&self) -> f64 {
        WIDTH - if self.second.is_some() { 52.0 } else { 12.0 }
    }

    fn across(&self, share: f64) -> f64 {
        pixel(LEFT + share.clamp(0.0, 1.0) * (self.right() - LEFT))
    }

    fn up(share: f64) -> f64 {
        pixel(BOTTOM - share.clamp(0.0, 1.0) * (BOTTOM - TOP))
    }

    /// Where a point is drawn: at the edge if it is off the axes.
    fn place(&self, [x, y]: [f64; 2]) -> Option<(f64, f64)> {
        let place = (self.across(self.x.share(x)), Self::up(self.y.share(y)));
        (place.0.is_finite() && place.1.is_finite()).then_some(place)
    }

    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        let shares = [self.x.share(x), self.y.share(y)];
        shares.iter().all(|share| (0.0..=1.0).contains(share))
    }

    /// A point that is off the axes becomes a cross at their edge.
    pub fn points(&mut self, marker: Marker, points: impl IntoIterator<Item = [f64; 2]>) {
        let (mut dots, mut crosses, mut taken) = (String::new(), String::new(), HashSet::new());
        for point in points {
            let Some((x, y)) = self.place(point) else {
                continue;
            };
            if !taken.insert((x as i32, y as i32)) {
                continue;
            }
            let _ = match self.holds(point) {
                true => write!(dots, "M{x} {y}h.01"),
                false => write!(crosses, "M{x} {y}m-3 -3l6 6m0 -6l-6 6"),
            };
        }
        self.marks.push(html! {
            @if !dots.is_empty() { (marker.stamp(&dots)) }
            @if !crosses.is_empty() {
                path d=(crosses) stroke=(marker.colour) stroke-width="1.5" {
                    title { "Off the scale" }
                }
            }
        });
    }

    /// Each is a point and its error in y.
    pub fn error_bars(&mut self, colour: &str, bars: impl Iterator<Item = ([f64; 2], f64)>) {
        let mut path = String::new();
        for ([x, y], error) in bars.filter(|(point, _)| self.holds(*point)) {
            if let (Some((x, from)), Some((_, to))) =
                (self.place([x, y - error]), self.place([x, y + error]))
            {
                let _ = write!(path, "M{x} {from}V{to}");
            }
        }
        self.marks
            .push(html! { path d=(path) stroke=(colour) opacity="0.35" {} });
    }

    fn trace(&self, points: impl IntoIterator<Item = [f64; 2]>) -> String {
        let mut path = String::new();
        for (x, y) in points.into_iter().filter_map(|point| self.place(point)) {
            let command = if path.is_empty() { 'M' } else { 'L' };
            let _ = write!(path, "{command}{x} {y}");
        }
        path
    }

    pub fn line(&mut self, colour: &str, width: f64, points: impl IntoIterator<Item = [f64; 2]>) {
        self.marks.push(html! {
            path d=(self.trace(points)) stroke=(colour) stroke-width=(width)
                stroke-linejoin="round" opacity="0.85" {}
        });
    }

    /// A line against the axis on the right.
    pub fn second_line(&mut self, points: impl IntoIterator<Item = [f64; 2]>) {
        if let Some((axis, colour)) = self.second.clone() {
            let first = std::mem::replace(&mut self.y, axis);
            self.line(colour, 1.6, points);
            self.y = first;
        }
    }

    pub fn dashes(&mut self, colour: &str, from: [f64; 2], to: [f64; 2]) {
        self.marks.push(html! {
            path d=(self.trace([from, to])) stroke=(colour) stroke-dasharray="4 3" opacity="0.6" {}
        });
    }

    /// Tints the whole height between two values of x.
    pub fn shade(&mut self, colour: &str, from: f64, to: f64) {
        let [from, to] = [from, to].map(|x| self.across(self.x.share(x)));
        self.marks.push(html! {
            path d={ "M" (from) " " (TOP) "H" (to) "V" (BOTTOM) "H" (from) "z" }
                fill=(colour) opacity="0.1" {}
        });
    }

    /// Adds to the legend above the axes, as long as there is room.
    pub fn key(&mut self, marker: Marker, name: &str) {
        let name = shortened(name, 26);
        let start = self.legend_end;
        self.legend_end += 24.0 + 6.8 * name.chars().count() as f64;
        let marker = Marker {
            size: 7.0,
            ..marker
        };
        if self.legend_end <= WIDTH {
            self.legend.push(html! {
                (marker.stamp(&format!("M{} 11h.01", pixel(start + 4.0))))
                text x=(pixel(start + 12.0)) y="15" fill=(INK) { (name) }
            });
        } else if start <= WIDTH {
            self.legend
                .push(html! { text x=(pixel(start - 10.0)) y="15" fill=(INK) { "…" } });
        }
    }

    pub fn finish(self) -> Markup {
        let (x, y, right) = (self.x.ticks(6), self.y.ticks(6), self.right());
        let upright = |x: f64| format!("translate({x} {})rotate(-90)", (TOP + BOTTOM) / 2.0);
        let mut grid = String::new();
        for (share, _) in &x.marks {
            let _ = write!(grid, "M{} {TOP}V{BOTTOM}", self.across(*share));
        }
        for (share, _) in &y.marks {
            let _ = write!(grid, "M{LEFT} {}H{right}", Self::up(*share));
        }
        html! {
            g fill="none" font-size="12" {
                path d=(grid) stroke=(INK) opacity="0.08" {}
                rect x=(LEFT) y=(TOP) width=(right - LEFT) height=(BOTTOM - TOP)
                    stroke=(INK) opacity="0.3" {}
                g fill=(INK) opacity="0.8" text-anchor="middle" {
                    @for (share, text) in &x.marks {
                        text x=(self.across(*share)) y=(BOTTOM + 16.0) { (text) }
                    }
                    @for (share, text) in &y.marks {
                        text x=(LEFT - 5.0) y=(pixel(Self::up(*share) + 4.0)) text-anchor="end" {
                            (text)
                        }
                    }
                    text x=((LEFT + right) / 2.0) y=(HEIGHT - 6.0) { (x.label) }
                    text transform=(upright(12.0)) { (y.label) }
                }
                @if let Some((axis, colour)) = &self.second {
                    @let ticks = axis.ticks(6);
                    g fill=(colour) {
                        @for (share, text) in &ticks.marks {
                            text x=(right + 5.0) y=(pixel(Self::up(*share) + 4.0)) { (text) }
                        }
                        text transform=(upright(WIDTH - 6.0)) text-anchor="middle" { (ticks.label) }
                    }
                }
                @for mark in self.marks.iter().chain(&self.legend) { (mark) }
            }
        }
    }
}

/// What stands in the place of a chart that has nothing to show.
pub(super) fn blank(reason: &str) -> Markup {
    html! {
        rect x="12" y=(TOP) width=(WIDTH - 24.0) height=(BOTTOM - TOP) rx="6"
            fill=(INK) opacity="0.04" {}
        text x=(WIDTH / 2.0) y=((TOP + BOTTOM) / 2.0) text-anchor="middle" font-size="13"
            fill=(INK) opacity="0.7" { (reason) }
    }
}
