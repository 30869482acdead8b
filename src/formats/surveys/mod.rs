//! What the surveys' packets mean. The brokers keep the surveys' field names, but for Babamul.
//!
//! All give signed difference flux in nanojansky. It exists for every row, where a total magnitude
//! does not, so detections and forced points share one unit.

mod babamul;
mod epochs;
mod rubin;
mod ztf;

use super::datum::Datum;
use super::outcome::{DecodeError, Decoded};
use super::{Fields, FormatSettings, Survey};

/// A field mapping says that the records are plain, whatever they look like.
fn expected(settings: &FormatSettings) -> Survey {
    match settings.survey {
        Survey::Auto if settings.fields != Fields::default() => Survey::Plain,
        given => given,
    }
}

/// Whether a record with the fields that `has` admits to is a survey's packet.
pub(super) fn is_packet(has: impl Fn(&str) -> bool, settings: &FormatSettings) -> bool {
    match expected(settings) {
        Survey::Auto => has("diaSource") || (has("candidate") && has("objectId")),
        given => given != Survey::Plain,
    }
}

/// Whether a field of this name, at any depth of a packet, is looked at.
pub(super) fn reads(name: &str, settings: &FormatSettings) -> bool {
    [ztf::FIELDS, rubin::FIELDS, babamul::FIELDS]
        .iter()
        .any(|fields| fields.contains(&name))
        || settings.cuts.rubin_flags.iter().any(|flag| flag == name)
}

/// None if the record is plain.
pub(super) fn read(
    record: &Datum,
    settings: &FormatSettings,
) -> Result<Option<Decoded>, DecodeError> {
    let survey = match expected(settings) {
        Survey::Auto if rubin::is_packet(record) => Survey::Rubin,
        Survey::Auto if babamul::is_packet(record) => Survey::Babamul,
        Survey::Auto if ztf::is_packet(record) => Survey::Ztf,
        given => given,
    };
    match survey {
        Survey::Ztf => ztf::read(record, settings).map(Some),
        Survey::Rubin => rubin::read(record, settings).map(Some),
        Survey::Babamul => babamul::read(record, settings).map(Some),
        Survey::Auto | Survey::Plain => Ok(None),
    }
}
