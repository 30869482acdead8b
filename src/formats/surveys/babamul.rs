//! Babamul's alerts, which have one layout for both surveys.

use super::epochs::{Epochs, flux, missing_field};
use super::ztf;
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
    let observe = |row: &Datum| {
        let (time, unit) = match is_ztf {
            true => (ztf::time(row), ZTF_UNIT),
            false => (row.get("jd").number().map(|jd| jd - MJD_ZERO), 1.0),
        };
        let [value, error] =
            ["psfFlux", "psfFluxErr"].map(|name| Some(row.get(name).number()? * unit));
        Ok(Observation {
            reference_flux: reference.filter(|_| row.get("band") == trigger.get("band")),
            ..flux(time, row.get("band").text(), value, error)?
        })
    };

    // History rows have nothing to cut on, and would bring back a trigger that was cut.
    let mut epochs = Epochs::default();
    for row in [trigger]
        .into_iter()
        .chain(packet.get("prv_candidates").items())
    {
        epochs.add(if is_asteroid {
            Err(Skip::SolarSystem)
        } else {
            observe(row)
        });
    }
    for _ in packet.get("prv_nondetections").items() {
        epochs.add(Err(Skip::UpperLimit));
    }
    epochs.add_forced(packet.get("fp_hists"), cuts, observe);
    epochs.finish(Some(id), trigger, settings)
}
