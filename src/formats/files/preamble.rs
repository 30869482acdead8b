//! The metadata in the lines above a table's titles.

use super::lines::TextLine;
use crate::formats::plain::{TableSchema, position};

/// No more of the comments is searched for the origin of the times.
const MAX_NOTES_BYTES: usize = 256 << 10;

/// Keeps the lines as notes, and takes the units from an ECSV header.
pub(super) fn read(above: &[&TextLine], schema: &mut TableSchema) {
    for line in above {
        if schema.notes.len() + line.text.len() < MAX_NOTES_BYTES {
            schema.notes.extend([line.text.as_str(), "\n"]);
        }
    }
    // ZTF's forced photometry repeats the request: `# Requested input R.A. = 106.88 degrees`.
    let requested = |key: &str| {
        schema
            .notes
            .split_once(key)?
            .1
            .split_once(" degrees")?
            .0
            .trim()
            .parse()
            .ok()
    };
    schema.position = position(requested("input R.A. ="), requested("input Dec. ="));
    if schema.notes.starts_with("# %ECSV") {
        read_ecsv_units(schema);
    }
}

/// Each column is an item of a YAML list, on one line or on several:
/// `# - {name: time, unit: s, datatype: float64}`. The header is not parsed as YAML, because its
/// `meta` holds astropy's own tags and any Python object.
fn read_ecsv_units(schema: &mut TableSchema) {
    let columns = schema.notes.split("\n# meta:").next().unwrap_or_default();
    for item in columns.split("\n# - ").skip(1).take(schema.columns.len()) {
        let value = |key: &str| {
            let rest = item.split_once(key)?.1;
            Some(
                rest.split([',', '}', '\n'])
                    .next()?
                    .trim()
                    .trim_matches(['\'', '"']),
            )
        };
        let name = value("name: ");
        if let Some(column) =
            (schema.columns.iter_mut()).find(|column| Some(column.title.as_str()) == name)
        {
            column.unit = value("unit: ").unwrap_or_default().to_owned();
        }
    }
}

/// SNANA gives the object in lines such as `SNID: 1234` and `RA: 53.17 deg`.
pub(super) fn read_snana_keys(above: &[&TextLine], schema: &mut TableSchema) {
    let value = |key: &str| {
        let rest = above
            .iter()
            .find_map(|line| line.text.trim_start().strip_prefix(key))?;
        rest.split_whitespace().next()
    };
    let degrees = |key| value(key)?.parse().ok();
    schema.object_id = value("SNID:").map(str::to_owned);
    schema.position = position(degrees("RA:"), degrees("DEC:").or(degrees("DECL:")));
    // The only "heliocentric" among the keys is the redshift.
    schema.notes.clear();
}
