//! Babamul's alerts, which have one layout for both surveys.

use super::epochs::{Epochs, flux, missing_field};
use super::history::Coverage;
use super::{rubin, ztf};
use crate::formats::FormatSettings;
use crate::formats::datum::Datum;
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::plain::MJD_ZERO;
use crate::series::Observation;

/// Those that neither survey has.
pub(super) const FIELDS: &[&str] = &["prv_nondetections", "properties", "rock"];

/// Babamul labels ZTF's fluxes nJy, but they are a million times that.
const ZTF_UNIT: f64 = 1e-6;

pub(super) fn is_packet(record: &Datum) -> bool {
    let has_flux = record
        .get("candidate")
        .fields()
        .iter()
        .any(|(name, _)| name == "psfFlux");
    has_flux && ztf::is_packet(record)
}

pub(super) fn read(packet: &Datum, settings: &FormatSettings) -> Result<Decoded, DecodeError> {
    let (trigger, cuts) = (packet.get("candidate"), &settings.cuts);
    let id = packet
        .get("objectId")
        .name()
        .filter(|_| trigger.is_record());
    let id = id.ok_or_else(|| missing_field("Babamul", "objectId` or `candidate"))?;
    let is_ztf = id.starts_with("ZTF");
    let is_asteroid = id.starts_with("sso") || packet.get("properties").get("rock").is_true();

    // Only the trigger says how bright the reference is. Its band's history shares that.
    let reference = match is_ztf {
        true => ztf::reference_flux(trigger),
        false => trigger.get("templateFlux").number(),
    };
    let time = |row: &Datum| match is_ztf {
        true => ztf::time(row),
        false => row.get("jd").number().map(|jd| jd - MJD_ZERO),
    };
    let unit = if is_ztf { ZTF_UNIT } else { 1.0 };
    let observe = |row: &Datum| {
        let [value, error] =
            ["psfFlux", "psfFluxErr"].map(|name| Some(row.get(name).number()? * unit));
        Ok(Observation {
            reference_flux: reference.filter(|_| row.get("band") == trigger.get("band")),
            ..flux(time(row), row.get("band").text(), value, error)?
        })
    };

    // History rows lack the fields to cut on. A trigger that is cut stays out of its own packet, but
    // a later packet's history can bring it back.
    let apply_cuts = |row: &Datum| match is_ztf {
        true if ztf::has_bad_pixels(row, cuts) => Err(Skip::Flagged),
        true => ztf::apply_cuts(row, cuts),
        false => rubin::Sources::new(row, cuts).apply_cuts(0),
    };
    let (mut epochs, mut coverage) = (Epochs::default(), Coverage::default());
    for row in [trigger]
        .into_iter()
        .chain(packet.get("prv_candidates").items())
    {
        coverage.add_detection(time(row));
        match apply_cuts(row) {
            _ if is_asteroid => epochs.add(Err(Skip::SolarSystem)),
            Ok(()) => epochs.add(observe(row)),
            Err(reason) => epochs.exclude(observe(row), reason),
        }
    }
    for row in packet.get("prv_nondetections").items() {
        coverage.add_upper_limit(time(row));
        epochs.add(Err(Skip::UpperLimit));
    }
    let rows = packet.get("fp_hists").items().iter().map(observe);
    epochs.add_forced(rows, &mut coverage, cuts);
    // Babamul does not say how far back its rows go, so only a stated first detection counts.
    let history = ztf::history(trigger, &coverage);
    epochs.finish(Some(id), trigger, history, settings)
}
