//! The titles under which archives and people keep things.
//!
//! The lists have the likeliest first, in lower case and with only letters and digits.

use super::time::TimeEncoding;
use crate::formats::TimeFormat;

#[rustfmt::skip]
pub(super) const ID: &[&str] = &[
    "objectid", "diaobjectid", "oid", "ztfid", "objid", "object", "objectname", "starname", "starid",
    "sourceid", "asassnid", "target", "id", "name", "star",
];

#[rustfmt::skip]
const TIME: &[&str] = &[
    "time", "mjd", "hjd", "bjd", "jd", "bjdtdb", "hmjd", "bmjd", "btjd", "bkjd", "juliandate", "obsmjd",
    "mjdobs", "obsjd", "timestamp", "datetime", "dateobs", "obstime", "utc", "date", "epoch", "seconds",
    "times", "timedays", "days", "day", "t", "x",
];

#[rustfmt::skip]
pub(super) const BAND: &[&str] = &[
    "band", "filter", "filtercode", "passband", "bandpass", "photfilter", "flt", "fid", "f", "instrument",
];

pub(super) const FIELD: &[&str] = &["field", "camera"];
pub(super) const RA: &[&str] = &["ra", "radeg", "raj2000"];
pub(super) const DEC: &[&str] = &["dec", "decl", "decdeg", "dej2000", "decj2000"];

/// ATLAS's difference flux. Its `m` is the magnitude of that, with the flux's sign.
pub(super) const MICROJANSKY: &str = "ujy";

#[rustfmt::skip]
pub(super) const MAGNITUDE: &[&str] = &[
    "mag", "magnitude", "magcorr", "psfmag", "vmag", "imag", "gmag", "rmag", "bmag", "m",
];

#[rustfmt::skip]
const OTHER_VALUE: &[&str] = &[
    "pdcsapflux", "flux", "sapflux", "psfflux", "normflux", "counts", "rate", "brightness", "rv", "vrad",
    "radialvelocity", "velocity", "vel", "signal", "y", "x",
];

const ERROR: &[&str] = &["error", "err", "uncertainty", "unc", "sigma"];

/// A title, apart from the unit in its brackets.
pub(super) struct Title<'a> {
    written: &'a str,
    pub name: String,
    pub unit: String,
}

impl<'a> Title<'a> {
    pub fn new(written: &'a str) -> Self {
        let plain = |text: &str| {
            text.to_lowercase()
                .replace(|letter: char| !letter.is_alphanumeric(), "")
        };
        let (name, unit) = written.split_once(['(', '[']).unwrap_or((written, ""));
        Self {
            written: written.trim(),
            name: plain(name),
            unit: plain(unit),
        }
    }

    /// What a time's title says of its numbers, such as `time (s)` or `HJD-2450000`.
    pub fn encoding(&self) -> Option<TimeEncoding> {
        let of_word = |word: &String| match word.as_str() {
            "date" | "datetime" | "dateobs" | "timestamp" | "utc" => Some(TimeEncoding::GuessDate),
            "btjd" => Some(TimeEncoding::of(TimeFormat::Btjd)),
            "bkjd" => Some(TimeEncoding::of(TimeFormat::Bkjd)),
            "s" | "sec" | "seconds" => Some(TimeEncoding::of(TimeFormat::Seconds)),
            "min" | "minutes" => Some(TimeEncoding::Linear {
                per_day: 1440.0,
                origin: 0.0,
            }),
            "h" | "hr" | "hours" => Some(TimeEncoding::Linear {
                per_day: 24.0,
                origin: 0.0,
            }),
            word => reduction(word).map(TimeEncoding::reduced),
        };
        let is_in_seconds = self.written.to_lowercase() == "time_s";
        let words = [&self.unit, &self.name];
        words
            .into_iter()
            .find_map(of_word)
            .or(is_in_seconds.then(|| TimeEncoding::of(TimeFormat::Seconds)))
    }
}

/// What has been taken from a Julian date, by a title such as `hjd2450000` or `jd24000005`.
fn reduction(word: &str) -> Option<f64> {
    let digits = word.split_once("jd")?.1.trim_matches(char::is_alphabetic);
    let (whole, fraction) = digits
        .split_at_checked(7)
        .filter(|_| digits.starts_with("24"))?;
    format!("{whole}.{fraction}0").parse().ok()
}

/// The titles of one table or record.
pub(super) struct Titles<'a>(pub Vec<Title<'a>>);

impl Titles<'_> {
    /// The column with the first of `names` that any has.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names
            .iter()
            .find_map(|name| self.0.iter().position(|title| title.name == *name))
    }

    /// The column that the user names: exactly, or in another case, or by its number from 1.
    pub fn named(&self, name: &str) -> Option<usize> {
        let exactly = self.0.iter().position(|title| title.written == name);
        let numbered = || {
            name.parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|column| *column < self.0.len())
        };
        let loose = Title::new(name).name;
        exactly
            .or_else(numbered)
            .or_else(|| self.find(&[&loose]).filter(|_| !loose.is_empty()))
    }

    pub fn time(&self) -> Option<usize> {
        let reduced = || {
            self.0
                .iter()
                .position(|title| reduction(&title.name).is_some())
        };
        self.find(&TIME[..1])
            .or_else(reduced)
            .or_else(|| self.find(TIME))
    }

    pub fn value(&self, time: usize) -> Option<usize> {
        let names = ["value", MICROJANSKY]
            .iter()
            .chain(MAGNITUDE)
            .chain(OTHER_VALUE);
        names
            .filter_map(|name| self.find(&[name]))
            .find(|column| *column != time)
    }

    /// The column with the error of the column `value`.
    pub fn error(&self, value: usize) -> Option<usize> {
        let name = self.0[value].name.as_str();
        let stems = if MAGNITUDE.contains(&name) {
            vec![name, "mag", "m"]
        } else {
            vec![name]
        };
        let affixed = stems.into_iter().flat_map(|stem| {
            let long = ERROR
                .iter()
                .flat_map(move |affix| [format!("{stem}{affix}"), format!("{affix}{stem}")]);
            long.chain([format!("e{stem}"), format!("d{stem}")])
        });
        let mut names = affixed.chain(ERROR.iter().map(|&name| name.to_owned()));
        names.find_map(|name| self.find(&[&name]))
    }
}
