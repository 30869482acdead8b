//! The cells that mark a measurement as missing or bad.

use super::cell::is_blank;
use super::description::CellTest;
use super::number;
use crate::formats::datum::Datum;
use crate::formats::{DecimalMark, FormatSettings};

/// Whether a number is one that archives write for "missing": all nines, or ASAS's 29.999.
pub(super) fn is_sentinel(number: f64) -> bool {
    const NINES: [f64; 18] = [
        9.99,
        9.999,
        9.9999,
        29.999,
        99.0,
        99.9,
        99.99,
        99.999,
        99.9999,
        999.0,
        999.9,
        999.99,
        999.999,
        9999.0,
        9999.99,
        99_999.0,
        999_999.0,
        9_999_999.0,
    ];
    // A binary file may have them in single precision.
    number == -9.0
        || NINES
            .iter()
            .any(|&nines| number.abs() as f32 == nines as f32)
}

pub(super) fn truth(cell: &Datum) -> Option<bool> {
    if let Datum::Flag(flag) = cell {
        return Some(*flag);
    }
    match cell.name()?.to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" | "1,0" => Some(true),
        "false" | "f" | "no" | "n" | "0" | "0.0" | "0,0" => Some(false),
        _ => None,
    }
}

pub(super) fn rejects(
    test: CellTest,
    cell: &Datum,
    mark: DecimalMark,
    settings: &FormatSettings,
) -> bool {
    let parsed = || number::of_cell(cell, mark);
    let is = |holds: &dyn Fn(f64) -> bool| parsed().ok().flatten().is_some_and(holds);
    match test {
        CellTest::Always => true,
        CellTest::IsBlank => parsed() == Ok(None),
        CellTest::IsTrue => truth(cell) == Some(true),
        CellTest::IsZero => is(&|number| number == 0.0),
        CellTest::IsNotZero => is(&|number| number != 0.0),
        CellTest::AtLeast(least) => is(&|number| number >= least),
        CellTest::Equals(wanted) => is(&|number| number == wanted),
        // A flag of 16 bits may have been stored with a sign.
        CellTest::HasAnyBit(bits) => is(&|number| (number as i64).cast_unsigned() & bits != 0),
        CellTest::IsOneOf(words) => cell
            .name()
            .is_some_and(|text| words.iter().any(|word| text.eq_ignore_ascii_case(word))),
        CellTest::IsBadZtfStatus => {
            cell.name()
                .filter(|codes| !is_blank(codes))
                .is_some_and(|codes| {
                    let allowed = &settings.cuts.ztf_forced_statuses;
                    let is_allowed = |code: &str| {
                        allowed
                            .iter()
                            .any(|&other| code.trim().parse() == Ok(f64::from(other)))
                    };
                    !codes.split(',').all(is_allowed)
                })
        }
    }
}
