//! The terms in which `archives.rs` describes an archive's tables.
//!
//! A column is named by its title in lower case, with only its letters and digits. `"a|b"` means the
//! first of those titles that the table has, and `""` means no column.

use crate::formats::outcome::Skip;
use crate::series::TimeFrame;

pub(super) struct Archive {
    /// For the log.
    pub name: &'static str,
    /// A table is this archive's if it has all of these columns,
    pub has: &'static [&'static str],
    /// and none of these,
    pub lacks: &'static str,
    /// and its file's name has this ending, if one is given.
    pub extension: &'static str,
    /// In the place of the usual titles, if given. The same goes for `id` and `field`.
    pub time: &'static str,
    pub id: Option<&'static str>,
    pub field: Option<&'static str>,
    /// The Julian date from which the times count, unless they are whole Julian dates.
    pub time_origin: Option<f64>,
    /// What takes the times to mid-exposure in UTC.
    pub time_shift_seconds: f64,
    /// For times whose title does not say that they are heliocentric or barycentric.
    pub time_frame: Option<TimeFrame>,
    /// The names of the bands that the band column numbers from 1.
    pub numbered_bands: &'static [&'static str],
    /// The measurements in each row. Those whose value the table lacks are passed over. If none is
    /// listed, the usual titles are looked for.
    pub measurements: &'static [MeasurementColumns],
    /// Whether they are alternatives, of which the leftmost is read.
    pub leftmost_only: bool,
    /// For all the measurements of a row.
    pub cuts: &'static [Cut],
    /// A comment that begins with this starts a section with its own zero point.
    pub section_comment: &'static str,
    /// A column whose negative values show that the table cannot be read, and what to tell the user.
    pub refuse_negative: (&'static str, &'static str),
}

pub(super) const ARCHIVE: Archive = Archive {
    name: "",
    has: &[],
    lacks: "",
    extension: "",
    time: "",
    id: None,
    field: None,
    time_origin: None,
    time_shift_seconds: 0.0,
    time_frame: None,
    numbered_bands: &[],
    measurements: &[],
    leftmost_only: false,
    cuts: &[],
    section_comment: "",
    refuse_negative: ("", ""),
};

pub(super) struct MeasurementColumns {
    /// If this is empty, the table's band column gives it.
    pub band: &'static str,
    /// Its own column of times, if it has one.
    pub time: &'static str,
    pub value: &'static str,
    pub error: &'static str,
    /// A flux over its error, which gives a magnitude its error where there is no `error`.
    pub signal_to_noise: &'static str,
    pub quantity: Quantity<&'static str>,
    /// The first that the table has is used.
    pub references: &'static [Reference<&'static str>],
    pub cuts: &'static [Cut],
}

pub(super) const MEASUREMENT: MeasurementColumns = MeasurementColumns {
    band: "",
    time: "",
    value: "",
    error: "",
    signal_to_noise: "",
    quantity: Quantity::Unstated,
    references: &[],
    cuts: &[],
};

/// What a value is. `C` names a column: by its titles in a description, and by number in a layout.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Quantity<C> {
    Unstated,
    Magnitude,
    /// A difference flux in units of this many nanojansky.
    Flux(f64),
    /// A difference flux whose unit has the AB magnitude in this column.
    FluxWithZeroPoint(C),
    /// The AB magnitude of the size of a difference flux, whose sign is in this column.
    SignedMagnitude(C),
}

/// Where to find the flux that was subtracted to make a difference flux.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reference<C> {
    /// In nanojansky.
    Flux(C),
    /// The reference plus the difference, in nanojansky.
    TotalFlux(C),
    /// The same, as an AB magnitude.
    TotalMagnitude(C),
    /// The nearest source on the reference image, and its distance in arcseconds.
    NearestSource { magnitude: C, distance: C },
}

/// A column, the test by which a cell of it rejects its measurement, and the reason to count.
pub(super) type Cut<C = &'static str> = (C, CellTest, Skip);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum CellTest {
    Always,
    IsBlank,
    /// `true`, `t`, `yes` or 1.
    IsTrue,
    IsZero,
    IsNotZero,
    Equals(f64),
    AtLeast(f64),
    HasAnyBit(u64),
    /// One of these words, in any case.
    IsOneOf(&'static [&'static str]),
    /// A `procstatus` that `format.cuts.ztf_forced_statuses` does not allow.
    IsBadZtfStatus,
}

/// An archive whose files have no titles.
pub(in crate::formats) struct UntitledArchive {
    /// How the file's name begins.
    pub name_prefix: &'static str,
    /// How a row begins: `j` for a Julian date, `w` for a word, and `.` for any cell.
    pub pattern: &'static str,
    /// The titles that its columns would have.
    pub titles: &'static [&'static str],
}
