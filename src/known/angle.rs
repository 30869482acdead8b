//! Angles on the sky, as catalogues write them.

use crate::series::Position;

/// The separation in degrees, by the haversine formula, which stays exact for small ones.
pub(super) fn between(a: Position, b: Position) -> f64 {
    let haversine = |degrees: f64| libm::sin(degrees.to_radians() / 2.0).powi(2);
    let narrowing = libm::cos(a.dec.to_radians()) * libm::cos(b.dec.to_radians());
    let sum = haversine(a.dec - b.dec) + narrowing * haversine(a.ra - b.ra);
    2.0 * libm::asin(sum.sqrt()).to_degrees()
}

/// In degrees, from degrees or from hours, minutes and seconds.
pub(super) fn right_ascension(text: &str) -> Option<f64> {
    let in_hours = || Some(15.0 * sexagesimal(text).filter(|_| !text.contains(['d', '°']))?);
    let degrees = decimal(text).or_else(in_hours)?;
    (0.0..=360.0).contains(&degrees).then_some(degrees)
}

/// In degrees, from degrees or from degrees, minutes and seconds.
pub(super) fn declination(text: &str) -> Option<f64> {
    let text = text.replace('\u{2212}', "-");
    let degrees = decimal(&text).or_else(|| sexagesimal(&text))?;
    (-90.0..=90.0).contains(&degrees).then_some(degrees)
}

fn decimal(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok()
}

fn sexagesimal(text: &str) -> Option<f64> {
    let parts = text.split(|letter| " :hdms°'\"′″".contains(letter));
    let parts = parts.filter(|part| !part.is_empty()).map(decimal);
    let (whole, minutes, seconds) = match parts.collect::<Option<Vec<_>>>()?[..] {
        [whole, minutes] => (whole, minutes, 0.0),
        [whole, minutes, seconds] => (whole, minutes, seconds),
        _ => return None,
    };
    let is_sixtieth = |part: f64| (0.0..=60.0).contains(&part);
    // The sign of `-00 30 00` is that of a negative zero.
    (is_sixtieth(minutes) && is_sixtieth(seconds))
        .then(|| (whole.abs() + minutes / 60.0 + seconds / 3600.0).copysign(whole))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_degrees_and_sexagesimal() {
        for text in ["187.5", "187,5", "12 30 00.0", "12:30", "12h30m00s"] {
            assert_eq!(right_ascension(text), Some(187.5), "{text}");
        }
        for text in ["-0.5", "-00 30 00", "\u{2212}00:30:00", "-0°30'00\""] {
            assert_eq!(declination(text), Some(-0.5), "{text}");
        }
        for text in [
            "", "nan", "361", "-1", "25 00 00", "1 61 0", "12d30m", "1 2 3 4",
        ] {
            assert_eq!(right_ascension(text), None, "{text}");
        }
        assert_eq!(declination("+90 00 01"), None);
    }
}
