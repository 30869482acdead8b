//! The observations that a row makes.

use std::borrow::Cow;
use std::f64::consts::LN_10;

use serde::Deserialize;
use serde::de::value::{Error as WordError, StrDeserializer};

use super::cell::{MAX_BAND_BYTES, ParseFailure, check_id, field_number, is_blank, position};
use super::cuts::{is_sentinel, rejects, truth};
use super::description::{Quantity, Reference};
use super::layout::{Layout, Measurement};
use super::number;
use super::time_column::TimeCell;
use crate::formats::FormatSettings;
use crate::formats::datum::Datum;
use crate::formats::outcome::{BAD_FIELD, DecodeError, Skip, excerpt};
use crate::series::{DetectionHistory, Observation, TimeFrame, Unit, Update, nanojansky};

/// Archives write 99.99 or −99 for the magnitude, or its error, of what was not detected.
const NO_MAGNITUDE: f64 = 90.0;

/// Some 27,000 years.
const MAX_DAYS: f64 = 1e7;

/// A reference source farther away than this, in arcseconds, is a neighbour. ZTF's packets are read
/// with the same limit.
const MAX_REFERENCE_DISTANCE: f64 = 1.5;

/// A magnitude's error over the relative error of its flux: 2.5 / ln 10.
const MAGNITUDES_PER_RELATIVE_FLUX: f64 = 2.5 / LN_10;

/// Why a measurement gives no observation.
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

impl From<Skip> for RowError {
    fn from(skip: Skip) -> Self {
        Self::Skipped(skip)
    }
}

/// Gives a row's cell by its column.
type CellOf<'f, 'd> = &'f dyn Fn(usize) -> &'d Datum<'d>;

impl Layout {
    /// Whether the row's cells are lists, with an item for each epoch.
    pub fn has_lists<'d>(&self, cell: impl Fn(usize) -> &'d Datum<'d>) -> bool {
        (self.measurements.iter()).any(|each| matches!(cell(each.time.column), Datum::List(_)))
    }

    /// Gives `each` the update of every measurement in a row, each with one observation. `name` is
    /// the id if the table gives none.
    pub fn read<'d, E>(
        &mut self,
        cell: impl Fn(usize) -> &'d Datum<'d>,
        name: Option<&str>,
        settings: &FormatSettings,
        mut each: impl FnMut(Result<Update, RowError>) -> Result<(), E>,
    ) -> Result<(), E> {
        for index in 0..self.measurements.len() {
            let Measurement {
                time, value, error, ..
            } = &self.measurements[index];
            let Datum::List(times) = cell(time.column) else {
                each(self.observe(index, &cell, name, settings))?;
                continue;
            };
            let is_uneven = |column: &usize| match cell(*column) {
                Datum::List(items) => items.len() != times.len(),
                other => column == value && *other != Datum::Null,
            };
            if let Some(column) = [Some(*value), *error].into_iter().flatten().find(is_uneven) {
                let cause = format!(
                    "{} is not a list as long as that of the times",
                    excerpt(&self.titles[column])
                );
                each(Err(DecodeError::new(BAD_FIELD, cause).into()))?;
                continue;
            }
            for epoch in 0..times.len() {
                let item = |column| match cell(column) {
                    Datum::List(items) => items.get(epoch).unwrap_or(&Datum::Null),
                    shared => shared,
                };
                each(self.observe(index, &item, name, settings))?;
            }
        }
        Ok(())
    }

    fn observe(
        &mut self,
        index: usize,
        cell: CellOf,
        name: Option<&str>,
        settings: &FormatSettings,
    ) -> Result<Update, RowError> {
        let time = self.time(index, cell)?;
        let measurement = &self.measurements[index];
        for &(column, test, skip) in &measurement.cuts {
            if rejects(test, cell(column), self.marks[column], settings) {
                return Err(skip.into());
            }
        }
        let (value, error, unit) = self.value(measurement, cell)?;
        let (time, time_frame) = match time {
            TimeCell::Days(days, frame) if days.abs() <= MAX_DAYS => (days, frame),
            TimeCell::Blank => return Err(Skip::NoValue.into()),
            _ => return Err(Skip::ImplausibleTime.into()),
        };

        let word = |column: Option<usize>| cell(column?).name();
        let own_id = word(self.id);
        let fallback = self
            .default_id
            .as_deref()
            .or(name)
            .filter(|_| self.id.is_none());
        let id = settings
            .object_id
            .as_deref()
            .or(own_id.as_deref())
            .or(fallback);
        let id = id.filter(|id| !id.is_empty());
        let id = id.ok_or_else(|| DecodeError::new(BAD_FIELD, "it has no `object_id`"))?;
        let own_band = word(self.band);
        let band = match (measurement.band.as_str(), &own_band) {
            ("", Some(band)) => self.band_name(band),
            ("", None) => &self.default_band,
            (band, _) => band,
        };
        if band.len() > MAX_BAND_BYTES {
            let cause = format!("its band has more than {MAX_BAND_BYTES} bytes");
            return Err(DecodeError::new(BAD_FIELD, cause).into());
        }
        let observation = Observation {
            unit,
            field: word(self.field).map_or(self.default_field, |name| field_number(&name)),
            reference_flux: self.reference_flux(measurement, value, cell)?,
            ..Observation::new(time, band, value, error)
        };
        let [ra, dec] = [self.ra, self.dec].map(|column| self.number(column, cell).ok().flatten());
        let [since, earlier] = [self.variable_since, self.earlier_non_detections]
            .map(|column| self.number(column, cell).ok().flatten());
        let history = since
            .filter(|since| *since > 0.0 && *since <= MAX_DAYS)
            .map(|first_detection| DetectionHistory {
                first_detection,
                earlier_non_detections: earlier.map_or(0, |count| count as u32),
            });
        Ok(Update {
            history,
            position: position(ra, dec).or(self.default_position),
            time_frame,
            ..Update::new(check_id(id, settings.limits)?, vec![observation])
        })
    }

    fn time(&mut self, index: usize, cell: CellOf) -> Result<TimeCell, RowError> {
        if let Some(column) = self.refuse_negative
            && self
                .number(Some(column), cell)?
                .is_some_and(|number| number < 0.0)
        {
            let why = ParseFailure::Ambiguous(self.archive.refuse_negative.1);
            return Err(self.refuse(column, cell(column), why, "time"));
        }
        let own_format = parse_word(self.time_format.and_then(|column| cell(column).name()));
        let own_frame: Option<TimeFrame> =
            parse_word(self.time_frame.and_then(|column| cell(column).name()));
        let time = &mut self.measurements[index].time;
        let column = time.column;
        match (
            time.read(
                cell(column),
                time.time_of_day.map(cell),
                self.marks[column],
                own_format,
            ),
            own_frame,
        ) {
            (Ok(TimeCell::Days(days, _)), Some(frame)) => {
                time.set_last_frame(frame);
                Ok(TimeCell::Days(days, frame))
            }
            (read, _) => read.map_err(|why| self.refuse(column, cell(column), why, "time")),
        }
    }

    /// The value, its error and their unit.
    fn value(
        &self,
        measurement: &Measurement,
        cell: CellOf,
    ) -> Result<(f64, Option<f64>, Unit), RowError> {
        let column = measurement.value;
        let text = cell(column).text().unwrap_or_default();
        if text.trim_start().starts_with(['<', '>']) {
            return Err(Skip::UpperLimit.into());
        }
        let (value, attached_error) =
            match (self.number(Some(column), cell), number::split_error(text)) {
                (Err(_), Some((value, error))) => {
                    let parse = |text| {
                        number::parse(text, self.marks[column])
                            .map_err(|why| self.refuse(column, cell(column), why, "number"))
                    };
                    (parse(value)?, parse(error)?)
                }
                (value, _) => (value?, None),
            };
        let value = value.ok_or(Skip::NoValue)?;
        let error = self.number(measurement.error, cell)?.or(attached_error);
        let own_unit = parse_word(self.unit.and_then(|column| cell(column).name()));
        let is_magnitude = match own_unit {
            Some(unit) => unit == Unit::Magnitude,
            None => matches!(
                measurement.quantity,
                Quantity::Magnitude | Quantity::SignedMagnitude(_)
            ),
        };
        let (low, high) = measurement.ordinary_values;
        // Among several objects, or among integer fluxes, such a value can be real, and then has an error.
        let may_be_real = (self.id.is_some() || matches!(measurement.quantity, Quantity::Flux(_)))
            && error.is_some_and(|error| error > 0.0 && !is_sentinel(error));
        let is_undetected = |magnitude: f64| is_magnitude && magnitude.abs() >= NO_MAGNITUDE;
        if is_undetected(value) || error.is_some_and(is_undetected) {
            return Err(Skip::UpperLimit.into());
        } else if !may_be_real
            && !(low..=high).contains(&value)
            && (is_sentinel(value) || (is_magnitude && value == 0.0))
        {
            return Err(Skip::NoValue.into());
        }
        let error = error.filter(|error| *error > 0.0);
        let in_nanojansky = |unit: f64| {
            (
                value * unit,
                error.map(|error| error * unit),
                Unit::DifferenceFlux,
            )
        };
        let converted = match (own_unit, measurement.quantity) {
            (Some(unit), _) => (value, error, unit),
            (_, Quantity::Unstated) => (value, error, Unit::Unstated),
            (_, Quantity::Magnitude) => {
                let ratio = self
                    .number(measurement.signal_to_noise, cell)?
                    .filter(|ratio| *ratio > 0.0);
                (
                    value,
                    error.or(ratio.map(|ratio| MAGNITUDES_PER_RELATIVE_FLUX / ratio)),
                    Unit::Magnitude,
                )
            }
            (_, Quantity::Flux(unit)) => in_nanojansky(unit),
            (_, Quantity::FluxWithZeroPoint(column)) => {
                in_nanojansky(self.flux_of_magnitude(column, cell)?.ok_or(Skip::NoValue)?)
            }
            (_, Quantity::SignedMagnitude(_)) if value <= 0.0 => return Err(Skip::NoValue.into()),
            (_, Quantity::SignedMagnitude(column)) => {
                let size = nanojansky(value);
                let error = error.map(|error| size * error / MAGNITUDES_PER_RELATIVE_FLUX);
                (self.sign(column, cell)? * size, error, Unit::DifferenceFlux)
            }
        };
        if converted.0.is_finite() {
            Ok(converted)
        } else {
            Err(Skip::NoValue.into())
        }
    }

    /// A row with no sign is a non-detection, and its magnitude is the limit.
    fn sign(&self, column: usize, cell: CellOf) -> Result<f64, RowError> {
        let word = cell(column)
            .name()
            .unwrap_or_default()
            .to_lowercase()
            .replace('−', "-");
        match (truth(cell(column)), word.as_str()) {
            (Some(true), _) | (_, "+" | "+1" | "+ve" | "positive" | "pos") => Ok(1.0),
            (Some(false), _) | (_, "-" | "-1" | "-1.0" | "-1,0" | "-ve" | "negative" | "neg") => {
                Ok(-1.0)
            }
            (_, word) if is_blank(word) || matches!(word, "limit" | "nan") => {
                Err(Skip::UpperLimit.into())
            }
            _ => Err(self.refuse(column, cell(column), ParseFailure::Invalid, "sign")),
        }
    }

    /// `difference` is the value in nanojansky.
    fn reference_flux(
        &self,
        measurement: &Measurement,
        difference: f64,
        cell: CellOf,
    ) -> Result<Option<f64>, RowError> {
        let less_difference = |total: Option<f64>| total.map(|total| total - difference);
        Ok(match measurement.reference {
            None => None,
            Some(Reference::Flux(column)) => self.number(Some(column), cell)?,
            Some(Reference::TotalFlux(column)) => less_difference(self.number(Some(column), cell)?),
            Some(Reference::TotalMagnitude(column)) => {
                less_difference(self.flux_of_magnitude(column, cell)?)
            }
            Some(Reference::NearestSource {
                magnitude,
                distance,
            }) => {
                let distance = self.number(Some(distance), cell)?;
                let is_near = distance
                    .is_some_and(|distance| (0.0..=MAX_REFERENCE_DISTANCE).contains(&distance));
                self.flux_of_magnitude(magnitude, cell)?.filter(|_| is_near)
            }
        })
    }

    /// The flux in nanojansky of the AB magnitude in a column. None for a sentinel.
    fn flux_of_magnitude(&self, column: usize, cell: CellOf) -> Result<Option<f64>, RowError> {
        let magnitude = self.number(Some(column), cell)?;
        Ok(magnitude
            .filter(|magnitude| *magnitude > 0.0 && *magnitude < NO_MAGNITUDE)
            .map(nanojansky))
    }

    /// ZTF's 1 and `ZTF_g` are both its packets' `g`.
    fn band_name<'b>(&self, written: &'b str) -> &'b str {
        let names = self.archive.numbered_bands;
        let numbered = (1..).zip(names).find(|(number, name)| {
            written.parse() == Ok(f64::from(*number))
                || written.strip_prefix("ZTF_") == Some(**name)
        });
        numbered.map_or(written, |(_, name)| name)
    }

    fn number(&self, column: Option<usize>, cell: CellOf) -> Result<Option<f64>, RowError> {
        let Some(column) = column else {
            return Ok(None);
        };
        number::of_cell(cell(column), self.marks[column])
            .map_err(|why| self.refuse(column, cell(column), why, "number"))
    }

    fn refuse(&self, column: usize, cell: &Datum, why: ParseFailure, wanted: &str) -> RowError {
        let text = cell
            .name()
            .map_or("the cell".to_owned(), |text| excerpt(&text));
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
