//! Checks a file's layout against its first rows, so that no column is misread in silence.

use std::collections::HashSet;

use super::cuts::is_sentinel;
use super::description::Quantity;
use super::finder::listed;
use super::layout::{Layout, Measurement};
use super::number;
use super::schema::{Sample, TableSchema, quantile};
use super::time::MJD_ZERO;
use super::time_column::RECENT_MJDS;
use super::titles::Titles;
use crate::formats::FormatSettings;
use crate::formats::datum::Datum;
use crate::formats::outcome::excerpt;

/// Fewer rows say nothing about the usual size of a column's numbers.
const MIN_ROWS: usize = 5;

/// From the Sun to beyond the deepest image, with room for instrumental magnitudes.
const PLAUSIBLE_MAGNITUDES: std::ops::Range<f64> = -40.0..45.0;

/// A value such as 99.99 means "missing" if it is this many times the spread of the others away from
/// them. No real flare or eclipse is both so far out and written with only nines.
const SENTINEL_SPREADS: f64 = 5.0;

/// An untitled third column is no error if it is this many times the whole range of the values. In a
/// constant star's light curve it is about a fifth of that range.
const MAX_ERROR_OVER_RANGE: f64 = 5.0;

impl Layout {
    /// Checks what was guessed, and fixes the format of the times for the rest of the file.
    ///
    /// # Errors
    /// With what is doubtful, and the flag that settles it.
    pub fn check(
        &mut self,
        schema: &TableSchema,
        sample: Sample,
        settings: &FormatSettings,
    ) -> Result<(), String> {
        if !schema.is_order_known {
            self.check_guesses(schema, sample, settings)?;
        }
        for measurement in &mut self.measurements {
            let numbers = |column: usize| sample.numbers(column, self.marks[column]);
            // Loopwatch's own output says how each row is to be read.
            if self.time_format.is_none() {
                measurement
                    .time
                    .fix_format(&numbers(measurement.time.column))?;
                let mut values = numbers(measurement.value);
                values.retain(|value| !is_sentinel(*value));
                measurement.ordinary_values = ordinary_range(&values);
                if measurement.quantity == Quantity::Magnitude && settings.fields.value.is_none() {
                    check_magnitudes(&values, &self.titles[measurement.value], schema)?;
                }
            }
        }
        Ok(())
    }

    /// What the user should look at, although the file can be read.
    pub fn warnings(
        &self,
        schema: &TableSchema,
        sample: Sample,
        is_whole: bool,
        settings: &FormatSettings,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        let used = self.used_columns();
        let titles = Titles::new(&schema.columns);
        let flags = titles.find_all("flag|flags|quality|qualityflag|mask|dq");
        for column in flags.filter(|column| !used.contains(column) || !self.is_archive()) {
            if sample
                .numbers(column, self.marks[column])
                .iter()
                .any(|flag| *flag != 0.0)
            {
                warnings.push(format!(
                    "the meaning of {} is not known, so no row is left out for it",
                    excerpt(&self.titles[column])
                ));
            }
        }
        for column in [self.ra, self.dec].into_iter().flatten() {
            let is_unreadable = |text: &&str| number::parse(text, self.marks[column]).is_err();
            if let Some(text) = sample.texts(column).find(is_unreadable) {
                warnings.push(format!(
                    "{} in {} is not a number of degrees, so its row has no position",
                    excerpt(text),
                    excerpt(&self.titles[column])
                ));
            }
        }
        if let Some(id) = self.id.filter(|_| is_whole && settings.object_id.is_none()) {
            let ids: HashSet<_> = sample.cells(id).filter_map(Datum::name).collect();
            if ids.len() > MIN_ROWS && ids.len() == sample.cells(self.main_columns()[0]).count() {
                warnings.push(format!(
                    "each row has its own {}: if all are of one object, give --object-id",
                    excerpt(&self.titles[id])
                ));
            }
        }
        warnings
    }

    fn used_columns(&self) -> Vec<usize> {
        let of_measurement = |each: &Measurement| {
            let cuts: Vec<_> = each.cuts.iter().map(|(column, ..)| Some(*column)).collect();
            [Some(each.time.column), Some(each.value), each.error]
                .into_iter()
                .chain(cuts)
        };
        let shared = [self.id, self.band, self.field, self.ra, self.dec];
        (self
            .measurements
            .iter()
            .flat_map(of_measurement)
            .chain(shared)
            .flatten())
        .collect()
    }

    /// A weak title, or a column's place, is enough only if no other column could be meant.
    fn check_guesses(
        &self,
        schema: &TableSchema,
        sample: Sample,
        settings: &FormatSettings,
    ) -> Result<(), String> {
        let (titles, fields) = (Titles::new(&schema.columns), &settings.fields);
        let numbers = |column: usize| sample.numbers(column, self.marks[column]);
        let [time, value] = self.main_columns();
        let is_time_guessed = fields.time.is_none()
            && !self.is_archive()
            && (schema.is_positional || titles.all[time].is_weak_time())
            && !are_dates(&numbers(time));
        let is_value_guessed =
            fields.value.is_none() && (schema.is_positional || titles.all[value].is_weak_value());
        // Whoever names the value of an untitled table has seen that the time comes first.
        let (what, column) = match (is_value_guessed, is_time_guessed) {
            (true, _) => ("value", value),
            (_, true) if !schema.is_positional && !numbers(time).is_empty() => ("time", time),
            _ => return Ok(()),
        };
        let used = self.used_columns();
        let is_index = |column: usize| {
            matches!(
                titles.all[column].name.as_str(),
                "" | "index" | "unnamed0" | "recno"
            )
        };
        let mut others =
            (0..titles.all.len()).filter(|column| !used.contains(column) && !is_index(*column));
        let (times, values) = (numbers(time), numbers(value));
        let errors = self.measurements[0]
            .error
            .map(numbers)
            .filter(|_| schema.is_positional && fields.error.is_none());
        let doubt = if others.any(|column| 2 * numbers(column).len() > sample.0.len()) {
            "other columns hold numbers too"
        } else if is_value_guessed
            && values.len() >= MIN_ROWS
            && are_dates(&values)
            && values.is_sorted()
            && !are_dates(&times)
        {
            "its numbers look like dates"
        } else if errors.is_some_and(|errors| !are_errors(&errors, &values)) {
            "the column after it does not look like its error"
        } else {
            return Ok(());
        };
        Err(if schema.is_positional {
            let first = sample.0.first().into_iter().flatten().take(12);
            let first: Vec<_> = first
                .map(|cell| excerpt(&cell.name().unwrap_or_default()))
                .collect();
            format!(
                "it has no titles, and column {} may not be the value, since {doubt}; its first row is {}: give the columns' numbers with --time-column, --value-column and --error-column",
                column + 1,
                first.join(", ")
            )
        } else {
            format!(
                "{} may not be the {what}, since {doubt}; the columns are {}: name it with --{what}-column or format.fields.{what}",
                excerpt(&self.titles[column]),
                listed(schema)
            )
        })
    }
}

/// Whether the numbers are MJDs or Julian dates of recent decades.
fn are_dates(numbers: &[f64]) -> bool {
    let is_date =
        |number: f64| RECENT_MJDS.contains(&number) || RECENT_MJDS.contains(&(number - MJD_ZERO));
    [0.1, 0.9]
        .into_iter()
        .all(|share| quantile(numbers, share).is_some_and(is_date))
}

fn are_errors(errors: &[f64], values: &[f64]) -> bool {
    let (Some(low), Some(typical), Some(least), Some(most)) = (
        quantile(errors, 0.25),
        quantile(errors, 0.5),
        quantile(values, 0.0),
        quantile(values, 1.0),
    ) else {
        return true;
    };
    errors.len() < MIN_ROWS
        || (low >= 0.0 && (least == most || typical <= MAX_ERROR_OVER_RANGE * (most - least)))
}

fn check_magnitudes(values: &[f64], title: &str, schema: &TableSchema) -> Result<(), String> {
    // Some archives write 100 for a magnitude that is missing.
    let values: Vec<_> = values
        .iter()
        .copied()
        .filter(|value| *value != 100.0)
        .collect();
    match quantile(&values, 0.5) {
        Some(typical) if !PLAUSIBLE_MAGNITUDES.contains(&typical) => Err(format!(
            "{} has values such as {typical}, which are no magnitudes; the columns are {}: name another with --value-column, or change this one's title",
            excerpt(title),
            listed(schema)
        )),
        _ => Ok(()),
    }
}

fn ordinary_range(values: &[f64]) -> (f64, f64) {
    match quantile(values, 0.02).zip(quantile(values, 0.98)) {
        Some((low, high)) if values.len() >= MIN_ROWS => {
            let margin = SENTINEL_SPREADS * (high - low);
            (low - margin, high + margin)
        }
        _ => (-998.0, f64::INFINITY),
    }
}
