//! Which column of a table is what.

use super::cell::field_number;
use super::description::{Archive, Cut, Quantity, Reference};
use super::time_column::TimeColumn;
use crate::formats::DecimalMark;
use crate::formats::outcome::excerpt;
use crate::series::Position;

/// The columns of one of the measurements in a row.
#[derive(Clone)]
pub(super) struct Measurement {
    /// Empty if the band column gives it.
    pub band: String,
    pub time: TimeColumn,
    pub value: usize,
    pub error: Option<usize>,
    pub signal_to_noise: Option<usize>,
    pub quantity: Quantity<usize>,
    pub reference: Option<Reference<usize>>,
    pub cuts: Vec<Cut<usize>>,
    /// Outside this range, a value such as −999 means "missing".
    pub ordinary_values: (f64, f64),
}

#[derive(Clone)]
pub(in crate::formats) struct Layout {
    pub(super) titles: Vec<String>,
    pub(super) archive: &'static Archive,
    pub(super) marks: Vec<DecimalMark>,
    /// Never empty.
    pub(super) measurements: Vec<Measurement>,
    pub(super) id: Option<usize>,
    pub(super) band: Option<usize>,
    pub(super) field: Option<usize>,
    pub(super) ra: Option<usize>,
    pub(super) dec: Option<usize>,
    pub(super) refuse_negative: Option<usize>,
    /// The columns with which Loopwatch's own output says all that an observation holds.
    pub(super) unit: Option<usize>,
    pub(super) time_format: Option<usize>,
    pub(super) time_frame: Option<usize>,
    pub(super) variable_since: Option<usize>,
    pub(super) earlier_non_detections: Option<usize>,
    /// What the file's metadata gives for the columns that are missing.
    pub(super) default_id: Option<String>,
    pub(super) default_band: String,
    pub(super) default_position: Option<Position>,
    pub(super) default_field: u32,
}

impl Layout {
    pub fn titles(&self) -> &[String] {
        &self.titles
    }

    /// The columns of the first measurement's time and value.
    pub fn main_columns(&self) -> [usize; 2] {
        [self.measurements[0].time.column, self.measurements[0].value]
    }

    pub fn has_id_column(&self) -> bool {
        self.id.is_some()
    }

    /// Whether its titles are those of a known archive.
    pub fn is_archive(&self) -> bool {
        !self.archive.name.is_empty()
    }

    /// Takes note of a comment between the rows, which may start a section.
    pub fn read_comment(&mut self, comment: &str) {
        let start = self.archive.section_comment;
        if let Some(rest) = comment.strip_prefix(start).filter(|_| !start.is_empty()) {
            self.default_field = field_number(rest.split(';').next().unwrap_or_default().trim());
        }
    }

    /// One line that says what was taken as what.
    pub fn describe(&self) -> String {
        let title = |column: usize| excerpt(self.titles[column].trim_end_matches(','));
        let optional = |column: Option<usize>| column.map_or("none".to_owned(), title);
        let list = |describe: &dyn Fn(&Measurement) -> String| {
            let mut parts: Vec<_> = self.measurements.iter().map(describe).collect();
            parts.dedup();
            parts.join(" and ")
        };
        let time = list(&|each| format!("{} ({})", title(each.time.column), each.time.describe()));
        let value = list(&|each| match each.quantity {
            Quantity::Unstated => title(each.value),
            Quantity::Magnitude => format!("{} (magnitude)", title(each.value)),
            Quantity::Flux(_) => format!("{} (as nJy)", title(each.value)),
            Quantity::FluxWithZeroPoint(other) => format!(
                "{} (as nJy, with the zero point {})",
                title(each.value),
                title(other)
            ),
            Quantity::SignedMagnitude(other) => format!(
                "{} (as nJy, with the sign {})",
                title(each.value),
                title(other)
            ),
        });
        let error = list(&|each| match (each.error, each.signal_to_noise) {
            (None, Some(ratio)) => format!("from {}", title(ratio)),
            (error, _) => optional(error),
        });
        let band = list(&|each| match (each.band.as_str(), self.band) {
            ("", None) if !self.default_band.is_empty() => excerpt(&self.default_band),
            ("", column) => optional(column),
            (band, _) => band.to_owned(),
        });
        let archive = if self.is_archive() {
            format!("{}: ", self.archive.name)
        } else {
            String::new()
        };
        format!("{archive}time {time}, value {value}, error {error}, band {band}")
    }
}
