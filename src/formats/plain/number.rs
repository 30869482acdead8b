//! Numbers as people and spreadsheets write them.

use super::cell::{ParseFailure, is_blank};
use crate::formats::DecimalMark;
use crate::formats::datum::Datum;

const AMBIGUOUS: ParseFailure = ParseFailure::Ambiguous(
    "has a comma that may mark decimals or thousands: give --decimal-mark comma or point",
);

/// None if the cell is blank or not finite. `mark` settles what 1,234 and 1.234 mean.
pub(in crate::formats) fn parse(
    text: &str,
    mark: DecimalMark,
) -> Result<Option<f64>, ParseFailure> {
    let finite = |number: f64| number.is_finite().then_some(number);
    let text = text.trim();
    if mark != DecimalMark::Comma
        && let Ok(number) = text.parse()
    {
        return Ok(finite(number));
    }
    if is_blank(text) {
        return Ok(None);
    }
    let text = normalise(text).ok_or(ParseFailure::Invalid)?;
    let (decimal, thousands) = match own_mark(&text).unwrap_or(mark) {
        DecimalMark::Comma => (',', '.'),
        DecimalMark::Auto if is_grouped(&text, ',') => return Err(AMBIGUOUS),
        _ => ('.', ','),
    };
    let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
    if whole.contains(thousands) && !is_grouped(whole, thousands) {
        return Err(ParseFailure::Invalid);
    }
    let point = if fraction.is_empty() { "" } else { "." };
    let standard = [&whole.replace(thousands, ""), point, fraction].concat();
    standard
        .parse()
        .map(finite)
        .map_err(|_| ParseFailure::Invalid)
}

/// The number in a cell of any type. None if it is blank or not finite.
pub(super) fn of_cell(cell: &Datum, mark: DecimalMark) -> Result<Option<f64>, ParseFailure> {
    match cell {
        Datum::Text(text) => parse(text, mark),
        Datum::Null | Datum::Integer(_) | Datum::Number(_) => Ok(cell.number()),
        _ => Err(ParseFailure::Invalid),
    }
}

/// The two parts of `19.43 ± 0.18`.
pub(super) fn split_error(text: &str) -> Option<(&str, &str)> {
    ["±", "+/-", "+-"]
        .into_iter()
        .find_map(|sign| text.split_once(sign))
}

/// The decimal mark that the cells show, if any does.
pub(in crate::formats) fn decimal_mark_of<'c>(
    cells: impl Iterator<Item = &'c str>,
) -> Option<DecimalMark> {
    let cells = cells.flat_map(|cell| split_error(cell).map_or([cell, ""], Into::into));
    let numbers = cells.filter(|cell| matches!(parse(cell, DecimalMark::Point), Ok(Some(_))));
    let vote = |cell: &str| match own_mark(&normalise(cell.trim())?)? {
        DecimalMark::Comma => Some(1),
        _ => Some(-1),
    };
    let votes: i64 = numbers.filter_map(vote).reduce(|sum, vote| sum + vote)?;
    Some(if votes > 0 {
        DecimalMark::Comma
    } else {
        DecimalMark::Point
    })
}

/// With plain digits and minus, no spaces between the thousands, and no Fortran exponent.
fn normalise(text: &str) -> Option<String> {
    const SPACES: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let text = text
        .trim_start_matches('\'')
        .replace(['−', '–'], "-")
        .replace(['D', 'd'], "e")
        .replace(SPACES, " ");
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    let text: String = text.chars().map(narrow).collect();
    let whole = text.split(['.', ',']).next().unwrap_or_default();
    let is_spaced_well =
        !text.contains(' ') || (is_grouped(whole, ' ') && !text[whole.len()..].contains(' '));
    is_spaced_well.then(|| text.replace(' ', ""))
}

/// The decimal mark that one number shows by itself.
fn own_mark(text: &str) -> Option<DecimalMark> {
    let last = text.chars().rfind(|letter| matches!(letter, '.' | ','))?;
    let is_decimal = match text.matches(last).count() {
        1 if is_grouped(text, last) => return None,
        count => count == 1,
    };
    Some(if is_decimal == (last == ',') {
        DecimalMark::Comma
    } else {
        DecimalMark::Point
    })
}

/// Whether it is a whole number with `mark` between its thousands.
fn is_grouped(text: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+'])
        .split_once(mark)
        .is_some_and(|(first, rest)| {
            let leads =
                (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
            leads
                && rest
                    .split(mark)
                    .all(|group| group.len() == 3 && is_digits(group))
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use DecimalMark::{Auto, Comma, Point};

    #[test]
    fn what_can_mean_only_one_thing_needs_no_mark() {
        for text in [
            "58698.125e0",
            "58698,125",
            "58,698.125",
            "58.698,125",
            "58 698,125",
            "+5.8698125D4",
        ] {
            for mark in [Auto, Point, Comma] {
                assert_eq!(parse(text, mark), Ok(Some(58_698.125)), "{text}");
            }
        }
        assert_eq!(parse("−0,020", Point), Ok(Some(-0.02)));
        assert_eq!(parse("1.234.567", Auto), Ok(Some(1_234_567.0)));
    }

    #[test]
    fn three_digits_follow_the_mark_or_are_refused() {
        assert_eq!(parse("15,440", Comma), Ok(Some(15.44)));
        assert_eq!(parse("15,440", Point), Ok(Some(15_440.0)));
        assert_eq!(parse("15,440", Auto), Err(AMBIGUOUS));
        assert_eq!(parse("15.440", Comma), Ok(Some(15_440.0)));
        assert_eq!(
            decimal_mark_of(["15,440", "x.y", "0,020"].into_iter()),
            Some(Comma)
        );
        assert_eq!(decimal_mark_of(["15,440", "7"].into_iter()), None);
    }

    #[test]
    fn blanks_are_missing_and_the_rest_is_invalid() {
        for text in ["", " NaN", "-inf", "N/A", "--", "1e999"] {
            assert_eq!(parse(text, Comma), Ok(None), "{text}");
        }
        for text in ["1,2,3", "1.2.3", "12 5", "15.4 mag", "1,23.4", "bright"] {
            assert_eq!(parse(text, Auto), Err(ParseFailure::Invalid), "{text}");
        }
    }
}
