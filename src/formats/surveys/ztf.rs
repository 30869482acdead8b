//! ZTF's alerts, of every schema, and Fink's copies of them.

use std::f64::consts::LN_10;

use super::epochs::{EpochResult, Epochs, flux, missing_field};
use super::history::Coverage;
use crate::formats::datum::Datum;
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::plain::MJD_ZERO;
use crate::formats::{Cuts, FormatSettings};
use crate::series::{DetectionHistory, Observation, nanojansky};

#[rustfmt::skip]
pub(super) const FIELDS: &[&str] = &[
    "objectId", "candidate", "prv_candidates", "fp_hists",
    "jd", "fid", "field", "ra", "dec", "magpsf", "sigmapsf", "isdiffpos", "magnr", "distnr",
    "rb", "nbad", "ssdistnr", "ssmagnr",
    "forcediffimflux", "forcediffimfluxunc", "magzpsci", "procstatus",
    "diffmaglim", "jdstarthist", "jdendref", "ndethist", "ncovhist",
];

/// `jd` is the start of the exposure. History rows do not say how long that was, so the usual 30
/// seconds are taken for all rows, and an epoch keeps its time from packet to packet.
const HALF_EXPOSURE_DAYS: f64 = 15.0 / 86_400.0;

/// The farthest that the reference source may be and still be the object: in pixels or arcseconds,
/// which are the same within 2%.
const SAME_SOURCE: f64 = 1.5;

/// What ZTF writes for a forced measurement that failed.
const FAILED: f64 = -99_999.0;

/// How far back a packet's history reaches.
const HISTORY_DAYS: f64 = 30.0;

/// `ncovhist` counts the images of private programmes too, which are in no public packet. This
/// allows for more of them a day than ZTF's high-cadence fields get.
const HIDDEN_IMAGES_PER_DAY: f64 = 10.0;

/// It also counts the images from which the reference was made: up to 40 in each of three bands.
const REFERENCE_IMAGES: f64 = 120.0;

/// No image is searched until there is a reference, so one that is newer than this says too little.
const MIN_REFERENCE_AGE_DAYS: f64 = 365.0;

pub(super) fn is_packet(record: &Datum) -> bool {
    record.get("candidate").is_record() && *record.get("objectId") != Datum::Null
}

pub(super) fn read(packet: &Datum, settings: &FormatSettings) -> Result<Decoded, DecodeError> {
    let (trigger, cuts) = (packet.get("candidate"), &settings.cuts);
    trigger
        .get("jd")
        .number()
        .ok_or_else(|| missing_field("ZTF", "candidate.jd"))?;
    let mut epochs = Epochs::default();
    // The trigger comes first: when it is repeated as history, its magnitude is rounded.
    for row in [trigger]
        .into_iter()
        .chain(packet.get("prv_candidates").items())
    {
        match detection(row, cuts) {
            found @ Ok(_) if has_bad_pixels(row, cuts) => epochs.exclude(found, Skip::Flagged),
            found => epochs.add(found),
        }
    }
    let rows = packet.get("fp_hists").items().iter();
    let mut coverage = coverage(packet);
    epochs.add_forced(rows.map(|row| forced(row, cuts)), &mut coverage, cuts);
    let history = history(trigger, &coverage);
    epochs.finish(packet.get("objectId").name(), trigger, history, settings)
}

/// Without the forced photometry.
fn coverage(packet: &Datum) -> Coverage {
    let mut coverage = Coverage::default();
    coverage.add_detection(time(packet.get("candidate")));
    for row in packet.get("prv_candidates").items() {
        // An image that failed has a negative depth.
        let has_failed = row
            .get("diffmaglim")
            .number()
            .is_some_and(|depth| depth <= 0.0);
        if row.get("magpsf").number().is_some() {
            coverage.add_detection(time(row));
        } else if !has_failed {
            coverage.add_upper_limit(time(row));
        }
    }
    coverage
}

/// `jdstarthist` is the first detection in the trigger's field, down to three sigma. So it may be
/// far earlier than the first alert, and differs between the fields that cover an object.
pub(super) fn history(trigger: &Datum, coverage: &Coverage) -> Option<DetectionHistory> {
    let stated = trigger.get("jdstarthist").number()? - MJD_ZERO;
    let mut history = coverage.history_from(stated)?;
    if let Some(counted) = coverage_before(trigger, history.first_detection) {
        history.earlier_non_detections = history.earlier_non_detections.max(counted);
    }
    Some(history)
}

/// What is left of `ncovhist` without the images that may have come since `first_detection`, or
/// before the reference.
fn coverage_before(trigger: &Datum, first_detection: f64) -> Option<u32> {
    let number = |name| trigger.get(name).number();
    let age = (number("jd")? - MJD_ZERO - first_detection).max(0.0);
    let reference_end = number("jdendref").filter(|jd| *jd > MJD_ZERO)? - MJD_ZERO;
    let detections = number("ndethist").filter(|count| *count >= 1.0)?;
    let others = detections + (HIDDEN_IMAGES_PER_DAY * age).ceil() + REFERENCE_IMAGES;
    let is_known = age <= HISTORY_DAYS && first_detection - reference_end >= MIN_REFERENCE_AGE_DAYS;
    // The cast makes a negative count zero.
    is_known.then_some((number("ncovhist")? - others) as u32)
}

/// Mid-exposure, as an MJD.
pub(super) fn time(row: &Datum) -> Option<f64> {
    Some(row.get("jd").number()? - MJD_ZERO + HALF_EXPOSURE_DAYS)
}

/// The object's flux on the reference image, unless the nearest source there is a neighbour.
pub(super) fn reference_flux(row: &Datum) -> Option<f64> {
    row.get("distnr")
        .number()
        .filter(|distance| (0.0..=SAME_SOURCE).contains(distance))?;
    row.get("magnr")
        .number()
        .filter(|magnitude| *magnitude > 0.0)
        .map(nanojansky)
}

pub(super) fn has_bad_pixels(row: &Datum, cuts: &Cuts) -> bool {
    let counts = row.get("nbad").number().zip(cuts.ztf_max_bad_pixels);
    counts.is_some_and(|(bad, most)| bad > most.into())
}

/// The other cuts on a detection.
pub(super) fn apply_cuts(row: &Datum, cuts: &Cuts) -> Result<(), Skip> {
    let is = |name, holds: &dyn Fn(f64) -> bool| row.get(name).number().is_some_and(holds);
    let is_near = |arcsec: f64| (0.0..cuts.ztf_asteroid_radius_arcsec).contains(&arcsec);
    if is("ssdistnr", &is_near) && is("ssmagnr", &|magnitude| magnitude >= 0.0) {
        return Err(Skip::SolarSystem);
    }
    // History rows have no `drb`, so a cut on that would be undone by the next packet.
    if is("rb", &|score| {
        (0.0..cuts.ztf_min_real_bogus).contains(&score)
    }) {
        return Err(Skip::LowReliability);
    }
    Ok(())
}

/// `magpsf` measures the size of the difference, and `isdiffpos` gives its sign:
/// flux = ±10^(0.4 (31.4 − magpsf)) nJy.
fn detection(row: &Datum, cuts: &Cuts) -> EpochResult {
    let magnitude = row.get("magpsf").number().ok_or(Skip::UpperLimit)?;
    apply_cuts(row, cuts)?;
    let sign = match (row.get("isdiffpos"), row.get("isdiffpos").name().as_deref()) {
        (Datum::Flag(true), _) | (_, Some("t" | "1")) => 1.0,
        (Datum::Flag(false), _) | (_, Some("f" | "0" | "-1")) => -1.0,
        _ => return Err(Skip::NoValue),
    };
    let size = Some(magnitude)
        .filter(|magnitude| *magnitude > 0.0)
        .map(nanojansky)
        .ok_or(Skip::NoValue)?;
    let error = row
        .get("sigmapsf")
        .number()
        .map(|sigma| size * sigma * LN_10 / 2.5);
    observe(row, sign * size, error)
}

/// Forced fluxes are in counts, with a zero point for each row.
fn forced(row: &Datum, cuts: &Cuts) -> EpochResult {
    let measured = |name| {
        row.get(name)
            .number()
            .filter(|number| *number != FAILED)
            .ok_or(Skip::ForcedFailed)
    };
    let is_harmless = |code: &str| {
        code.trim()
            .parse()
            .is_ok_and(|code| cuts.ztf_forced_statuses.contains(&code))
    };
    if row
        .get("procstatus")
        .name()
        .is_some_and(|codes| !codes.split(',').all(is_harmless))
    {
        return Err(Skip::ForcedFailed);
    }
    let per_count = Some(measured("magzpsci")?)
        .filter(|zero_point| *zero_point > 0.0)
        .map(nanojansky);
    let per_count = per_count.ok_or(Skip::ForcedFailed)?;
    let error = measured("forcediffimfluxunc")? * per_count;
    observe(row, measured("forcediffimflux")? * per_count, Some(error))
}

/// Each field has its own reference image, and so its own zero of difference flux.
fn observe(row: &Datum, value: f64, error: Option<f64>) -> EpochResult {
    let band = match row.get("fid").number() {
        Some(1.0) => Some("g"),
        Some(2.0) => Some("r"),
        Some(3.0) => Some("i"),
        _ => None,
    };
    Ok(Observation {
        field: row.get("field").number().map_or(0, |field| field as u32),
        reference_flux: reference_flux(row),
        ..flux(time(row), band, Some(value), error)?
    })
}
