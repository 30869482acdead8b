//! Rubin's alerts, of every schema, and Fink's and Lasair's copies of them.

use super::epochs::{EpochResult, Epochs, flux, missing_field};
use super::history::Coverage;
use crate::formats::datum::Datum;
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::{Cuts, FormatSettings};
use crate::series::{DetectionHistory, Observation};

#[rustfmt::skip]
pub(super) const FIELDS: &[&str] = &[
    "diaSource", "prvDiaSources", "prvDiaForcedSources", "diaObject", "diaObjectId", "ssObjectId",
    "midpointMjdTai", "band", "ra", "dec", "psfFlux", "psfFluxErr", "scienceFlux", "templateFlux",
    "reliability", "timeWithdrawnMjdTai", "firstDiaSourceMjdTai", "nDiaSources",
    "prvDiaNondetectionLimits",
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
    let lists = ["diaSource", "prvDiaSources", "diaSourcesList"];
    let detections = || lists.iter().flat_map(|list| alert.get(list).items());
    let (trigger, object) = (
        detections().next().unwrap_or(&Datum::Null),
        alert.get("diaObject"),
    );
    let id = [trigger, object, record]
        .into_iter()
        .find_map(|holder| used_id(holder, "diaObjectId"));
    let is_asteroid = id.is_none() && used_id(trigger, "ssObjectId").is_some();

    let (mut epochs, mut coverage) = (Epochs::default(), Coverage::default());
    for row in detections() {
        coverage.add_detection(time(row));
        match apply_cuts(row, cuts) {
            _ if is_asteroid => epochs.add(Err(Skip::SolarSystem)),
            Err(Skip::Flagged) => epochs.exclude(observe(row), Skip::Flagged),
            passed => epochs.add(passed.and_then(|()| observe(row))),
        }
    }
    for list in ["prvDiaForcedSources", "diaForcedSourcesList"] {
        let rows = alert.get(list).items().iter().map(observe);
        epochs.add_forced(rows.inspect(|row| coverage.add_forced(row)), cuts);
    }
    for row in alert.get("prvDiaNondetectionLimits").items() {
        coverage.add_upper_limit(time(row));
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

/// Mid-exposure, as an MJD in UTC.
fn time(row: &Datum) -> Option<f64> {
    Some(row.get("midpointMjdTai").number()? - LEAP_DAYS)
}

/// The cuts on a detection.
pub(super) fn apply_cuts(row: &Datum, cuts: &Cuts) -> Result<(), Skip> {
    let is_unreliable = |score: f64| (0.0..cuts.rubin_min_reliability).contains(&score);
    if cuts.rubin_flags.iter().any(|flag| row.get(flag).is_true()) {
        Err(Skip::Flagged)
    } else if row.get("reliability").number().is_some_and(is_unreliable) {
        Err(Skip::LowReliability)
    } else {
        Ok(())
    }
}

/// An id that is not used is 0, although the schema says null.
fn used_id<'d>(holder: &'d Datum, field: &str) -> Option<std::borrow::Cow<'d, str>> {
    holder.get(field).name().filter(|id| id != "0")
}

/// The search runs on `psfFlux`, which scatters far less than `scienceFlux` does.
fn observe(row: &Datum) -> EpochResult {
    let number = |name| row.get(name).number();
    if number("timeWithdrawnMjdTai").is_some_and(|time| time > 0.0) {
        return Err(Skip::Flagged);
    }
    let observation = flux(
        time(row),
        row.get("band").text(),
        number("psfFlux"),
        number("psfFluxErr"),
    )?;
    let subtracted = number("scienceFlux").map(|total| total - observation.value);
    Ok(Observation {
        reference_flux: subtracted.or(number("templateFlux")),
        ..observation
    })
}
