//! The barycentric correction: how much later light reaches the solar system's centre of mass than
//! the Earth. It is r·n / c, where r is the Earth's place and n the direction of the object.
//!
//! The Earth and the four giant planets, which move the Sun, follow Kepler orbits with the mean
//! elements of Standish and Williams (JPL, "Keplerian Elements for Approximate Positions of the
//! Major Planets", for 1800 to 2050). The Moon and the observatory's place add under 0.04 s and
//! are left out. So is TDB - UTC, which is constant but for leap seconds.

use crate::series::Position;

/// The time that light takes over one astronomical unit, in days.
const LIGHT_DAYS: f64 = 499.004_784 / 86_400.0;
/// The obliquity of the ecliptic at J2000, in degrees.
const OBLIQUITY: f64 = 23.439_28;
const J2000_MJD: f64 = 51_544.5;
/// The MJDs of 1800 and 2200. A time outside them is no date of an observation.
const DATES: std::ops::Range<f64> = -21_504.0..124_593.0;

/// An orbit's elements at J2000, in astronomical units and degrees.
struct Orbit {
    /// The factor of the planet's place from the Sun in the Earth's place from the barycentre: for
    /// a giant planet, minus its share of the solar system's mass.
    weight: f64,
    semi_major_axis: f64,
    eccentricity: f64,
    inclination: f64,
    node: f64,
    /// The longitude of perihelion, and its change in a Julian century.
    perihelion: [f64; 2],
    /// Likewise.
    mean_longitude: [f64; 2],
}

/// The Earth and Moon, Jupiter, Saturn, Uranus and Neptune.
const ORBITS: [Orbit; 5] = [
    Orbit {
        weight: 1.0,
        semi_major_axis: 1.000_002_6,
        eccentricity: 0.016_711_2,
        inclination: 0.0,
        node: 0.0,
        perihelion: [102.937_68, 0.323_27],
        mean_longitude: [100.464_57, 35_999.372_45],
    },
    Orbit {
        weight: -1.0 / 1_048.75,
        semi_major_axis: 5.202_89,
        eccentricity: 0.048_39,
        inclination: 1.304,
        node: 100.474,
        perihelion: [14.728, 0.213],
        mean_longitude: [34.396, 3_034.746],
    },
    Orbit {
        weight: -1.0 / 3_502.6,
        semi_major_axis: 9.536_68,
        eccentricity: 0.053_86,
        inclination: 2.486,
        node: 113.662,
        perihelion: [92.599, -0.419],
        mean_longitude: [49.954, 1_222.494],
    },
    Orbit {
        weight: -1.0 / 22_934.0,
        semi_major_axis: 19.189,
        eccentricity: 0.047_26,
        inclination: 0.773,
        node: 74.017,
        perihelion: [170.954, 0.408],
        mean_longitude: [313.238, 428.482],
    },
    Orbit {
        weight: -1.0 / 19_438.0,
        semi_major_axis: 30.07,
        eccentricity: 0.008_59,
        inclination: 1.77,
        node: 131.784,
        perihelion: [44.965, -0.322],
        mean_longitude: [-55.12, 218.459],
    },
];

/// The direction of an object, as a unit vector in ecliptic coordinates.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LineOfSight([f64; 3]);

impl LineOfSight {
    /// None if the position is not finite.
    pub fn towards(position: Position) -> Option<Self> {
        let [ra, dec, tilt] = [position.ra, position.dec, OBLIQUITY]
            .map(|degrees| libm::sincos(degrees.to_radians()));
        let [x, y, z] = [dec.1 * ra.1, dec.1 * ra.0, dec.0];
        x.is_finite()
            .then_some(Self([x, y * tilt.1 + z * tilt.0, z * tilt.1 - y * tilt.0]))
    }

    /// What to add to a topocentric MJD. It is within 510 s of zero.
    pub fn correction_days(self, mjd: f64) -> f64 {
        if !DATES.contains(&mjd) {
            return 0.0;
        }
        let centuries = (mjd - J2000_MJD) / 36_525.0;
        let along = |orbit: &Orbit| {
            let place = orbit.place(centuries);
            orbit.weight * (0..3).map(|axis| place[axis] * self.0[axis]).sum::<f64>()
        };
        LIGHT_DAYS * ORBITS.iter().map(along).sum::<f64>()
    }
}

impl Orbit {
    /// The place from the Sun, to second order in the eccentricity and first in the inclination.
    fn place(&self, centuries: f64) -> [f64; 3] {
        let now = |[start, rate]: [f64; 2]| (start + rate * centuries).to_radians();
        let (longitude, e) = (now(self.mean_longitude), self.eccentricity);
        let (sin, cos) = libm::sincos(longitude - now(self.perihelion));
        let longitude = longitude + 2.0 * e * sin + 2.5 * e * e * sin * cos;
        let radius = self.semi_major_axis * (1.0 - e * cos + e * e * sin * sin);
        let (sin, cos) = libm::sincos(longitude);
        let latitude =
            self.inclination.to_radians() * libm::sin(longitude - self.node.to_radians());
        [radius * cos, radius * sin, radius * latitude]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds are from astropy's `get_body_barycentric("earth", time)`, along the direction.
    #[test]
    fn it_is_within_a_fifth_of_a_second_of_astropy() {
        let cases: [(f64, f64, f64, f64); 14] = [
            (44153.55, 342.2, -45.4, 268.67),
            (46284.59, 112.3, -8.8, -408.44),
            (48248.31, 147.3, 5.7, 270.70),
            (50008.27, 271.3, 4.4, -175.14),
            (52098.92, 283.8, -23.2, 508.30),
            (54136.05, 48.3, -11.2, -23.77),
            (56061.04, 94.4, 30.0, -382.56),
            (58084.12, 174.7, 74.0, 124.11),
            (60288.5, 260.9, 4.7, -432.56),
            (62083.07, 57.8, 70.0, 288.93),
            (64154.82, 41.7, 14.3, -213.56),
            (66233.0, 220.7, 56.6, 205.84),
            (68011.88, 190.3, -4.7, 250.24),
            (70018.7, 230.9, 44.9, -50.11),
        ];
        for (mjd, ra, dec, seconds) in cases {
            let sight = LineOfSight::towards(Position { ra, dec }).unwrap();
            let ours = sight.correction_days(mjd) * 86_400.0;
            assert!(
                (ours - seconds).abs() < 0.2,
                "{ours} at {mjd} is not {seconds}"
            );
        }
    }
}
