//! The spacings that a cadence allows.

use std::iter::successors;

use super::PeriodRange;
use super::circles::{HIGHEST_FREQUENCY, LOWEST_FREQUENCY};

/// On the ground, spacings near a day divide it or are multiples of it. Any other would beat
/// against the nights, and turn a daily systematic into a period of a few days.
const PARTS_OF_A_DAY: [f64; 3] = [1.0 / 4.0, 1.0 / 3.0, 1.0 / 2.0];

/// Enough for a factor of 10^9 between the finest spacing and the coarsest.
const MAX_SPACINGS: usize = 60;

/// The width of the bins, and the cadence that it is a multiple of.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Spacing {
    pub days: f32,
    pub cadence_days: f32,
}

impl Spacing {
    pub fn new(days: f64, cadence_days: f64) -> Self {
        Self {
            days: days as f32,
            cadence_days: cadence_days.min(days) as f32,
        }
    }

    pub fn days(self) -> f64 {
        f64::from(self.days)
    }

    /// How long before the first point the first bin starts, so that edges fall between visits.
    pub fn margin_days(self) -> f64 {
        f64::from(self.cadence_days) / 2.0
    }

    /// The number of visits in a bin, if none is missed.
    pub fn cadences(self) -> u8 {
        (self.days / self.cadence_days).round() as u8
    }

    pub fn is_valid(self) -> bool {
        self.days.is_normal() && (0.0..=self.days).contains(&self.cadence_days)
    }
}

/// The typical time between points: the mean of the gaps near the median. `gaps` is scratch.
pub(super) fn cadence(times: &[f64], gaps: &mut Vec<f64>) -> Option<f64> {
    gaps.clear();
    let steps = times.windows(2).map(|pair| pair[1] - pair[0]);
    gaps.extend(steps.filter(|gap| gap.is_normal()));
    let middle = gaps.len().checked_sub(1)? / 2;
    let median = *gaps.select_nth_unstable_by(middle, f64::total_cmp).1;
    gaps.retain(|gap| (gap / median - 1.0).abs() < 0.5);
    Some(gaps.iter().sum::<f64>() / gaps.len() as f64)
}

/// The spacings up to `coarsest` that can show a period within the limits, finest first.
pub(super) fn spacings(
    cadence: f64,
    coarsest: f64,
    limits: PeriodRange,
) -> impl Iterator<Item = Spacing> {
    let finest = limits.min_period_days * LOWEST_FREQUENCY;
    let coarsest = coarsest.min(limits.max_period_days * HIGHEST_FREQUENCY);
    let by_cadence = multiples()
        .map(move |multiple| Spacing::new(multiple * cadence, cadence))
        .take_while(move |spacing| !limits.ground_based || spacing.days() < 0.22);
    let by_day = PARTS_OF_A_DAY
        .into_iter()
        .map(move |days| Spacing::new(days, cadence))
        .chain(multiples().map(|days| Spacing::new(days, 1.0)));
    by_cadence
        .chain(by_day)
        .take_while(move |spacing| spacing.days() <= coarsest && spacing.days().is_finite())
        .filter(move |spacing| spacing.days() >= finest && spacing.is_valid())
        .take(MAX_SPACINGS)
}

/// 1, 2, 3, 4, 6, 8, 12 and so on: close enough that the periods of neighbours overlap.
fn multiples() -> impl Iterator<Item = f64> {
    let doublings = successors(Some(2.0), |power| Some(2.0 * power));
    std::iter::once(1.0).chain(doublings.flat_map(|power| [power, 1.5 * power]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(cadence: f64, coarsest: f64, ground_based: bool) -> Vec<f32> {
        let limits = PeriodRange {
            min_period_days: 0.5,
            max_period_days: 100.0,
            ground_based,
        };
        let found = spacings(cadence, coarsest, limits);
        found.map(|spacing| spacing.days).collect()
    }

    #[test]
    fn spacings_are_multiples_of_the_cadence_within_the_limits() {
        assert_eq!(days(0.05, 0.7, false), [0.15, 0.2, 0.3, 0.4, 0.6]);
        assert_eq!(days(10.0, 1e6, false), [10.0, 20.0, 30.0, 40.0]);
    }

    #[test]
    fn on_the_ground_they_keep_step_with_the_nights() {
        let expected = [0.15, 0.2, 0.25, 1.0 / 3.0, 0.5, 1.0, 2.0, 3.0];
        assert_eq!(days(0.05, 3.5, true), expected);
    }

    #[test]
    fn the_cadence_ignores_gaps_and_repeats_and_averages_jitter() {
        let times = [0.0, 0.0, 0.75, 2.0, 2.75, 4.0, 50.0];
        assert_eq!(cadence(&times, &mut Vec::new()), Some(1.0));
        assert_eq!(cadence(&[3.0, 3.0], &mut Vec::new()), None);
    }
}
