//! What the surveys' packets mean. The brokers keep the surveys' field names, but for Babamul.
//!
//! All give signed difference flux in nanojansky. It exists for every row, where a total magnitude
//! does not, so detections and forced points share one unit.

mod babamul;
mod epochs;
mod history;
mod rubin;
mod ztf;

pub(super) use rubin::TABLES;

use super::datum::Datum;
use super::outcome::{DecodeError, Decoded};
use super::{Fields, FormatSettings, SurveyFormat};

/// A field mapping says that the records are plain, whatever they look like.
fn expected(settings: &FormatSettings) -> SurveyFormat {
    match settings.survey {
        SurveyFormat::Auto if settings.fields != Fields::default() => SurveyFormat::Plain,
        given => given,
    }
}

/// Whether a record is a survey's packet. `has` says whether it has a field of some name.
pub(super) fn is_packet(has: impl Fn(&str) -> bool, settings: &FormatSettings) -> bool {
    match expected(settings) {
        SurveyFormat::Auto => has("diaSource") || (has("candidate") && has("objectId")),
        given => given != SurveyFormat::Plain,
    }
}

/// Whether a field of this name, at any depth of a packet, is looked at.
pub(super) fn uses_field(name: &str, settings: &FormatSettings) -> bool {
    [ztf::FIELDS, rubin::FIELDS, babamul::FIELDS]
        .iter()
        .any(|fields| fields.contains(&name))
        || uses_column(name, settings)
}

/// Whether a field of this name is looked at in the rows of the [`TABLES`].
pub(super) fn uses_column(name: &str, settings: &FormatSettings) -> bool {
    rubin::COLUMNS.contains(&name) || settings.cuts.rubin_flags.iter().any(|flag| flag == name)
}

/// None if the record is plain.
pub(super) fn read(
    record: &Datum,
    settings: &FormatSettings,
) -> Result<Option<Decoded>, DecodeError> {
    let survey = match expected(settings) {
        SurveyFormat::Auto if rubin::is_packet(record) => SurveyFormat::Rubin,
        SurveyFormat::Auto if babamul::is_packet(record) => SurveyFormat::Babamul,
        SurveyFormat::Auto if ztf::is_packet(record) => SurveyFormat::Ztf,
        given => given,
    };
    match survey {
        SurveyFormat::Ztf => ztf::read(record, settings).map(Some),
        SurveyFormat::Rubin => rubin::read(record, settings).map(Some),
        SurveyFormat::Babamul => babamul::read(record, settings).map(Some),
        SurveyFormat::Auto | SurveyFormat::Plain => Ok(None),
    }
}
