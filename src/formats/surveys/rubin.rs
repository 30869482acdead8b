//! Rubin's alerts, of every schema, and Fink's and Lasair's copies of them.

use super::epochs::{EpochResult, Epochs, flux, missing_field};
use super::history::Coverage;
use crate::formats::datum::Datum;
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::table::{Column, row_count};
use crate::formats::{Cuts, FormatSettings};
use crate::series::{DetectionHistory, Observation};

/// Beside the [`COLUMNS`].
#[rustfmt::skip]
pub(super) const FIELDS: &[&str] = &[
    "diaSource", "prvDiaSources", "prvDiaForcedSources", "diaObject", "diaObjectId", "ssObjectId",
    "ra", "dec", "firstDiaSourceMjdTai", "nDiaSources", "prvDiaNondetectionLimits",
];

/// The lists that hold an object's history. They are read only through [`Sources`].
pub(in crate::formats) const TABLES: &[&str] = &["prvDiaSources", "prvDiaForcedSources"];

/// What is read of each source and forced point, beside the flags that the settings name.
#[rustfmt::skip]
pub(super) const COLUMNS: [&str; 8] = [
    "midpointMjdTai", "band", "psfFlux", "psfFluxErr", "scienceFlux", "templateFlux", "reliability",
    "timeWithdrawnMjdTai",
];

/// TAI − UTC, since 2017.
const LEAP_DAYS: f64 = 37.0 / 86_400.0;

/// Lasair nests the alert among the columns that its user selected.
fn inner_alert<'d, 'a>(record: &'d Datum<'a>) -> &'d Datum<'a> {
    Some(record.get("alert"))
        .filter(|alert| alert.is_record())
        .unwrap_or(record)
}

pub(super) fn is_packet(record: &Datum) -> bool {
    let alert = inner_alert(record);
    alert.get("diaSource").is_record() || matches!(alert.get("diaSourcesList"), Datum::List(_))
}

pub(super) fn read(record: &Datum, settings: &FormatSettings) -> Result<Decoded, DecodeError> {
    if !is_packet(record) {
        return Err(missing_field("Rubin", "diaSource"));
    }
    let (alert, cuts) = (inner_alert(record), &settings.cuts);
    let detections = ["diaSource", "prvDiaSources", "diaSourcesList"].map(|list| alert.get(list));
    let forced = ["prvDiaForcedSources", "diaForcedSourcesList"].map(|list| alert.get(list));
    let trigger = detections.iter().find_map(|list| list.items().first());
    let (trigger, object) = (trigger.unwrap_or(&Datum::Null), alert.get("diaObject"));
    let id = [trigger, object, record]
        .into_iter()
        .find_map(|holder| used_id(holder, "diaObjectId"));
    let is_asteroid = id.is_none() && used_id(trigger, "ssObjectId").is_some();

    let rows = detections.into_iter().chain(forced).map(row_count).sum();
    let (mut epochs, mut coverage) = (Epochs::with_capacity(rows), Coverage::default());
    for sources in detections.map(|list| Sources::new(list, cuts)) {
        for row in 0..sources.count {
            coverage.add_detection(sources.time(row));
            match sources.apply_cuts(row) {
                _ if is_asteroid => epochs.add(Err(Skip::SolarSystem)),
                Err(Skip::Flagged) => epochs.exclude(sources.observe(row), Skip::Flagged),
                passed => epochs.add(passed.and_then(|()| sources.observe(row))),
            }
        }
    }
    for sources in forced.map(|list| Sources::new(list, cuts)) {
        let rows = (0..sources.count).map(|row| sources.observe(row));
        epochs.add_forced(rows, &mut coverage, cuts);
    }
    let limits = Sources::new(alert.get("prvDiaNondetectionLimits"), cuts);
    for row in 0..limits.count {
        coverage.add_upper_limit(limits.time(row));
    }
    let history = history([object, record], &coverage);
    let place = [object, trigger, record]
        .into_iter()
        .find(|holder| holder.get("ra").number().is_some());
    epochs.finish(id, place.unwrap_or(record), history, settings)
}

/// Rubin leaves `firstDiaSourceMjdTai` empty so far. The packet's first source stands in for it,
/// unless the object has more sources than the packet holds.
fn history(holders: [&Datum; 2], coverage: &Coverage) -> Option<DetectionHistory> {
    let number = |name| holders.iter().find_map(|holder| holder.get(name).number());
    match (number("firstDiaSourceMjdTai"), number("nDiaSources")) {
        (Some(tai), _) => coverage.history_from(tai - LEAP_DAYS),
        (None, Some(sources)) if sources > coverage.detections() as f64 => None,
        (None, _) => coverage.history(),
    }
}

/// An id that is not used is 0, although the schema says null.
fn used_id<'d>(holder: &'d Datum, field: &str) -> Option<std::borrow::Cow<'d, str>> {
    holder.get(field).name().filter(|id| id != "0")
}

/// A list of sources or of forced points, or one alone, by column.
pub(super) struct Sources<'d> {
    count: usize,
    time: Column<'d>,
    band: Column<'d>,
    flux: Column<'d>,
    error: Column<'d>,
    science_flux: Column<'d>,
    template_flux: Column<'d>,
    reliability: Column<'d>,
    withdrawn_at: Column<'d>,
    flags: Vec<Column<'d>>,
    min_reliability: f64,
}

impl<'d> Sources<'d> {
    pub fn new(rows: &'d Datum<'d>, cuts: &'d Cuts) -> Self {
        let column = |name| Column::new(rows, name);
        let [
            time,
            band,
            flux,
            error,
            science_flux,
            template_flux,
            reliability,
            withdrawn_at,
        ] = COLUMNS.map(column);
        Self {
            count: row_count(rows),
            time,
            band,
            flux,
            error,
            science_flux,
            template_flux,
            reliability,
            withdrawn_at,
            flags: cuts.rubin_flags.iter().map(|flag| column(flag)).collect(),
            min_reliability: cuts.rubin_min_reliability,
        }
    }

    /// The cuts on a detection.
    pub fn apply_cuts(&self, row: usize) -> Result<(), Skip> {
        let is_unreliable = |score: f64| (0.0..self.min_reliability).contains(&score);
        if self.flags.iter().any(|flag| flag.get(row).is_true()) {
            Err(Skip::Flagged)
        } else if self
            .reliability
            .get(row)
            .number()
            .is_some_and(is_unreliable)
        {
            Err(Skip::LowReliability)
        } else {
            Ok(())
        }
    }

    /// Mid-exposure, as an MJD in UTC.
    #[inline]
    fn time(&self, row: usize) -> Option<f64> {
        Some(self.time.get(row).number()? - LEAP_DAYS)
    }

    /// The search runs on `psfFlux`, which scatters far less than `scienceFlux` does.
    #[inline(always)]
    fn observe(&self, row: usize) -> EpochResult {
        let number = |column: Column| column.get(row).number();
        if number(self.withdrawn_at).is_some_and(|time| time > 0.0) {
            return Err(Skip::Flagged);
        }
        let band = self.band.get(row).text();
        let observation = flux(self.time(row), band, number(self.flux), number(self.error))?;
        let subtracted = number(self.science_flux).map(|total| total - observation.value);
        Ok(Observation {
            reference_flux: subtracted.or(number(self.template_flux)),
            ..observation
        })
    }
}
