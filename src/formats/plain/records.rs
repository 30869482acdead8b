//! Plain records of any shape. Each is flattened into a row, whose titles are dotted paths.

use std::borrow::Cow;
use std::collections::HashMap;

use super::{Layout, RowError};
use crate::formats::FormatSettings;
use crate::formats::datum::Datum;
use crate::formats::outcome::{BAD_FIELD, DecodeError, Decoded, OVER_LIMIT, excerpt};

/// The most fields of one observation, with those of the record around it.
const MAX_CELLS: usize = 2000;

/// The most layouts that one message may have worked out, since each takes up to a millisecond.
const MAX_LAYOUTS: usize = 256;

/// Longer paths are cut, so that nesting cannot multiply a long name.
const MAX_PATH_BYTES: usize = 256;

type Cells<'d> = Vec<(Cow<'d, str>, &'d Datum<'d>)>;

/// Reads records. Most have the fields of one that came shortly before, so layouts are kept.
#[derive(Default)]
pub(in crate::formats) struct Records {
    layouts: Vec<Layout>,
}

impl Records {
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
        let mut places: HashMap<String, usize> = HashMap::new();
        self.layouts
            .drain(..self.layouts.len().saturating_sub(MAX_LAYOUTS / 8));
        let mut read_row = |cells: &Cells| {
            let layout = self.layout(cells, settings)?;
            decoded.has_external_id |= layout.id.is_none() || settings.object_id.is_some();
            match layout.read(|column| cells[column].1, name, settings) {
                Ok(update) => match places.get(&update.object_id) {
                    Some(&place) if decoded.updates[place].time_frame == update.time_frame => {
                        let earlier = &mut decoded.updates[place];
                        earlier.position = earlier.position.or(update.position);
                        earlier.history = earlier.history.or(update.history);
                        earlier.observations.extend(update.observations);
                    }
                    _ => {
                        places.insert(update.object_id.clone(), decoded.updates.len());
                        decoded.updates.push(update);
                    }
                },
                Err(RowError::Skipped(skip)) => decoded.skipped.count(skip),
                // Rejected whole, a message is kept, and can be put right and sent again.
                Err(RowError::Unreadable(error) | RowError::Ambiguous(error)) => return Err(error),
            }
            Ok(())
        };
        for record in message.items() {
            for_each_row(record, &settings.fields.rows, &mut read_row)?;
        }
        Ok(decoded)
    }

    fn layout(&mut self, cells: &Cells, settings: &FormatSettings) -> Result<&Layout, DecodeError> {
        let titles = || cells.iter().map(|(title, _)| &**title);
        let known = self
            .layouts
            .iter()
            .rposition(|layout| layout.titles().iter().eq(titles()));
        if let Some(place) = known {
            return Ok(&self.layouts[place]);
        } else if self.layouts.len() == MAX_LAYOUTS {
            return Err(DecodeError::new(
                OVER_LIMIT,
                "its records have too many different sets of fields",
            ));
        }
        let layout = Layout::new(&titles().collect::<Vec<_>>(), settings);
        Ok(self
            .layouts
            .push_mut(layout.map_err(|cause| DecodeError::new(BAD_FIELD, cause))?))
    }
}

/// A row's own cells come first, and those of the record around it after them.
fn for_each_row<'d>(
    record: &'d Datum<'d>,
    lists: &[String],
    mut each: impl FnMut(&Cells<'d>) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let around = flatten(record)?;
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

fn flatten<'d>(record: &'d Datum<'d>) -> Result<Cells<'d>, DecodeError> {
    fn add<'d>(record: &'d Datum<'d>, path: Option<&str>, cells: &mut Cells<'d>) {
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
