//! The titles under which archives and people keep things.
//!
//! Each list has the likeliest first, in lower case and with only letters and digits.

use std::collections::HashMap;

use super::schema::ColumnInfo;

pub(super) const ID: &str = "objectid|diaobjectid|oid|ztfid|objid|object|objectname|starname|starid|\
    sourceid|asassnid|snid|masterid|target|id|name|star";
pub(super) const BAND: &str = "band|filter|filtercode|passband|bandpass|photfilter|flt|fid|filterid|\
    filtername|filt|f|instrument|insname";
pub(super) const FIELD: &str = "field|camera";
pub(super) const RA: &str = "ra|radeg|raj2000|objra";
pub(super) const DEC: &str = "dec|decl|decdeg|dej2000|decj2000|objdec";

/// These come after `time` and after any title that names its origin, such as `HJD-2450000`.
const TIME: &str =
    "mjd|hjd|bjd|jd|bjdtdb|hmjd|bmjd|btjd|bkjd|rjd|jdb|juliandate|obsmjd|mjdobs|obsjd";
const OTHER_TIME: &str =
    "timestamp|datetime|dateobs|obstime|utc|date|epoch|seconds|times|timedays|days|day|t|x";

/// A column of clock times that goes with a column of dates.
pub(super) const TIME_OF_DAY: &str = "time|ut|utc|timeobs|uttime|timeutc";

const MAGNITUDE: &str = "mag|magnitude|magcorr|psfmag";
const FLUX: &str = "pdcsapflux|flux|fcor|corrflux|sapflux|psfflux|normflux|normalizedflux|relflux|\
    relativeflux|netaperturesum|aperturesum";
const OTHER_VALUE: &str = "counts|rate|brightness|rv|vrad|radialvelocity|velocity|vel|mnvel|signal";

/// These can mean other things too: a pixel's coordinates, a temperature, a cycle's number.
const WEAK_TIME: [&str; 4] = ["t", "x", "epoch", "day"];
const WEAK_VALUE: [&str; 3] = ["m", "y", "x"];

const ERROR: [&str; 5] = ["error", "err", "uncertainty", "unc", "sigma"];

/// The filters that are recognised in titles such as `gmag`, `mag_V` and `W1_flux`.
const FILTERS: [&str; 23] = [
    "u", "b", "v", "g", "r", "i", "z", "y", "j", "h", "k", "ks", "rc", "ic", "bp", "rp", "w1",
    "w2", "w3", "w4", "nuv", "fuv", "zs",
];

/// The text in lower case, with only its letters and digits.
pub(super) fn simplify(text: &str) -> String {
    let letters = text.chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// A title, split from the unit in its brackets.
pub(super) struct Title<'a> {
    pub info: &'a ColumnInfo,
    /// The title without its unit, as it is written.
    bare: &'a str,
    /// Simplified, as is the unit.
    pub name: String,
    pub unit: String,
}

impl<'a> Title<'a> {
    fn new(info: &'a ColumnInfo) -> Self {
        let (bare, unit) = split_unit(&info.title);
        Self {
            info,
            bare,
            name: simplify(bare),
            unit: simplify(if unit.is_empty() { &info.unit } else { unit }),
        }
    }

    /// Whether a word of it is a kind of Julian date, as in `MJD_UTC` and `expMidptMJD`.
    fn mentions_julian_date(&self) -> bool {
        const NOT_THE_EPOCH: [&str; 11] = [
            "err", "start", "end", "ref", "first", "last", "peak", "min", "max", "disc", "delta",
        ];
        let mut words = self.bare.split(|letter: char| !letter.is_alphabetic());
        words.any(|word| word.to_lowercase().ends_with("jd"))
            && !NOT_THE_EPOCH.iter().any(|word| self.name.contains(word))
    }

    pub fn is_weak_time(&self) -> bool {
        WEAK_TIME.contains(&self.name.as_str()) && self.unit.is_empty()
    }

    pub fn is_weak_value(&self) -> bool {
        WEAK_VALUE.contains(&self.name.as_str()) && self.unit != "mag"
    }

    pub fn is_magnitude(&self) -> bool {
        MAGNITUDE
            .split('|')
            .chain(["m"])
            .any(|name| name == self.name)
            || self.unit == "mag"
            || self.info.ucd.starts_with("phot.mag")
            || self.filter_beside("mag").is_some()
    }

    /// The filter in a title that is a filter and `stem`, in either order, as it is written.
    fn filter_beside(&self, stem: &str) -> Option<String> {
        let is_filter = |rest: &&str| FILTERS.contains(rest);
        let letters = self.bare.chars().filter(|letter| letter.is_alphanumeric());
        match self.name.strip_suffix(stem).filter(is_filter) {
            Some(filter) => Some(letters.take(filter.len()).collect()),
            None => (self.name.strip_prefix(stem).filter(is_filter))
                .map(|_| letters.skip(stem.len()).collect()),
        }
    }
}

/// Fink puts a letter and a colon before each title.
fn split_unit(title: &str) -> (&str, &str) {
    let title = match title.as_bytes() {
        [b'a'..=b'z', b':', ..] => &title[2..],
        _ => title,
    };
    title.split_once(['(', '[']).unwrap_or((title, ""))
}

/// The titles of one table or record.
pub(super) struct Titles<'a> {
    pub all: Vec<Title<'a>>,
    /// The first column with each name.
    by_name: HashMap<String, usize>,
}

impl<'a> Titles<'a> {
    pub fn new(columns: &'a [ColumnInfo]) -> Self {
        let all: Vec<_> = columns.iter().map(Title::new).collect();
        let names = all.iter().map(|title| title.name.clone()).enumerate().rev();
        let named = names.filter(|(_, name)| !name.is_empty());
        let by_name = named.map(|(column, name)| (name, column)).collect();
        Self { all, by_name }
    }

    /// The columns with the names in `"a|b"`, in the order of the names.
    pub fn find_all(&self, names: &str) -> impl Iterator<Item = usize> {
        (names.split('|')).filter_map(|name| self.by_name.get(name).copied())
    }

    pub fn find(&self, names: &str) -> Option<usize> {
        self.find_all(names).next()
    }

    /// The column that the user names: exactly, or in another case, or by its number from 1.
    pub fn named(&self, name: &str) -> Option<usize> {
        let exactly = (self.all.iter()).position(|title| title.info.title.trim() == name);
        let numbered = || {
            let column = name.parse::<usize>().ok()?.checked_sub(1)?;
            (column < self.all.len()).then_some(column)
        };
        let loosely = || self.find(&simplify(split_unit(name).0));
        exactly.or_else(numbered).or_else(loosely)
    }

    /// The column that passes the test, if exactly one does.
    fn only(&self, test: impl Fn(&Title) -> bool) -> Option<usize> {
        let mut passing = (0..self.all.len()).filter(|&column| test(&self.all[column]));
        passing.next().filter(|_| passing.next().is_none())
    }

    /// The columns that may be the time, the likeliest first.
    pub fn times(&self) -> impl Iterator<Item = usize> {
        let reduced = (self.all.iter()).position(|title| origin_in(&title.name).is_some());
        (self.find("time").into_iter().chain(reduced))
            .chain(self.find_all(TIME))
            .chain(self.all.iter().position(Title::mentions_julian_date))
            .chain(self.only(|title| title.info.ucd.starts_with("time.epoch")))
            .chain(self.find_all(OTHER_TIME))
    }

    /// The column of a single band's own times, such as `mjd_g`.
    pub fn time_of_band(&self, band: &str) -> Option<usize> {
        let band = simplify(band);
        (TIME.split('|').chain(["time"]))
            .find_map(|stem| self.find(&format!("{stem}{band}|{band}{stem}")))
    }

    /// The columns of values. Several come with their bands; one alone has none. A column for
    /// which `is_usable` is false is passed over.
    pub fn values(&self, is_usable: impl Fn(usize) -> bool) -> Vec<(usize, String)> {
        let first = |names: &str| self.find_all(names).find(|&column| is_usable(column));
        let single = |column: Option<usize>| Some(vec![(column?, String::new())]);
        let by_filter = |filter_of: &dyn Fn(usize) -> Option<String>| {
            let columns =
                (0..self.all.len()).filter_map(|column| Some((column, filter_of(column)?)));
            let found: Vec<_> = columns
                .filter(|(column, _)| is_usable(*column))
                .take(FILTERS.len())
                .collect();
            if found.len() > 1 {
                Some(found)
            } else {
                single(found.first().map(|(column, _)| *column))
            }
        };
        // A filter's name alone is a magnitude only if it has its own error, as `V` has `V_err`.
        let bare_filter = |column: usize| {
            let Title { name, bare, .. } = &self.all[column];
            let is_filter = name != "y" && FILTERS.contains(&name.as_str());
            (is_filter && self.error_of_stem(name, column).is_some())
                .then(|| bare.trim().to_owned())
        };
        let by_ucd = |ucd: &str| {
            self.only(|title| {
                title.info.ucd.starts_with(ucd) && !title.info.ucd.contains("stat.error")
            })
        };
        single(["value", MAGNITUDE, FLUX].into_iter().find_map(first))
            .or_else(|| by_filter(&|column| self.all[column].filter_beside("mag")))
            .or_else(|| single(first(OTHER_VALUE)))
            .or_else(|| by_filter(&|column| self.all[column].filter_beside("flux")))
            .or_else(|| by_filter(&bare_filter))
            .or_else(|| single(by_ucd("phot.mag").or_else(|| by_ucd("phot.flux"))))
            .or_else(|| single(WEAK_VALUE.into_iter().find_map(first)))
            .unwrap_or_default()
    }

    /// The error of the column `value`. A title such as `error` counts only if it `is_only_value`.
    pub fn error(&self, value: usize, is_only_value: bool) -> Option<usize> {
        let title = &self.all[value];
        let with_filter = ["mag", "flux"].into_iter().find_map(|stem| {
            let filter = simplify(&title.filter_beside(stem)?);
            let infixed = ERROR
                .iter()
                .find_map(|affix| self.find(&format!("{stem}{affix}{filter}")));
            infixed.or_else(|| self.error_of_stem(&filter, value))
        });
        let shared = || {
            let stems = ["mag", "m"].into_iter().filter(|_| title.is_magnitude());
            let kind = title
                .info
                .ucd
                .split(';')
                .next()
                .filter(|kind| !kind.is_empty());
            (stems
                .filter_map(|stem| self.error_of_stem(stem, value))
                .next())
            .or_else(|| ERROR.into_iter().find_map(|name| self.find(name)))
            .or_else(|| self.find("errvel").filter(|_| title.name == "mnvel"))
            .or_else(|| {
                let kind = kind?;
                self.only(|other| {
                    other.info.ucd.contains("stat.error") && other.info.ucd.contains(kind)
                })
            })
        };
        (self.error_of_stem(&title.name, value).or(with_filter))
            .or_else(|| is_only_value.then(shared).flatten())
    }

    /// `Rmag` and `rmag` have the same name here, so the nearest match after `value` is preferred.
    fn error_of_stem(&self, stem: &str, value: usize) -> Option<usize> {
        let long = ERROR
            .iter()
            .flat_map(|affix| [format!("{stem}{affix}"), format!("{affix}{stem}")]);
        let short = ["e", "d", "er", "sig"].map(|prefix| format!("{prefix}{stem}"));
        let mut names = long
            .chain(short)
            .chain((stem == "vrad").then(|| "svrad".to_owned()));
        names.find_map(|name| {
            let first = self.find(&name)?;
            let after = (value + 1..self.all.len()).find(|&column| self.all[column].name == name);
            after.or(Some(first))
        })
    }
}

/// The Julian date that has been subtracted, by a simplified title such as `hjd2450000`,
/// `jd24000005` or `mjd50000`.
pub(super) fn origin_in(word: &str) -> Option<f64> {
    let (before, after) = word.split_once("jd")?;
    let digits = after.trim_matches(char::is_alphabetic);
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        None
    } else if before.ends_with('m') && digits.len() == 5 {
        Some(digits.parse::<f64>().ok()? + 2_400_000.5)
    } else {
        let (whole, fraction) = digits
            .split_at_checked(7)
            .filter(|_| digits.starts_with("24"))?;
        format!("{whole}.{fraction}0").parse().ok()
    }
}
