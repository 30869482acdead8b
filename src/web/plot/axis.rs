//! The range of an axis, and its ticks.

use crate::web::text::significant;

/// Beyond this, the difference of two values could overflow.
const LARGEST: f64 = 1e300;

#[derive(Debug, Clone)]
pub(super) struct Axis {
    /// The value at the left or the bottom; its logarithm on a logarithmic axis.
    start: f64,
    end: f64,
    is_logarithmic: bool,
    label: String,
}

/// The marks along an axis.
pub(super) struct Ticks {
    /// Each mark's share of the way along, and its text.
    pub marks: Vec<(f64, String)>,
    /// With the offset, if one has been taken out of the marks.
    pub label: String,
}

impl Axis {
    pub fn between(label: &str, start: f64, end: f64) -> Self {
        let [mut start, mut end] = [start, end].map(|value| value.clamp(-LARGEST, LARGEST));
        let has_length = (end - start).abs() > (1e-13 * start.abs()).max(LARGEST.recip());
        if !has_length {
            let centre = if start.is_nan() { 0.0 } else { start };
            let room = (centre.abs() * 1e-5).max(0.5);
            (start, end) = (centre - room, centre + room);
        }
        Self {
            start,
            end,
            is_logarithmic: false,
            label: label.to_owned(),
        }
    }

    pub fn logarithmic(label: &str, start: f64, end: f64) -> Self {
        Self {
            is_logarithmic: true,
            ..Self::between(label, start.log10(), end.log10())
        }
    }

    /// An axis for all of `values`, but for a few that would squash the rest.
    pub fn around(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<_> = values.filter(|value| value.abs() <= LARGEST).collect();
        values.sort_unstable_by(f64::total_cmp);
        let spared = (values.len() / 200).max((values.len() / 12).min(2));
        let (Some(low), Some(high)) = (values.get(spared), values.iter().nth_back(spared)) else {
            return Self::between(label, 0.0, 1.0);
        };
        let reach = 4.0 * (high - low);
        if reach > 0.0 {
            let kept = low - reach..=high + reach;
            values.retain(|value| kept.contains(value));
        }
        let (low, high) = (values[0], values[values.len() - 1]);
        let margin = 0.06 * (high - low);
        Self::between(label, low - margin, high + margin)
    }

    pub fn reversed_if(mut self, is_reversed: bool) -> Self {
        if is_reversed {
            std::mem::swap(&mut self.start, &mut self.end);
        }
        self
    }

    /// How far along `value` lies: from 0 to 1 if it is on the axis.
    pub fn share(&self, value: f64) -> f64 {
        self.linear_share(if self.is_logarithmic {
            value.log10()
        } else {
            value
        })
    }

    fn linear_share(&self, value: f64) -> f64 {
        (value - self.start) / (self.end - self.start)
    }

    /// At most about `most` marks, at round values.
    pub fn ticks(&self, most: u8) -> Ticks {
        let (low, high) = (self.start.min(self.end), self.start.max(self.end));
        if self.is_logarithmic {
            return self.logarithmic_ticks(low, high, most);
        }
        let rough = (high - low) / f64::from(most);
        let decade = 10_f64.powf(rough.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
        let step = steps.find(|step| *step >= rough).unwrap_or(10.0 * decade);
        let exponent = (step.log10() + 1e-9).floor();
        let first = (low / step - 1e-9).ceil();
        let offset = if first.abs() > 1e5 { first } else { 0.0 };

        let written = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if (-4.0..5.0).contains(&exponent) => format!("{value:.*}", -exponent as usize),
            _ => {
                let digits = (value.abs().log10() + 1e-9).floor() - exponent;
                format!("{value:.*e}", digits as usize)
            }
        };
        let marks = (0..=most).map(|index| first + f64::from(index));
        let marks = marks.map(|steps| {
            let text = written((steps - offset) * step).replace('-', "−");
            (self.linear_share(steps * step), text)
        });
        let label = match offset * step {
            0.0 => self.label.clone(),
            taken if taken < 0.0 => format!("{} + {}", self.label, written(-taken)),
            taken => format!("{} − {}", self.label, written(taken)),
        };
        let marks = marks.filter(is_on_axis).collect();
        Ticks { marks, label }
    }

    fn logarithmic_ticks(&self, low: f64, high: f64, most: u8) -> Ticks {
        let factors: &[f64] = if high - low < 2.0 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let stride = ((high - low) / f64::from(most)).ceil().max(1.0) as usize;
        let decades = (low.floor() as i32..=high.ceil() as i32).step_by(stride);
        let values = decades.flat_map(|decade| {
            let power = 10_f64.powi(decade);
            factors.iter().map(move |factor| factor * power)
        });
        let marks = values.map(|value| (self.share(value), significant(value * (1.0 + 1e-9), 1)));
        Ticks {
            marks: marks.filter(is_on_axis).collect(),
            label: self.label.clone(),
        }
    }
}

fn is_on_axis((share, _): &(f64, String)) -> bool {
    (-1e-6..=1.0 + 1e-6).contains(share)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: &Axis) -> Vec<String> {
        let marks = axis.ticks(6).marks.into_iter();
        marks.map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round() {
        let magnitudes = Axis::between("", 14.93, 15.61).reversed_if(true);
        assert_eq!(texts(&magnitudes), ["15.0", "15.2", "15.4", "15.6"]);
        assert!(magnitudes.share(15.0) > magnitudes.share(15.6));
        let periods = Axis::logarithmic("", 0.04, 300.0);
        assert_eq!(texts(&periods), ["0.1", "1", "10", "100"]);
        let fluxes = Axis::between("", -1.1e6, 1.1e6);
        assert_eq!(texts(&fluxes), ["−1.0e6", "−5e5", "0", "5e5", "1.0e6"]);
    }

    #[test]
    fn a_large_offset_moves_to_the_label() {
        let night = Axis::between("MJD", 59_000.09, 59_000.32);
        assert_eq!(night.ticks(6).label, "MJD − 59000.10");
        assert_eq!(texts(&night), ["0", "0.05", "0.10", "0.15", "0.20"]);
    }

    #[test]
    fn one_absurd_value_does_not_squash_the_rest() {
        let axis = Axis::around("", (0..30).map(f64::from).chain([1e9]));
        assert!(axis.share(29.0) - axis.share(0.0) > 0.8);
    }

    #[test]
    fn any_range_gives_distinct_ticks() {
        let ends = [0.0, 1e-320, 1.0, 1.0 + 1e-12, -3e17, f64::MAX, f64::NAN];
        for (start, end) in ends.iter().flat_map(|a| ends.map(|b| (*a, b))) {
            let mut texts = texts(&Axis::between("", start, end));
            let count = texts.len();
            texts.dedup();
            assert!(
                count >= 2 && texts.len() == count,
                "{start} {end} {texts:?}"
            );
        }
    }
}
