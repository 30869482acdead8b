//! Which cell of a row is what, and the observation that they make.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::value::{Error as WordError, StrDeserializer};

use super::time::{self, TimeEncoding, TimeParser};
use super::titles::{self, Title, Titles};
use super::{MAX_BAND_BYTES, ParseFailure, check_id, decimal_mark_of, number, position};
use crate::formats::datum::Datum;
use crate::formats::outcome::{BAD_FIELD, DecodeError, Skip, excerpt};
use crate::formats::{DecimalMark, FormatSettings, TimeFormat};
use crate::series::{DetectionHistory, Observation, Unit, Update};

/// Archives write 99.99 or −99 for the magnitude, or its error, of what was not detected.
const NO_MAGNITUDE: f64 = 90.0;

/// Some 27,000 years.
const MAX_DAYS: f64 = 1e7;

/// The bit of IRSA's `catflags` for a night of clouds or moonlight.
const BAD_NIGHT: u32 = 1 << 15;

/// Why a row gives no observation.
pub(in crate::formats) enum RowError {
    Skipped(Skip),
    Unreadable(DecodeError),
    /// The whole file may have been misunderstood.
    Ambiguous(DecodeError),
}

impl From<DecodeError> for RowError {
    fn from(error: DecodeError) -> Self {
        Self::Unreadable(error)
    }
}

/// A column, and whether a cell of it condemns its row.
type Warning<Column = usize> = (Column, fn(&str) -> bool);

#[derive(Clone)]
pub(in crate::formats) struct Layout {
    titles: Vec<String>,
    marks: Vec<DecimalMark>,
    time_parser: TimeParser,
    pub time: usize,
    pub value: usize,
    pub id: Option<usize>,
    error: Option<usize>,
    band: Option<usize>,
    field: Option<usize>,
    ra: Option<usize>,
    dec: Option<usize>,
    /// The unit of the value, and the factor that takes it there.
    measure: (Unit, f64),
    /// The columns with which Loopwatch's own output says all that an observation holds.
    unit: Option<usize>,
    reference_flux: Option<usize>,
    time_format: Option<usize>,
    time_frame: Option<usize>,
    variable_since: Option<usize>,
    earlier_non_detections: Option<usize>,
    warnings: Vec<Warning>,
}

impl Layout {
    /// The layout that the titles and the settings describe, or what is missing from it.
    pub fn new(written: &[impl AsRef<str>], settings: &FormatSettings) -> Result<Self, String> {
        let titles = Titles(
            written
                .iter()
                .map(|title| Title::new(title.as_ref()))
                .collect(),
        );
        let listed = || {
            let first = written.iter().take(20).map(|title| excerpt(title.as_ref()));
            first.collect::<Vec<_>>().join(", ")
        };
        let choose = |given: &Option<String>, usual: Option<usize>| match given {
            Some(name) => match titles.named(name) {
                None => Err(format!("there is no {} among {}", excerpt(name), listed())),
                named => Ok(named),
            },
            None => Ok(usual),
        };
        let missing = |what: &str| {
            format!(
                "none of {} is a usual name for the {what}: name it with --{what}-column or format.fields.{what}",
                listed()
            )
        };
        let fields = &settings.fields;
        let time = choose(&fields.time, titles.time())?.ok_or_else(|| missing("time"))?;
        let value = choose(&fields.value, titles.value(time))?.ok_or_else(|| missing("value"))?;
        let other = |usual: Option<usize>| usual.filter(|column| ![time, value].contains(column));
        let usual = |names| other(titles.find(names));

        let Title { name, unit, .. } = &titles.0[value];
        let measure = match name.as_str() {
            titles::MICROJANSKY => (Unit::DifferenceFlux, 1e3),
            name if titles::MAGNITUDE.contains(&name) || unit == "mag" => (Unit::Magnitude, 1.0),
            _ => (Unit::Unstated, 1.0),
        };
        let mut time_parser = TimeParser::of(settings.time);
        if time_parser.encoding == TimeEncoding::Guess {
            time_parser.encoding = titles.0[time].encoding().unwrap_or(TimeEncoding::Guess);
        }
        Ok(Self {
            titles: written
                .iter()
                .map(|title| title.as_ref().to_owned())
                .collect(),
            marks: vec![settings.decimal_mark; written.len()],
            time_parser,
            time,
            value,
            id: choose(&fields.object_id, usual(titles::ID))?,
            error: choose(&fields.error, other(titles.error(value)))?,
            band: choose(&fields.band, usual(titles::BAND))?,
            field: usual(titles::FIELD),
            ra: choose(&fields.ra, usual(titles::RA))?,
            dec: choose(&fields.dec, usual(titles::DEC))?,
            measure,
            unit: usual(&["unit"]),
            reference_flux: usual(&["referenceflux"]),
            time_format: usual(&["timeformat"]),
            time_frame: usual(&["timeframe"]),
            variable_since: usual(&["variablesince"]),
            earlier_non_detections: usual(&["earliernondetections"]),
            warnings: if settings.cuts.archive_flags {
                warnings(&titles, name)
            } else {
                Vec::new()
            },
        })
    }

    pub fn titles(&self) -> &[String] {
        &self.titles
    }

    /// Learns from some rows how numbers and dates are written, unless the settings say.
    pub fn learn(&mut self, rows: &[Vec<Cow<str>>]) {
        let cells = |column: usize| rows.iter().filter_map(move |row| Some(&**row.get(column)?));
        let numeric = [
            Some(self.time),
            Some(self.value),
            self.error,
            self.ra,
            self.dec,
            self.reference_flux,
            self.variable_since,
        ];
        let numeric = || numeric.into_iter().flatten();
        let overall = decimal_mark_of(numeric().flat_map(cells));
        for column in numeric() {
            if self.marks[column] == DecimalMark::Auto {
                self.marks[column] = decimal_mark_of(cells(column))
                    .or(overall)
                    .unwrap_or_default();
            }
        }
        let learnt = || time::is_day_first(cells(self.time));
        self.time_parser.is_day_first = self.time_parser.is_day_first.or_else(learnt);
    }

    /// `name` stands in for the id, if there is no column for one.
    pub fn read<'d>(
        &self,
        cell: impl Fn(usize) -> &'d Datum<'d>,
        name: Option<&str>,
        settings: &FormatSettings,
    ) -> Result<Update, RowError> {
        let number = |column: Option<usize>| {
            column.map_or(Ok(None), |column| self.number(column, cell(column)))
        };
        let word = |column: Option<usize>| cell(column?).name();

        let time_parser = parse_word::<TimeFormat>(word(self.time_format))
            .map_or(self.time_parser, TimeParser::of);
        let time = time_parser.days(cell(self.time), self.marks[self.time]);
        let time = time.map_err(|why| self.refuse(self.time, cell(self.time), why, "time"))?;
        if cell(self.value)
            .text()
            .is_some_and(|text| text.trim_start().starts_with(['<', '>']))
        {
            return Err(RowError::Skipped(Skip::UpperLimit));
        }
        let (time, value) = time
            .zip(number(Some(self.value))?)
            .ok_or(RowError::Skipped(Skip::NoValue))?;
        let error = number(self.error)?;
        let (unit, factor) = parse_word(word(self.unit)).map_or(self.measure, |unit| (unit, 1.0));

        let is_undetected =
            |magnitude: f64| unit == Unit::Magnitude && magnitude.abs() >= NO_MAGNITUDE;
        let rejects =
            |(column, is_bad): &Warning| cell(*column).name().is_some_and(|text| is_bad(&text));
        if is_undetected(value) || error.is_some_and(is_undetected) {
            return Err(RowError::Skipped(Skip::UpperLimit));
        } else if time.abs() > MAX_DAYS {
            return Err(RowError::Skipped(Skip::ImplausibleTime));
        } else if self.warnings.iter().any(rejects) {
            return Err(RowError::Skipped(Skip::Flagged));
        }

        let (own_id, band) = (word(self.id), word(self.band).unwrap_or_default());
        let id = settings
            .object_id
            .as_deref()
            .or(own_id.as_deref())
            .or(name.filter(|_| self.id.is_none()));
        let id = id.filter(|id| !id.is_empty());
        let id = id.ok_or_else(|| DecodeError::new(BAD_FIELD, "it has no `object_id`"))?;
        if band.len() > MAX_BAND_BYTES {
            let cause = format!("its band has more than {MAX_BAND_BYTES} bytes");
            return Err(DecodeError::new(BAD_FIELD, cause).into());
        }
        let error = error
            .filter(|error| *error > 0.0)
            .map(|error| error * factor);
        let field = word(self.field).map(|name| {
            name.parse()
                .unwrap_or_else(|_| crc32fast::hash(name.as_bytes()))
        });
        let observation = Observation {
            unit,
            field: field.unwrap_or(0),
            reference_flux: number(self.reference_flux)?,
            ..Observation::new(time, &band, value * factor, error)
        };
        let [ra, dec] = [self.ra, self.dec].map(|column| number(column).ok().flatten());
        let [since, earlier] = [self.variable_since, self.earlier_non_detections]
            .map(|column| number(column).ok().flatten());
        let history = since
            .filter(|since| *since > 0.0 && *since <= MAX_DAYS)
            .map(|first_detection| DetectionHistory {
                first_detection,
                earlier_non_detections: earlier.map_or(0, |count| count as u32),
            });
        Ok(Update {
            position: position(ra, dec),
            time_frame: parse_word(word(self.time_frame)).unwrap_or_default(),
            history,
            ..Update::new(check_id(id, settings.limits)?, vec![observation])
        })
    }

    fn number(&self, column: usize, cell: &Datum) -> Result<Option<f64>, RowError> {
        let number = match cell {
            Datum::Text(text) => number::parse(text, self.marks[column]),
            Datum::Null | Datum::Integer(_) | Datum::Number(_) => Ok(cell.number()),
            _ => Err(ParseFailure::Invalid),
        };
        number.map_err(|why| self.refuse(column, cell, why, "number"))
    }

    fn refuse(&self, column: usize, cell: &Datum, why: ParseFailure, wanted: &str) -> RowError {
        let text = cell.text().map_or("what stands".to_owned(), excerpt);
        let error = |problem: &str| {
            DecodeError::new(
                BAD_FIELD,
                format!("{text} in {} {problem}", excerpt(&self.titles[column])),
            )
        };
        match why {
            ParseFailure::Invalid => RowError::Unreadable(error(&format!("is not a {wanted}"))),
            ParseFailure::Ambiguous(advice) => RowError::Ambiguous(error(advice)),
        }
    }
}

/// One of an enum's names.
fn parse_word<T: for<'de> Deserialize<'de>>(word: Option<Cow<str>>) -> Option<T> {
    T::deserialize(StrDeserializer::<WordError>::new(&word?)).ok()
}

/// The archives' own marks of a bad measurement: IRSA's, ASAS-SN's, AAVSO's and ATLAS's.
fn warnings(titles: &Titles, value: &str) -> Vec<Warning> {
    let marks: [Warning<&str>; 4] = [
        ("catflags", |flags| {
            flags.parse().is_ok_and(|flags: u32| flags & BAD_NIGHT != 0)
        }),
        ("quality", |quality| quality == "B"),
        ("validationflag", |flag| flag == "T"),
        ("err", |code| code != "0"),
    ];
    let known = marks
        .into_iter()
        .filter(|(title, _)| *title != "err" || value == titles::MICROJANSKY);
    let found = known.filter_map(|(title, is_bad)| Some((titles.find(&[title])?, is_bad)));
    found
        .filter(|(column, _)| {
            Some(*column) != titles.find(&[value]).and_then(|value| titles.error(value))
        })
        .collect()
}
