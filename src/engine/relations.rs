//! Whether two frequencies can come from one signal.

use super::Relation;
use crate::period::{MONTH, SIDEREAL_DAY, YEAR};

/// The share by which the period of a signal whose phase drifts may move and still be the same.
pub(super) const QUASI_PERIOD_TOLERANCE: f64 = 0.2;

/// Whether two periods are the same, or a factor of two apart, within a share `tolerance`.
pub(super) fn are_equal_or_double(one: f64, other: f64, tolerance: f64) -> bool {
    [0.5, 1.0, 2.0]
        .iter()
        .any(|ratio| (one * ratio / other - 1.0).abs() <= tolerance)
}

/// The cycle of the observing window (day, year or month) that turns one frequency into the other.
pub(super) fn alias(one: f64, other: f64, span: f64) -> Option<Relation> {
    let tolerance = 0.3 / span;
    let is_beat = |window: f64, most: f64, slack: f64| {
        [one - other, one + other].iter().any(|beat| {
            let count = (beat.abs() / window).round();
            (1.0..=most).contains(&count)
                && (beat.abs() - count * window).abs() < tolerance + slack * count
        })
    };
    let cycles = [
        (is_beat(SIDEREAL_DAY, 12.0, YEAR), Relation::DailyAlias),
        (is_beat(YEAR, 2.0, 0.0), Relation::YearlyAlias),
        (is_beat(MONTH, 1.0, 0.0), Relation::LunarAlias),
    ];
    cycles
        .into_iter()
        .find_map(|(holds, relation)| holds.then_some(relation))
}

/// Whether one signal can show as both frequencies: by a harmonic, an alias, or both.
pub(super) fn are_related(one: f64, other: f64, span: f64) -> bool {
    let harmonics = [1.0, 2.0, 0.5, 3.0, 1.0 / 3.0, 1.5, 2.0 / 3.0, 4.0, 0.25];
    harmonics
        .iter()
        .any(|ratio| (one * ratio - other).abs() * span < 1.5)
        || [(1.0, 1.0), (2.0, 1.0), (1.0, 2.0)]
            .iter()
            .any(|(a, b)| alias(a * one, b * other, span).is_some())
}
