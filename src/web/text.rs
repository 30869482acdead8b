//! Numbers and names as people read them, in the page and in the pictures.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::engine::{Ephemeris, Relation, Status};
use crate::series::Position;

/// What stands for a missing number.
pub(super) const MISSING: &str = "–";

/// `text` with a mark for each character that XML forbids, or that would reorder its neighbours.
pub(super) fn printable(text: &str) -> String {
    let is_unfit = |character: char| {
        character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.replace(is_unfit, "\u{fffd}")
}

/// As [`printable`], in at most `most` characters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        None => printable(text),
        Some(_) => printable(&text.chars().take(most - 1).chain(['…']).collect::<String>()),
    }
}

/// `text` as one segment of a path, or one value of a query.
pub(super) fn url_part(text: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(text, ESCAPED).to_string()
}

/// A number with so many significant digits; whole numbers keep all of theirs.
pub(super) fn significant(number: f64, digits: usize) -> String {
    if number == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e7).contains(&number.abs()) {
        let decimals = digits as f64 - 1.0 - number.abs().log10().floor();
        format!("{number:.*}", decimals as usize)
    } else {
        format!("{number:.*e}", digits - 1)
    }
}

/// With commas between the thousands.
pub(super) fn count(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", count(thousands), number % 1000),
    }
}

pub(super) fn probability(chance: Option<f64>) -> String {
    match chance {
        None => MISSING.to_owned(),
        Some(chance) if chance < 1e-299 => "< 1e-299".to_owned(),
        Some(chance) if chance < 0.01 => format!("{chance:.0e}"),
        Some(chance) => format!("{chance:.2}"),
    }
}

pub(super) fn score(score: Option<f64>) -> String {
    score.map_or(MISSING.to_owned(), |score| format!("{score:.2}"))
}

pub(super) fn days(days: Option<f64>) -> String {
    days.map_or(MISSING.to_owned(), |days| significant(days, 6))
}

/// The period, down to the first digit of its error.
pub(super) fn period(ephemeris: &Ephemeris) -> Option<String> {
    let period = ephemeris.period_days?;
    Some(match ephemeris.period_error_days {
        Some(error) if error > 1e-12 && period < 1e7 => {
            let decimals = -error.log10().floor() as usize;
            format!("{period:.decimals$} ± {error:.decimals$} d")
        }
        _ => format!("{} d", significant(period, 6)),
    })
}

/// Whether a time in days is likely to be a Modified Julian Date: from 1900 to 2105.
pub(super) fn is_mjd(time: f64) -> bool {
    (15_020.0..90_000.0).contains(&time)
}

pub(super) fn time(time: f64) -> String {
    if is_mjd(time) {
        format!("MJD {time:.4}")
    } else {
        format!("day {}", significant(time, 7))
    }
}

/// To a tenth of a day.
pub(super) fn rough_time(time: f64) -> String {
    if is_mjd(time) {
        format!("MJD {time:.1}")
    } else {
        self::time(time)
    }
}

/// The MJD of the start of 1970.
const UNIX_EPOCH_MJD: f64 = 40_587.0;

pub(super) fn mjd_now() -> f64 {
    UNIX_EPOCH_MJD + jiff::Timestamp::now().as_second() as f64 / 86_400.0
}

/// A time as an ISO date in UTC, if it is an MJD.
pub(super) fn utc(time: f64) -> Option<String> {
    let second = ((time - UNIX_EPOCH_MJD) * 86_400.0).round() as i64;
    let instant = jiff::Timestamp::from_second(second).ok()?;
    is_mjd(time).then(|| instant.to_string())
}

/// Milliseconds since 1970, as a date and time in UTC.
pub(super) fn clock(milliseconds: i64) -> String {
    jiff::Timestamp::from_millisecond(milliseconds).map_or(MISSING.to_owned(), |instant| {
        instant.strftime("%Y-%m-%d %H:%M:%S").to_string()
    })
}

/// In hours and degrees, as a telescope takes it.
pub(super) fn sexagesimal(position: Position) -> String {
    let ra = (position.ra.rem_euclid(360.0) * 24_000.0).round() as u64 % 8_640_000;
    let dec = (position.dec.abs() * 36_000.0).round() as u64;
    let sign = if position.dec < 0.0 { '-' } else { '+' };
    format!(
        "{:02}:{:02}:{:02}.{:02} {sign}{:02}:{:02}:{:02}.{}",
        ra / 360_000,
        ra / 6000 % 60,
        ra / 100 % 60,
        ra % 100,
        dec / 36_000,
        dec / 600 % 60,
        dec / 10 % 60,
        dec % 10
    )
}

pub(super) fn status(status: Status) -> &'static str {
    match status {
        Status::Periodic => "Periodic",
        Status::NotPeriodic => "Not periodic",
        Status::InsufficientData => "Too little data",
    }
}

pub(super) fn relation(relation: Relation) -> &'static str {
    match relation {
        Relation::Double => "double",
        Relation::Half => "half",
        Relation::DailyAlias => "daily alias",
        Relation::LunarAlias => "lunar alias",
        Relation::YearlyAlias => "yearly alias",
        Relation::Other => "another peak",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_digits_that_matter() {
        assert_eq!(significant(0.614_515_3, 4), "0.6145");
        assert_eq!(significant(12_345.6, 3), "12346");
        assert_eq!(significant(-2.5e-9, 2), "-2.5e-9");
        assert_eq!(utc(60_000.75).unwrap(), "2023-02-25T18:00:00Z");
        assert_eq!(count(1_002_030), "1,002,030");
        assert_eq!(probability(Some(2.2e-21)), "2e-21");
        let ephemeris = Ephemeris {
            period_days: Some(0.614_515_3),
            period_error_days: Some(2.1e-5),
            ..Ephemeris::default()
        };
        assert_eq!(period(&ephemeris).unwrap(), "0.61452 ± 0.00002 d");
    }

    #[test]
    fn a_position_carries_when_it_rounds() {
        let written = |ra, dec| sexagesimal(Position { ra, dec });
        assert_eq!(written(83.633_083, 22.0145), "05:34:31.94 +22:00:52.2");
        assert_eq!(
            written(359.999_999_9, -0.999_999_9),
            "00:00:00.00 -01:00:00.0"
        );
    }
}
