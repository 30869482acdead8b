//! Plain records of any shape. Each is flattened into a row, whose titles are dotted paths.

use std::borrow::Cow;
use std::collections::HashMap;
use std::mem::discriminant;

use super::archives::ROW_LISTS;
use super::layout::Layout;
use super::row::RowError;
use super::schema::{Sample, TableSchema};
use crate::formats::FormatSettings;
use crate::formats::datum::Datum;
use crate::formats::outcome::{BAD_FIELD, DecodeError, Decoded, OVER_LIMIT, excerpt};

/// The most fields of one observation, with those of the record around it.
const MAX_CELLS: usize = 2000;

/// The most layouts that one message may have worked out, since each takes up to a millisecond.
const MAX_LAYOUTS: usize = 256;

/// Longer paths are cut, so that nesting cannot multiply a long name.
const MAX_PATH_BYTES: usize = 256;

type RecordCells<'d> = Vec<(Cow<'d, str>, &'d Datum<'d>)>;

/// Reads records. Most have the fields of one that came shortly before, so layouts are kept.
#[derive(Default)]
pub(in crate::formats) struct Records {
    layouts: Vec<Layout>,
    /// A file's records are held to one reading. A stream's messages each stand alone.
    is_in_file: bool,
    /// Why the file in hand may be misunderstood.
    doubt: Option<String>,
}

impl Records {
    /// Forgets the layouts, and takes the records from now on as those of one file.
    pub fn begin_file(&mut self) {
        *self = Self {
            is_in_file: true,
            ..Self::default()
        };
    }

    /// Why no more of the file should be read, if there is a reason.
    pub fn take_doubt(&mut self) -> Option<String> {
        self.doubt.take()
    }

    /// What was taken as what, for each set of fields.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        self.layouts.iter().map(Layout::describe)
    }

    /// One record or a list of them. `name` stands in for a missing id.
    pub fn read(
        &mut self,
        message: &Datum,
        name: Option<&str>,
        settings: &FormatSettings,
    ) -> Result<Decoded, DecodeError> {
        let mut decoded = Decoded {
            is_plain: true,
            ..Decoded::default()
        };
        let mut places = HashMap::new();
        self.layouts
            .drain(..self.layouts.len().saturating_sub(MAX_LAYOUTS / 8));
        for record in message.items() {
            let around = flatten(record)?;
            let found = self.list_of_rows(record, &around, settings);
            decoded.is_light_curve |= found.is_some();
            let lists = found
                .as_ref()
                .map_or(&settings.fields.rows[..], std::slice::from_ref);
            for_each_row(record, around, lists, |cells| {
                let place = self.layout(cells, settings)?;
                let (layout, cell) = (&mut self.layouts[place], |column: usize| cells[column].1);
                decoded.needs_context |= !layout.has_id_column()
                    || settings.object_id.is_some()
                    || settings.time_frame.is_some();
                decoded.is_light_curve |= layout.has_lists(cell);
                layout.read(cell, name, settings, |result| {
                    match result {
                        Ok(update) => {
                            let key = (update.object_id.clone(), discriminant(&update.time_frame));
                            let place = *places.entry(key).or_insert(decoded.updates.len());
                            match decoded.updates.get_mut(place) {
                                Some(earlier) => {
                                    earlier.position = earlier.position.or(update.position);
                                    earlier.history = earlier.history.or(update.history);
                                    earlier.observations.extend(update.observations);
                                }
                                None => decoded.updates.push(update),
                            }
                        }
                        Err(RowError::Skipped(skip)) => decoded.skipped.count(skip),
                        // Rejected whole, a message is kept, and can be put right and sent again.
                        Err(RowError::Unreadable(error)) => return Err(error),
                        Err(RowError::Ambiguous(error)) => {
                            self.doubt = self.is_in_file.then(|| error.to_string());
                            return Err(error);
                        }
                    }
                    Ok(())
                })
            })?;
        }
        Ok(decoded)
    }

    /// The field that lists the observations of a record that is not one itself.
    fn list_of_rows(
        &mut self,
        record: &Datum,
        cells: &RecordCells,
        settings: &FormatSettings,
    ) -> Option<String> {
        let holds_records = |name: &&&str| matches!(record.get(name), Datum::List(items) if items.first().is_some_and(Datum::is_record));
        let name = ROW_LISTS
            .iter()
            .find(holds_records)
            .filter(|_| settings.fields.rows.is_empty())?;
        (self.layout(cells, settings).is_err() && self.doubt.is_none()).then(|| (*name).to_owned())
    }

    /// The place in `layouts` of the one for these fields.
    fn layout(
        &mut self,
        cells: &RecordCells,
        settings: &FormatSettings,
    ) -> Result<usize, DecodeError> {
        let titles = || cells.iter().map(|(title, _)| &**title);
        let known = (self.layouts.iter()).rposition(|layout| layout.titles().iter().eq(titles()));
        if let Some(place) = known {
            return Ok(place);
        } else if self.layouts.len() == MAX_LAYOUTS {
            return Err(DecodeError::new(
                OVER_LIMIT,
                "its records have too many different sets of fields",
            ));
        }
        let schema = TableSchema::of_titles(titles());
        let refuse = |cause: String| DecodeError::new(BAD_FIELD, cause);
        let mut layout = Layout::new(&schema, Sample::default(), settings).map_err(refuse)?;
        if self.is_in_file {
            // Lists of records are no column of this row, and can be large.
            let copies = cells.iter().map(|&(_, cell)| match cell.items().first() {
                Some(Datum::Record(_)) => Datum::Null,
                _ => cell.clone(),
            });
            let first = [copies.collect()];
            let checked = layout.check(&schema, Sample(&first), settings);
            self.doubt = checked.clone().err();
            checked.map_err(refuse)?;
        }
        self.layouts.push(layout);
        Ok(self.layouts.len() - 1)
    }
}

/// A row's own cells come first, and those of the record `around` it after them.
fn for_each_row<'d>(
    record: &'d Datum<'d>,
    around: RecordCells<'d>,
    lists: &[String],
    mut each: impl FnMut(&RecordCells<'d>) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    if lists.is_empty() {
        return each(&around);
    }
    let at = |path: &String| path.split('.').fold(record, Datum::get);
    let is_present =
        |path: &String| around.iter().any(|(title, _)| title == path) || at(path).is_record();
    if !lists.iter().any(is_present) {
        return Err(DecodeError::new(
            BAD_FIELD,
            format!("it has no {}", excerpt(&lists.join(" or "))),
        ));
    }
    for row in lists.iter().flat_map(|path| at(path).items()) {
        let mut cells = flatten(row)?;
        cells.extend(around.iter().map(|(title, cell)| (title.clone(), *cell)));
        each(&cells)?;
    }
    Ok(())
}

fn flatten<'d>(record: &'d Datum<'d>) -> Result<RecordCells<'d>, DecodeError> {
    fn add<'d>(record: &'d Datum<'d>, path: Option<&str>, cells: &mut RecordCells<'d>) {
        for (name, value) in record.fields() {
            let name = &name[..name.floor_char_boundary(MAX_PATH_BYTES)];
            let title = path.map_or(Cow::Borrowed(name), |path| format!("{path}.{name}").into());
            match value {
                _ if cells.len() > MAX_CELLS => return,
                Datum::Record(_) => add(
                    value,
                    Some(&title[..title.floor_char_boundary(MAX_PATH_BYTES)]),
                    cells,
                ),
                _ => cells.push((title, value)),
            }
        }
    }
    if !record.is_record() {
        return Err(DecodeError::new(
            BAD_FIELD,
            "an observation must be a record with a `time` and a `value`",
        ));
    }
    let mut cells = Vec::with_capacity(record.fields().len().min(MAX_CELLS));
    add(record, None, &mut cells);
    if cells.len() > MAX_CELLS {
        return Err(DecodeError::new(
            OVER_LIMIT,
            format!("a record has more than {MAX_CELLS} fields"),
        ));
    }
    Ok(cells)
}
