//! When a telescope like ZTF's looks at a place, and how well it sees.

use std::f64::consts::TAU;

use super::random::Random;
use crate::series::Position;

/// The MJD of the first night.
pub const FIRST_NIGHT: f64 = 60_000.0;

const YEAR_DAYS: f64 = 365.2422;
const LUNATION_DAYS: f64 = 29.5306;

/// The time of midnight in California, as a fraction of a day in UTC.
const MIDNIGHT: f64 = 0.33;
/// From midnight to twilight, in days.
const HALF_NIGHT: f64 = 0.19;
/// How long before and after it is highest a field can be observed, in days.
const HALF_PASS: f64 = 0.15;
/// The share of the fields that one clear night covers.
const COVERAGE: f64 = 0.5;
/// The share of measurements that a cosmic ray or a bad subtraction spoils.
const OUTLIER_SHARE: f64 = 0.003;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Filter {
    Green,
    Red,
}

impl Filter {
    pub fn name(self) -> &'static str {
        match self {
            Self::Green => "g",
            Self::Red => "r",
        }
    }
}

pub(super) struct Night {
    /// A whole MJD.
    pub date: f64,
    is_clear: bool,
}

impl Night {
    pub fn first() -> Self {
        Self {
            date: FIRST_NIGHT,
            is_clear: true,
        }
    }

    /// Bad weather comes in spells, and takes a fifth of the nights.
    pub fn next(&self, random: &mut Random) -> Self {
        Self {
            date: self.date + 1.0,
            is_clear: random.chance(if self.is_clear { 0.88 } else { 0.5 }),
        }
    }

    /// A place that is highest after midnight, and so has most of a season ahead of it.
    pub fn rising_position(&self, random: &mut Random) -> Position {
        let turns = self.midnight_meridian() + random.between(0.0, 0.28);
        Position {
            ra: rounded(360.0 * turns.rem_euclid(1.0), 1e6),
            dec: rounded(libm::asin(random.between(-0.2, 0.9)).to_degrees(), 1e6),
        }
    }

    /// One in each band, at different hours; none if the field is left out or too near the Sun.
    pub fn exposures(&self, position: Position, random: &mut Random) -> Vec<Exposure> {
        let transit = (position.ra / 360.0 - self.midnight_meridian() + 0.5).rem_euclid(1.0) - 0.5;
        let rises = (transit - HALF_PASS).max(-HALF_NIGHT);
        let sets = (transit + HALF_PASS).min(HALF_NIGHT);
        if !self.is_clear || sets - rises < 0.02 || !random.chance(COVERAGE) {
            return Vec::new();
        }
        let moon = 0.5 - 0.5 * libm::cos(TAU * self.date / LUNATION_DAYS);
        let mut exposures = Vec::from([Filter::Green, Filter::Red].map(|band| Exposure {
            time: rounded(self.date + MIDNIGHT + random.between(rises, sets), 1e6),
            band,
            depth: 20.9 - moon + 0.2 * random.normal(),
        }));
        exposures.sort_by(|a, b| a.time.total_cmp(&b.time));
        exposures
    }

    /// The right ascension that is highest at midnight, in turns. It was 12 h at the March equinox
    /// of MJD 60023.9.
    fn midnight_meridian(&self) -> f64 {
        0.5 + (self.date - 60_023.9) / YEAR_DAYS
    }
}

pub(super) struct Exposure {
    pub time: f64,
    pub band: Filter,
    /// The magnitude that is seen at five sigma.
    depth: f64,
}

impl Exposure {
    /// The magnitude as measured, and its quoted error; none if it is too faint to detect.
    pub fn measure(&self, magnitude: f64, random: &mut Random) -> Option<(f64, f64)> {
        let error = 0.015 + 0.2 * libm::exp10(0.4 * (magnitude - self.depth));
        let spread = if random.chance(OUTLIER_SHARE) {
            0.5
        } else {
            error
        };
        let measured = magnitude + spread * random.normal();
        (magnitude < self.depth).then(|| (rounded(measured, 1e4), rounded(error, 1e4)))
    }
}

/// How much sooner light from `position` reaches the Earth than the Sun, on a circular orbit.
pub(super) fn light_travel_days(time: f64, position: Position) -> f64 {
    const ASTRONOMICAL_UNIT_DAYS: f64 = 499.005 / 86_400.0;
    const OBLIQUITY: f64 = 0.409_09;
    // The Sun's mean longitude was 280.46 degrees at MJD 51544.5.
    let longitude = 280.46_f64.to_radians() + TAU * (time - 51_544.5) / YEAR_DAYS;
    let (ra, dec) = (position.ra.to_radians(), position.dec.to_radians());
    let towards_equinox = libm::cos(dec) * libm::cos(ra);
    let towards_solstice = libm::cos(dec) * libm::sin(ra) * libm::cos(OBLIQUITY)
        + libm::sin(dec) * libm::sin(OBLIQUITY);
    let towards_sun =
        libm::cos(longitude) * towards_equinox + libm::sin(longitude) * towards_solstice;
    -ASTRONOMICAL_UNIT_DAYS * towards_sun
}

/// Short numbers, as surveys publish, survive any trip through text.
fn rounded(number: f64, steps_per_unit: f64) -> f64 {
    (number * steps_per_unit).round() / steps_per_unit
}
