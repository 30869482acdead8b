//! The bottleneck distance between persistence diagrams.
//!
//! Two diagrams are within δ if the bars of each that are too long to be matched with the diagonal
//! can be matched into the other. By the Mendelsohn-Dulmage theorem, the two sides can be checked
//! separately. Bisecting on the bits of δ then finds the exact distance with no list of candidates.

use std::collections::VecDeque;

use super::Bar;

/// The least δ such that the bars can be paired, with each other or with bars of no length, so that
/// no birth or death moves by more than δ.
///
/// Pass bars of one dimension: H0 with H0, or H1 with H1. The distance is infinite if the two have
/// different numbers of infinite bars.
pub fn bottleneck_distance(a: &[Bar], b: &[Bar]) -> f64 {
    let ((a, births_a), (b, births_b)) = (split(a), split(b));
    if births_a.len() != births_b.len() {
        return f64::INFINITY;
    }
    let shifts = births_a.iter().zip(&births_b).map(|(a, b)| (a - b).abs());
    let mut low = shifts.fold(0.0, f64::max).to_bits();
    let half_lengths = a.iter().chain(&b).map(|bar| bar.persistence() / 2.0);
    let mut high = half_lengths.fold(0.0, f64::max).to_bits();
    while low < high {
        let middle = low.midpoint(high);
        let delta = f64::from_bits(middle);
        if long_bars_match(&a, &b, delta) && long_bars_match(&b, &a, delta) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    f64::from_bits(low)
}

/// The finite bars in order of death, and the births of the infinite ones in order.
fn split(bars: &[Bar]) -> (Vec<Bar>, Vec<f64>) {
    let (mut finite, infinite): (Vec<Bar>, Vec<Bar>) =
        bars.iter().partition(|bar| bar.death.is_finite());
    let mut births: Vec<f64> = infinite.iter().map(|bar| bar.birth).collect();
    finite.sort_by(|a, b| a.death.total_cmp(&b.death));
    births.sort_by(f64::total_cmp);
    (finite, births)
}

fn long_bars_match(bars: &[Bar], others: &[Bar], delta: f64) -> bool {
    let mut matching = Matching {
        others,
        delta,
        partners: vec![None; others.len()],
    };
    let mut long_bars = bars.iter().filter(|bar| bar.persistence() / 2.0 > delta);
    long_bars.all(|&bar| matching.add(bar))
}

/// A matching of bars into `others`, grown by augmenting paths.
struct Matching<'a> {
    others: &'a [Bar],
    delta: f64,
    /// The bar that each of `others` is matched with.
    partners: Vec<Option<Bar>>,
}

impl Matching<'_> {
    /// Says whether the bar could be matched, moving earlier ones if need be.
    fn add(&mut self, bar: Bar) -> bool {
        // For each of `others` that the search has reached: the one whose partner would move to it,
        // or `None` where the new bar itself would.
        let mut reached_from = vec![None; self.others.len()];
        let mut queue = VecDeque::from([(bar, None)]);
        while let Some((unmatched, place)) = queue.pop_front() {
            for other in within(self.others, unmatched, self.delta) {
                if reached_from[other].is_some() {
                    continue;
                }
                reached_from[other] = Some(place);
                match self.partners[other] {
                    Some(partner) => queue.push_back((partner, Some(other))),
                    None => {
                        self.augment(&reached_from, other, bar);
                        return true;
                    }
                }
            }
        }
        false
    }

    fn augment(&mut self, reached_from: &[Option<Option<usize>>], mut vacant: usize, bar: Bar) {
        while let Some(Some(previous)) = reached_from[vacant] {
            self.partners[vacant] = self.partners[previous];
            vacant = previous;
        }
        self.partners[vacant] = Some(bar);
    }
}

/// The indices of the `others`, which are in order of death, that lie within `delta` of `bar`.
fn within(others: &[Bar], bar: Bar, delta: f64) -> impl Iterator<Item = usize> {
    let start = others.partition_point(|other| bar.death - other.death > delta);
    let end = others.partition_point(|other| other.death - bar.death <= delta);
    (start..end).filter(move |&index| (others[index].birth - bar.birth).abs() <= delta)
}
