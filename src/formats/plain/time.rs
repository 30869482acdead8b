//! Times as numbers and as dates, all turned into days: MJD, where they have an origin.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

use super::cell::ParseFailure;
use super::number;
use crate::formats::datum::Datum;
use crate::formats::{DecimalMark, TimeFormat};

/// The Julian date of MJD 0.
pub(in crate::formats) const MJD_ZERO: f64 = 2_400_000.5;

/// The MJD of the start of 1970.
const UNIX_ZERO: f64 = 40_587.0;
const SECONDS_PER_DAY: f64 = 86_400.0;

const AMBIGUOUS: ParseFailure = ParseFailure::Ambiguous(
    "may have the day or the month first: give --time-format day_first or month_first",
);

/// How the numbers of a column become days.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum TimeEncoding {
    /// By their size, which tells Julian dates and Unix times from days.
    Guess,
    /// Likewise, in a column of dates, which a spreadsheet may have turned into its own numbers.
    GuessDate,
    /// Likewise, but that small numbers count from this MJD.
    GuessFrom(f64),
    Linear {
        per_day: f64,
        origin: f64,
    },
}

impl TimeEncoding {
    pub fn of(format: TimeFormat) -> Self {
        let (per_day, origin) = match format {
            TimeFormat::Auto | TimeFormat::DayFirst | TimeFormat::MonthFirst => return Self::Guess,
            TimeFormat::Days => (1.0, 0.0),
            TimeFormat::Jd => (1.0, -MJD_ZERO),
            TimeFormat::Spreadsheet => (1.0, 15_018.0),
            TimeFormat::Ogle => return Self::reduced(2_450_000.0),
            TimeFormat::Bkjd => return Self::reduced(2_454_833.0),
            TimeFormat::Btjd => return Self::reduced(2_457_000.0),
            TimeFormat::Seconds => (SECONDS_PER_DAY, 0.0),
            TimeFormat::Unix => (SECONDS_PER_DAY, UNIX_ZERO),
            TimeFormat::UnixMs => (1e3 * SECONDS_PER_DAY, UNIX_ZERO),
        };
        Self::Linear { per_day, origin }
    }

    /// Julian dates from which `taken` has been subtracted. Archives often mix them with whole ones.
    pub fn reduced(taken: f64) -> Self {
        Self::GuessFrom(taken - MJD_ZERO)
    }

    fn days(self, number: f64) -> f64 {
        match (self, format_by_size(number)) {
            (Self::Linear { per_day, origin }, _) => number / per_day + origin,
            (Self::GuessFrom(origin), size) if size != Some(TimeFormat::Jd) => number + origin,
            (_, size) => Self::of(size.unwrap_or(TimeFormat::Days)).days(number),
        }
    }
}

/// The format that a number's size suggests. None if it is too large for any.
pub(super) fn format_by_size(number: f64) -> Option<TimeFormat> {
    match number {
        2.3e6..2.6e6 => Some(TimeFormat::Jd),
        -1e7..=1e7 => Some(TimeFormat::Days),
        1e8..1e10 => Some(TimeFormat::Unix),
        1e11..1e13 => Some(TimeFormat::UnixMs),
        _ => None,
    }
}

/// Turns a column's cells into days.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct TimeParser {
    pub encoding: TimeEncoding,
    /// Of dates such as 01/02/2024, if it is known.
    pub is_day_first: Option<bool>,
}

impl TimeParser {
    pub fn of(format: TimeFormat) -> Self {
        let is_day_first = match format {
            TimeFormat::DayFirst => Some(true),
            TimeFormat::MonthFirst => Some(false),
            _ => None,
        };
        Self {
            encoding: TimeEncoding::of(format),
            is_day_first,
        }
    }

    /// None if the cell is blank.
    pub fn days(self, cell: &Datum, mark: DecimalMark) -> Result<Option<f64>, ParseFailure> {
        let number = match cell {
            Datum::Instant(seconds) => {
                return Ok(Some(TimeEncoding::of(TimeFormat::Unix).days(*seconds)));
            }
            Datum::Text(text) => match number::parse(text, mark) {
                Err(ParseFailure::Invalid) => return self.date(text.trim()).map(Some),
                other => other?,
            },
            Datum::Null | Datum::Integer(_) | Datum::Number(_) => cell.number(),
            _ => return Err(ParseFailure::Invalid),
        };
        number.map(|number| self.number(number)).transpose()
    }

    pub fn number(self, number: f64) -> Result<f64, ParseFailure> {
        match number {
            30_000.0..50_000.0 if self.encoding == TimeEncoding::GuessDate => {
                Err(ParseFailure::Ambiguous(
                    "may be an MJD or a spreadsheet's number for a date: give --time-format mjd or spreadsheet",
                ))
            }
            _ => Ok(self.encoding.days(number)),
        }
    }

    /// A date with no zone is in UTC.
    fn date(self, text: &str) -> Result<f64, ParseFailure> {
        let text = text.strip_suffix(" UTC").unwrap_or(text);
        let civil = match text.parse::<Timestamp>() {
            Ok(instant) => Offset::UTC.to_datetime(instant),
            Err(_) => text.parse().or_else(|_| self.local_date(text))?,
        };
        let since = civil.duration_since(DateTime::constant(1858, 11, 17, 0, 0, 0, 0));
        Ok(since.as_secs_f64() / SECONDS_PER_DAY)
    }

    /// The forms in which spreadsheets save a date.
    fn local_date(self, text: &str) -> Result<DateTime, ParseFailure> {
        const DATES: [&str; 8] = [
            "%Y/%m/%d",
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%d-%b-%Y",
            "%d %b %Y",
            "%d %B %Y",
            "%b %d, %Y",
            "%B %d, %Y",
        ];
        const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
        let (date, time) = split_clock(text);
        let time = match time {
            None => Some(Time::midnight()),
            Some(time) => TIMES
                .iter()
                .find_map(|form| Time::strptime(form, time).ok()),
        };
        // With two digits for the year, the order of the three is anyone's guess.
        let in_form = |form: &&str| {
            Date::strptime(form, date)
                .ok()
                .filter(|date| date.year() > 999)
        };
        let date = match (
            DATES.iter().find_map(in_form),
            ordered_dates(date),
            self.is_day_first,
        ) {
            (Some(date), ..) => Some(date),
            (_, [date, _], Some(true)) | (_, [_, date], Some(false)) => date,
            (_, [Some(one), Some(other)], None) if one != other => return Err(AMBIGUOUS),
            (_, [one, other], None) => one.or(other),
        };
        date.zip(time)
            .map(|(date, time)| date.to_datetime(time))
            .ok_or(ParseFailure::Invalid)
    }
}

/// The date, and the time of day if one follows.
fn split_clock(text: &str) -> (&str, Option<&str>) {
    let space = text.find(':').and_then(|colon| text[..colon].rfind(' '));
    space.map_or((text, None), |space| {
        (text[..space].trim_end(), Some(&text[space + 1..]))
    })
}

/// The date if its day comes first, and if its month does.
fn ordered_dates(text: &str) -> [Option<Date>; 2] {
    let text = text.replace('-', "/");
    ["%d/%m/%Y", "%m/%d/%Y"].map(|form| {
        Date::strptime(form, &text)
            .ok()
            .filter(|date| date.year() > 999)
    })
}

/// Whether the day comes first, if some date can be read only one way.
pub(super) fn is_day_first<'c>(mut cells: impl Iterator<Item = &'c str>) -> Option<bool> {
    cells.find_map(|cell| match ordered_dates(split_clock(cell.trim()).0) {
        [Some(_), None] => Some(true),
        [None, Some(_)] => Some(false),
        _ => None,
    })
}

/// Whether a cell is a number or a date.
pub(in crate::formats) fn looks_like_time(cell: &str) -> bool {
    let days =
        TimeParser::of(TimeFormat::DayFirst).days(&Datum::Text(cell.into()), DecimalMark::Point);
    let days = days.or_else(|_| TimeParser::of(TimeFormat::MonthFirst).date(cell).map(Some));
    matches!(days, Ok(Some(_)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(text: &str, format: TimeFormat) -> Result<Option<f64>, ParseFailure> {
        TimeParser::of(format).days(&Datum::Text(text.into()), DecimalMark::Auto)
    }

    #[test]
    fn every_spelling_of_one_moment_gives_its_mjd() {
        for text in [
            "60000.75",
            "2460001.25",
            "1677348000",
            "1677348000000",
            "2023-02-25T18:00:00Z",
            "2023-02-25T20:00:00+02:00",
            "2023-02-25 18:00:00.000",
            "2023-02-25 18:00 UTC",
            "2023/2/25 18:00",
            "25.02.2023 18:00:00",
            "2/25/2023 6:00 PM",
            "25/02/2023 18:00",
            "25 Feb 2023 18:00",
            "February 25, 2023 18:00",
        ] {
            assert_eq!(days(text, TimeFormat::Auto), Ok(Some(60_000.75)), "{text}");
        }
        assert_eq!(days("10001.25", TimeFormat::Ogle), Ok(Some(60_000.75)));
        assert_eq!(days("2460001.25", TimeFormat::Ogle), Ok(Some(60_000.75)));
        assert_eq!(days("2419200", TimeFormat::Seconds), Ok(Some(28.0)));
    }

    #[test]
    fn a_date_of_two_readings_is_not_guessed() {
        assert_eq!(days("03/02/2023", TimeFormat::Auto), Err(AMBIGUOUS));
        assert_eq!(days("03/02/2023", TimeFormat::DayFirst), Ok(Some(59_978.0)));
        assert_eq!(
            days("03/02/2023", TimeFormat::MonthFirst),
            Ok(Some(60_005.0))
        );
        assert_eq!(
            days("03/02/23", TimeFormat::Auto),
            Err(ParseFailure::Invalid)
        );
        assert_eq!(
            is_day_first(["03/02/2023", "13/02/2023 1:00"].into_iter()),
            Some(true)
        );
    }
}
