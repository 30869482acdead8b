//! A scalar series at any times.

use super::SseError;

/// Finite values at finite times, in order of time. Times may be in any unit.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TimeSeries {
    times: Vec<f64>,
    values: Vec<f64>,
}

impl TimeSeries {
    /// Takes `(time, value)` pairs in any order. A pair that is repeated counts once.
    ///
    /// # Errors
    /// If a time or a value is not finite. Leave a missing point out.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self, SseError> {
        let mut points: Vec<(f64, f64)> = points.into_iter().collect();
        let is_finite = |(time, value): &(f64, f64)| time.is_finite() && value.is_finite();
        if let Some(point) = points.iter().position(|point| !is_finite(point)) {
            return Err(SseError::NotFinite { point });
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        points.dedup();
        let (times, values) = points.into_iter().unzip();
        Ok(Self { times, values })
    }

    /// The times, ascending.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value at each time.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The same times with other values, one for each.
    pub(super) fn with_values(&self, values: Vec<f64>) -> Result<Self, SseError> {
        match values.iter().position(|value| !value.is_finite()) {
            Some(point) => Err(SseError::NotFinite { point }),
            None => Ok(Self {
                times: self.times.clone(),
                values,
            }),
        }
    }

    /// The values less their mean, in a unit that keeps their squares finite; that mean; that unit.
    pub(super) fn deviations(&self) -> (Vec<f64>, f64, f64) {
        let sizes = self.values.iter().map(|value| value.abs());
        let unit = sizes.fold(f64::MIN_POSITIVE, f64::max);
        let scaled = || self.values.iter().map(|value| value / unit);
        let mean = scaled().sum::<f64>() / self.values.len() as f64;
        (
            scaled().map(|value| value - mean).collect(),
            mean * unit,
            unit,
        )
    }
}
