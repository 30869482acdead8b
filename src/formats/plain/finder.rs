//! Works out a table's layout from its titles, its metadata and the settings.

use super::archives::{ARCHIVES, COMMON_CUTS};
use super::cell::is_blank;
use super::description::{ARCHIVE, Archive, Cut, MeasurementColumns, Quantity, Reference};
use super::layout::{Layout, Measurement};
use super::number::decimal_mark_of;
use super::schema::{Sample, TableSchema};
use super::time::looks_like_time;
use super::time_column::TimeColumn;
use super::titles::{self, Titles};
use crate::formats::datum::Datum;
use crate::formats::outcome::{Skip, excerpt};
use crate::formats::{DecimalMark, FormatSettings};

/// The most titles that a message lists.
const MAX_LISTED: usize = 40;

impl Layout {
    /// The layout that the titles and the settings describe, or what is missing from it. `sample`
    /// may be empty.
    pub fn new(
        schema: &TableSchema,
        sample: Sample,
        settings: &FormatSettings,
    ) -> Result<Self, String> {
        let titles = Titles::new(&schema.columns);
        let archive = ARCHIVES.iter().find(|archive| {
            archive.has.iter().all(|names| titles.find(names).is_some())
                && titles.find(archive.lacks).is_none()
                && (archive.extension.is_empty() || archive.extension == schema.extension)
        });
        let finder = ColumnFinder {
            schema,
            titles,
            archive: archive.unwrap_or(&ARCHIVE),
            sample,
            settings,
        };
        let (titles, archive, fields) = (&finder.titles, finder.archive, &settings.fields);

        let measurements = finder.measurements()?;
        let is_free = |column: &usize| {
            (measurements.iter()).all(|each| ![each.time.column, each.value].contains(column))
        };
        let usual = |names| titles.find(names).filter(is_free);
        let choose = |given, names| Ok::<_, String>(finder.named(given)?.or(usual(names)));
        let band = choose(&fields.band, titles::BAND)?;
        let own_bands = measurements.iter().filter(|each| !each.band.is_empty());
        if let Some(band) =
            band.filter(|_| own_bands.count() > 1 && archive.measurements.is_empty())
        {
            return Err(format!(
                "it has a column of bands, {}, and also a value for each of several bands among {}: choose one with --value-column or format.fields.value",
                excerpt(&schema.columns[band].title),
                listed(schema)
            ));
        }
        Ok(Self {
            titles: schema
                .columns
                .iter()
                .map(|column| column.title.clone())
                .collect(),
            archive,
            marks: finder.decimal_marks(&measurements),
            id: choose(&fields.object_id, archive.id.unwrap_or(titles::ID))?,
            band,
            field: usual(archive.field.unwrap_or(titles::FIELD)),
            ra: choose(&fields.ra, titles::RA)?,
            dec: choose(&fields.dec, titles::DEC)?,
            refuse_negative: titles.find(archive.refuse_negative.0),
            unit: usual("unit"),
            time_format: usual("timeformat"),
            time_frame: usual("timeframe"),
            variable_since: usual("variablesince"),
            earlier_non_detections: usual("earliernondetections"),
            default_id: schema.object_id.clone(),
            default_band: schema.band.clone().unwrap_or_default(),
            default_position: schema.position,
            default_field: 0,
            measurements,
        })
    }
}

/// The titles, for a message.
pub(super) fn listed(schema: &TableSchema) -> String {
    let first = schema.columns.iter().take(MAX_LISTED);
    let first: Vec<_> = first.map(|column| excerpt(&column.title)).collect();
    first.join(", ")
        + if schema.columns.len() > MAX_LISTED {
            ", ..."
        } else {
            ""
        }
}

/// All that decides which column is what.
struct ColumnFinder<'a> {
    schema: &'a TableSchema,
    titles: Titles<'a>,
    archive: &'static Archive,
    sample: Sample<'a>,
    settings: &'a FormatSettings,
}

impl ColumnFinder<'_> {
    /// The column that a setting names, if it names one.
    fn named(&self, name: &Option<String>) -> Result<Option<usize>, String> {
        let Some(name) = name else { return Ok(None) };
        let missing = || {
            format!(
                "there is no {} among {}",
                excerpt(name),
                listed(self.schema)
            )
        };
        self.titles.named(name).map(Some).ok_or_else(missing)
    }

    fn missing(&self, what: &str) -> String {
        format!(
            "none of {} is a usual name for the {what}: name it with --{what}-column or format.fields.{what}",
            listed(self.schema)
        )
    }

    /// How many of the sampled cells of a column are numbers or dates.
    fn filled(&self, column: usize) -> usize {
        let is_filled = |cell: &&Datum| match cell {
            Datum::Text(text) => looks_like_time(text),
            cell => cell.number().is_some() || matches!(cell, Datum::Instant(_)),
        };
        self.sample.cells(column).filter(is_filled).count()
    }

    /// The likeliest column of times, unless another has twice as many.
    fn time(&self) -> Result<usize, String> {
        if let Some(named) = self.named(&self.settings.fields.time)? {
            return Ok(named);
        }
        let candidates = self
            .titles
            .find_all(self.archive.time)
            .chain(self.titles.times());
        let candidates: Vec<_> = candidates
            .map(|column| (column, self.filled(column)))
            .collect();
        let is_strong = |(column, _): &&(usize, usize)| !self.titles.all[*column].is_weak_time();
        let most = candidates
            .iter()
            .filter(is_strong)
            .map(|(_, filled)| *filled)
            .max();
        let chosen = candidates
            .iter()
            .find(|(_, filled)| 2 * filled >= most.unwrap_or(0));
        chosen
            .map(|(column, _)| *column)
            .ok_or_else(|| self.missing("time"))
    }

    fn time_column(&self, column: usize) -> TimeColumn {
        // The comments may be about another column of times.
        let is_alone = self
            .titles
            .times()
            .all(|other| other == column || !self.titles.all[other].name.contains("jd"));
        let notes = if is_alone { &self.schema.notes } else { "" };
        let mut time = TimeColumn::new(
            column,
            &self.titles.all[column],
            self.archive,
            notes,
            self.sample,
            self.settings,
        );
        let has_clock_times =
            |column: usize| self.sample.texts(column).any(|text| text.contains(':'));
        if !has_clock_times(column) {
            let mut clocks = self.titles.find_all(titles::TIME_OF_DAY);
            time.time_of_day =
                clocks.find(|&other| has_clock_times(other) && self.filled(other) == 0);
        }
        time
    }

    fn cuts(&self, own: &[Cut], error: Option<usize>) -> Vec<Cut<usize>> {
        let all = own.iter().chain(self.archive.cuts).chain(COMMON_CUTS);
        let wanted =
            all.filter(|(_, _, skip)| self.settings.cuts.archive_flags || *skip != Skip::Flagged);
        let found =
            wanted.filter_map(|&(names, test, skip)| Some((self.titles.find(names)?, test, skip)));
        found
            .filter(|(column, _, skip)| Some(*column) != error || *skip != Skip::Flagged)
            .collect()
    }

    fn measurements(&self) -> Result<Vec<Measurement>, String> {
        let (fields, time) = (&self.settings.fields, self.time()?);
        let (value, error) = (self.named(&fields.value)?, self.named(&fields.error)?);
        let described = self
            .archive
            .measurements
            .iter()
            .filter_map(|columns| self.described(columns, time));
        let mut found: Vec<_> = described
            .filter(|each| value.is_none_or(|value| value == each.value))
            .collect();
        if self.archive.leftmost_only {
            found.sort_by_key(|each| each.value);
            found.truncate(1);
        }
        if found.is_empty() {
            let values = match value {
                Some(value) => vec![(value, String::new())],
                None => self.usual_values(time),
            };
            let is_alone = values.len() == 1;
            found.extend(
                values
                    .into_iter()
                    .map(|(value, band)| self.usual(time, value, band, is_alone)),
            );
        }
        match (&mut found[..], error) {
            ([], _) => return Err(self.missing("value")),
            ([only], Some(_)) => only.error = error,
            (_, Some(_)) => {
                return Err(format!(
                    "it has values for several bands among {}, so --error-column needs --value-column",
                    listed(self.schema)
                ));
            }
            (_, None) => {}
        }
        Ok(found)
    }

    /// A column that is empty, or that repeats a catalogue's magnitude, gives way to one that varies.
    fn usual_values(&self, time: usize) -> Vec<(usize, String)> {
        let varies = |column: usize| {
            let mut cells = self
                .sample
                .cells(column)
                .filter(|cell| !cell.text().is_some_and(is_blank));
            cells
                .next()
                .is_some_and(|first| cells.any(|cell| cell != first && cell.name().is_some()))
        };
        let all = self.titles.values(|column| column != time);
        if all
            .iter()
            .any(|(column, _)| varies(*column) || self.titles.all[*column].name == "value")
        {
            return all;
        }
        let is_strong = |column: usize| !self.titles.all[column].is_weak_value();
        let varying = self
            .titles
            .values(|column| column != time && is_strong(column) && varies(column));
        if varying.is_empty() { all } else { varying }
    }

    /// A measurement that is known only by its title.
    fn usual(&self, time: usize, value: usize, band: String, is_alone: bool) -> Measurement {
        let own_time = self
            .titles
            .time_of_band(&band)
            .filter(|_| !is_alone && self.settings.fields.time.is_none());
        let error = self
            .titles
            .error(value, is_alone)
            .filter(|error| ![time, value].contains(error));
        Measurement {
            band,
            time: self.time_column(own_time.unwrap_or(time)),
            value,
            error,
            signal_to_noise: None,
            quantity: if self.titles.all[value].is_magnitude() {
                Quantity::Magnitude
            } else {
                Quantity::Unstated
            },
            reference: self.titles.find("referenceflux").map(Reference::Flux),
            cuts: self.cuts(&[], error),
            ordinary_values: (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// An archive's measurement, if the table has its columns.
    fn described(&self, columns: &MeasurementColumns, time: usize) -> Option<Measurement> {
        let find = |names| self.titles.find(names);
        let value = find(columns.value)?;
        let quantity = match columns.quantity {
            Quantity::Unstated => Quantity::Unstated,
            Quantity::Magnitude => Quantity::Magnitude,
            Quantity::Flux(unit) => Quantity::Flux(unit),
            Quantity::FluxWithZeroPoint(names) => Quantity::FluxWithZeroPoint(find(names)?),
            Quantity::SignedMagnitude(names) => Quantity::SignedMagnitude(find(names)?),
        };
        let reference = columns
            .references
            .iter()
            .find_map(|reference| match *reference {
                Reference::Flux(names) => find(names).map(Reference::Flux),
                Reference::TotalFlux(names) => find(names).map(Reference::TotalFlux),
                Reference::TotalMagnitude(names) => find(names).map(Reference::TotalMagnitude),
                Reference::NearestSource {
                    magnitude,
                    distance,
                } => Some(Reference::NearestSource {
                    magnitude: find(magnitude)?,
                    distance: find(distance)?,
                }),
            });
        let is_alone = self.archive.measurements.len() == 1;
        let error = find(columns.error).or_else(|| self.titles.error(value, is_alone));
        let own_time = find(columns.time).filter(|_| self.settings.fields.time.is_none());
        Some(Measurement {
            band: columns.band.to_owned(),
            time: self.time_column(own_time.unwrap_or(time)),
            value,
            error,
            signal_to_noise: find(columns.signal_to_noise),
            quantity,
            reference,
            cuts: self.cuts(columns.cuts, error),
            ordinary_values: (f64::NEG_INFINITY, f64::INFINITY),
        })
    }

    /// Each column's own mark, or else that of the main columns, unless the settings say.
    fn decimal_marks(&self, measurements: &[Measurement]) -> Vec<DecimalMark> {
        let columns = 0..self.schema.columns.len();
        if self.settings.decimal_mark != DecimalMark::Auto {
            return columns.map(|_| self.settings.decimal_mark).collect();
        }
        let main = measurements
            .iter()
            .flat_map(|each| [Some(each.time.column), Some(each.value), each.error]);
        let main = main
            .chain([titles::RA, titles::DEC].map(|names| self.titles.find(names)))
            .flatten();
        let overall = decimal_mark_of(main.flat_map(|column| self.sample.texts(column)));
        let own = |column| decimal_mark_of(self.sample.texts(column));
        columns
            .map(|column| own(column).or(overall).unwrap_or_default())
            .collect()
    }
}
