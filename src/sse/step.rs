//! A series' own step, and how far the rounding of its times can move a step.
//!
//! Times that were uniform are not so in a file: `0.1 * 3` is not `0.3`, and a step of 1/3 written
//! to four decimals is 0.3333 or 0.3334.

/// Steps that agree to this share are always the same step. It covers times that were once held in
/// single precision, and barycentric corrections.
const SAME_STEP: f64 = 1e-3;

/// A last digit coarser than this share of the spacing is the series' structure, not its rounding.
const COARSEST_ROUNDING: f64 = 0.05;

/// The steps between consecutive times.
pub(super) struct Steps {
    /// Positive, finite and ascending.
    sorted: Vec<f64>,
    /// The value of the last digit to which the largest time is written.
    last_digit: f64,
    /// The most that binary floating point moves a step.
    float_error: f64,
}

impl Steps {
    pub fn of(times: &[f64]) -> Self {
        let largest = times
            .iter()
            .fold(0.0, |largest, time| time.abs().max(largest));
        let float_error = 4.0 * f64::EPSILON * largest;
        let steps = times.windows(2).map(|pair| pair[1] - pair[0]);
        let mut sorted: Vec<f64> = steps
            .filter(|&step| step > 0.0 && step.is_finite())
            .collect();
        sorted.sort_by(f64::total_cmp);
        let digits = times
            .iter()
            .map(|&time| significant_digits(time))
            .max()
            .unwrap_or(1);
        Self {
            sorted,
            last_digit: 10f64.powf(largest.log10().floor() + 1.0 - digits as f64),
            float_error,
        }
    }

    /// How far a step may be from `spacing`: the `tolerance` asked for, or else the rounding.
    pub fn effective_tolerance(&self, spacing: f64, tolerance: f64) -> f64 {
        let median = self.sorted.get(self.sorted.len() / 2).unwrap_or(&spacing);
        // Just under one digit: rounding gives the two steps on either side of the spacing, and only
        // the spacing itself where that can be written exactly.
        let written = self.last_digit_within(spacing) - 2.0 * self.float_error;
        let rounding = written.max(SAME_STEP * median.min(spacing));
        tolerance.max(rounding) + self.float_error
    }

    /// The commonest step, or a common one that divides it: where most points are missing, two
    /// steps can by chance be commoner than one.
    pub fn dominant_step(&self, tolerance: f64) -> Option<f64> {
        let groups = || (0..self.sorted.len()).map(|start| self.group_from(start, tolerance));
        let commonest = groups().rev().max_by_key(|group| group.len())?;
        let step = mean(commonest);
        let divides = |group: &&[f64]| {
            let part = group[group.len() / 2];
            let parts = (step / part).round();
            (2.0..=4.0).contains(&parts)
                && (step / parts - part).abs() <= self.effective_tolerance(part, tolerance)
        };
        let common = groups().filter(|group| group.len() >= 2.max(commonest.len() / 3));
        Some(common.into_iter().find(divides).map_or(step, mean))
    }

    /// The steps from `start` on that could all be one step.
    fn group_from(&self, start: usize, tolerance: f64) -> &[f64] {
        let rest = &self.sorted[start..];
        let least = rest[0];
        // Narrower than a step, so that a step and its double are never one group.
        let spread = (2.0 * tolerance).min(0.9 * least).max(SAME_STEP * least);
        let width = spread.max(self.last_digit_within(least)) + self.float_error;
        &rest[..rest.partition_point(|step| step - least <= width)]
    }

    fn last_digit_within(&self, spacing: f64) -> f64 {
        if self.last_digit <= COARSEST_ROUNDING * spacing {
            self.last_digit
        } else {
            0.0
        }
    }
}

/// Exact where all the steps are equal.
fn mean(steps: &[f64]) -> f64 {
    let middle = steps[steps.len() / 2];
    middle + steps.iter().map(|step| step - middle).sum::<f64>() / steps.len() as f64
}

/// The digits of the shortest decimal that reads back as `number`.
fn significant_digits(number: f64) -> usize {
    let scientific = format!("{number:e}");
    let mantissa = scientific.bytes().take_while(|&byte| byte != b'e');
    mantissa.filter(u8::is_ascii_digit).count()
}
