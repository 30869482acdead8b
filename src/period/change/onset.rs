//! Whether a signal was absent before some time.
//!
//! A steady star can seem to have begun: its period may be an alias, its phase may wander, or its
//! eclipses may have been missed. But it scattered as much before as after. So an onset needs the
//! earlier visits both to rule the signal out and to be quieter, or to rule it out by a wide margin.

use std::f64::consts::TAU;

use super::{Forecast, variance};
use crate::period::curve::quantile;
use crate::period::evidence::Candidate;

/// The fewest independent visits before an onset, and after it.
const MIN_VISITS_BEFORE: usize = 12;
const MIN_VISITS_AFTER: usize = 6;
/// The earlier visits are quieter if they scatter by less than this share of the later ones.
const MAX_SCATTER_RATIO: f64 = 0.65;
/// The most that the earlier amplitude can have been, as a share of the later, if they are quieter.
const MAX_AMPLITUDE_IF_QUIETER: f64 = 0.75;
/// The same if they are not, and the fewest earlier visits that can show it.
const MAX_AMPLITUDE_OTHERWISE: (f64, usize) = (0.5, 60);

impl Forecast {
    /// The time since which the candidate's signal is there, if it clearly was not before.
    pub fn onset(&mut self, candidate: &Candidate) -> Option<f64> {
        let (start, _) = self.best_suffix(0, |gain| gain)?;
        if start < MIN_VISITS_BEFORE || self.times.len() - start < MIN_VISITS_AFTER {
            return None;
        }
        let [before, after] = [0..start, start..self.times.len()].map(|range| {
            self.scratch.clear();
            self.scratch.extend(
                self.values[range]
                    .iter()
                    .map(|value| f64::from(value.abs())),
            );
            quantile(&mut self.scratch, 0.68)
        });
        let limit = if before < MAX_SCATTER_RATIO * after {
            MAX_AMPLITUDE_IF_QUIETER
        } else if start >= MAX_AMPLITUDE_OTHERWISE.1 {
            MAX_AMPLITUDE_OTHERWISE.0
        } else {
            return None;
        };
        (self.earlier_amplitude(candidate, start) < limit).then(|| self.between(start))
    }

    /// An upper limit, at 2.5 standard errors, on the signal's amplitude in the first `count`
    /// visits, as a share of the model's. The frequency's error leaves their phase unknown, so
    /// every phase is tried, at every frequency within three errors.
    fn earlier_amplitude(&self, candidate: &Candidate, count: usize) -> f64 {
        let times = &self.times[..count];
        let amplitude = |values: &[f32], frequency: f64| {
            let mean = values.iter().sum::<f32>() / count as f32;
            let (sin, cos) = times
                .iter()
                .zip(values)
                .fold((0.0, 0.0), |sums, (time, value)| {
                    let (sin, cos) =
                        libm::sincosf((TAU * ((time - times[0]) * frequency).fract()) as f32);
                    (sums.0 + sin * (value - mean), sums.1 + cos * (value - mean))
                });
            2.0 * f64::from(sin * sin + cos * cos).sqrt() / count as f64
        };
        // What the model would show at these very times, which may cover the cycle badly.
        let expected = amplitude(&self.signal[..count], candidate.frequency());
        let (values, reach) = (&self.values[..count], 3.0 * candidate.frequency_error);
        let steps = (reach * (times[count - 1] - times[0]) / 0.15)
            .ceil()
            .clamp(1.0, 40.0) as i32;
        let seen = (-steps..=steps)
            .map(|step| {
                amplitude(
                    values,
                    candidate.frequency() + reach * f64::from(step) / f64::from(steps),
                )
            })
            .fold(0.0, f64::max);
        let error = (2.0 * f64::from(variance(values)) / count as f64).sqrt();
        (seen + 2.5 * error) / expected
    }
}
