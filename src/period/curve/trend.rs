//! Takes each channel's own slow trend away, so that a period can be sought on top of a transient.
//!
//! The trend is a local line with tricube weights (LOWESS; Cleveland 1979), computed at some of the
//! visits and interpolated between them. A channel needs [`MIN_VISITS_IN_CHANNEL`] for one.

use super::visits::Visit;
use super::{Curve, NIGHT_GAP, quantile};

const MIN_VISITS_IN_CHANNEL: usize = 8;
/// The half-width is at least this share of the span, which follows a supernova's decline, and at
/// least this many typical gaps between nights, so that the line does not follow the noise.
const HALF_WIDTH: (f64, f64) = (0.2, 12.0);
/// The lines computed in one half-width.
const KNOTS: f64 = 6.0;

/// The buffers of the subtraction.
#[derive(Default)]
pub(crate) struct Detrender {
    /// One channel's times and values.
    points: Vec<(f64, f64)>,
    trend: Vec<f64>,
    scratch: Vec<f64>,
}

impl Detrender {
    /// The half-width that suits a curve, in days.
    pub fn half_width(&mut self, curve: &Curve) -> f64 {
        let gaps = curve.times.windows(2).map(|pair| pair[1] - pair[0]);
        self.scratch.clear();
        self.scratch
            .extend(gaps.filter(|gap| *gap > NIGHT_GAP.min(curve.span() / 100.0)));
        (HALF_WIDTH.0 * curve.span()).max(HALF_WIDTH.1 * quantile(&mut self.scratch, 0.5))
    }

    /// Replaces each channel's trend with its mean, and drops the channels that are too short.
    /// Returns the share of the variance that is left in the largest channel.
    pub fn subtract(&mut self, visits: &mut Vec<Visit>, half_width: f64) -> f64 {
        let mut counts = [0_usize; 256];
        for visit in visits.iter() {
            counts[usize::from(visit.channel)] += 1;
        }
        visits.retain(|visit| counts[usize::from(visit.channel)] >= MIN_VISITS_IN_CHANNEL);
        let mut largest = (0, 1.0);
        for (channel, &count) in counts
            .iter()
            .enumerate()
            .filter(|(_, count)| **count >= MIN_VISITS_IN_CHANNEL)
        {
            let is_own = |visit: &Visit| usize::from(visit.channel) == channel;
            self.points.clear();
            self.points.extend(
                visits
                    .iter()
                    .filter(|visit| is_own(visit))
                    .map(|visit| (visit.time, visit.value)),
            );
            self.fit(half_width);
            let mean = self
                .points
                .iter()
                .map(|point| point.1 / count as f64)
                .sum::<f64>();
            let (mut left, mut total) = (0.0, 0.0);
            for (visit, trend) in visits
                .iter_mut()
                .filter(|visit| is_own(visit))
                .zip(&self.trend)
            {
                total += (visit.value - mean).powi(2);
                let residual = visit.value - trend;
                left += residual * residual;
                visit.value = if (mean + residual).is_finite() {
                    mean + residual
                } else {
                    mean
                };
            }
            if count > largest.0 {
                largest = (count, left / total);
            }
        }
        largest.1
    }

    /// Fills `trend` at each of `points`.
    fn fit(&mut self, half_width: f64) {
        let points = &self.points;
        self.trend.clear();
        self.trend.push(local_line(points, points[0].0, half_width));
        while self.trend.len() < points.len() {
            let last = self.trend.len() - 1;
            let (start, level) = (points[last].0, self.trend[last]);
            let within = points.partition_point(|point| point.0 <= start + half_width / KNOTS);
            let next = within.saturating_sub(1).max(last + 1);
            let rise = local_line(points, points[next].0, half_width) - level;
            let run = (points[next].0 - start).max(f64::MIN_POSITIVE);
            let between = points[last + 1..=next].iter();
            self.trend
                .extend(between.map(|point| level + rise * ((point.0 - start) / run)));
        }
    }
}

/// The value at `centre`, the time of one of `points`, of the weighted least-squares line.
fn local_line(points: &[(f64, f64)], centre: f64, half_width: f64) -> f64 {
    let first = points.partition_point(|point| point.0 < centre - half_width);
    let near = points[first..]
        .iter()
        .take_while(|point| point.0 <= centre + half_width);
    let [mut weights, mut x, mut y, mut xx, mut xy] = [0.0; 5];
    for &(time, value) in near {
        let offset = (time - centre) / half_width;
        let weight = (1.0 - offset.abs().powi(3)).powi(3);
        weights += weight;
        x += weight * offset;
        y += weight * value;
        xx += weight * offset * offset;
        xy += weight * offset * value;
    }
    // The small ridge levels the line where the points have next to no spread in time.
    let slope = (xy - x * y / weights) / (xx - x * x / weights + 1e-3 * weights);
    (y - slope * x) / weights
}
