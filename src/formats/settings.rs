//! The `format` section of the config. `config.yaml` explains each key.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::series::TimeFrame;

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct FormatSettings {
    pub encoding: Encoding,
    pub survey: SurveyFormat,
    pub time: TimeFormat,
    /// For times that are not known to be heliocentric or barycentric. None: as the input says.
    pub time_frame: Option<TimeFrame>,
    pub decimal_mark: DecimalMark,
    /// The one object that all the input is about, whatever ids it gives.
    pub object_id: Option<String>,
    pub fields: Fields,
    pub schemas: Schemas,
    pub cuts: Cuts,
    pub limits: InputLimits,
}

/// How a message's bytes are laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Encoding {
    #[default]
    Auto,
    Json,
    /// An Avro container, which carries its schema.
    Avro,
    /// A zero byte, a schema's id, and an Avro datum.
    Confluent,
    /// A bare Avro datum, whose schema is the message's key or a file.
    AvroDatum,
}

/// What a record means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SurveyFormat {
    #[default]
    Auto,
    Ztf,
    Rubin,
    Babamul,
    Plain,
}

/// How the times of plain records are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeFormat {
    #[default]
    Auto,
    #[serde(alias = "mjd")]
    Days,
    Jd,
    /// JD − 2,450,000.
    Ogle,
    /// JD − 2,454,833.
    Bkjd,
    /// JD − 2,457,000.
    Btjd,
    /// From any origin.
    Seconds,
    /// Seconds since 1970.
    Unix,
    UnixMs,
    /// A spreadsheet's days since the end of 1899.
    Spreadsheet,
    /// Dates such as 31/12/2024.
    DayFirst,
    /// Dates such as 12/31/2024.
    MonthFirst,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DecimalMark {
    #[default]
    Auto,
    Point,
    Comma,
}

/// Where plain records keep things: a column's title or number, or a field's dotted path.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Fields {
    pub object_id: Option<String>,
    pub time: Option<String>,
    pub band: Option<String>,
    pub value: Option<String>,
    pub error: Option<String>,
    pub ra: Option<String>,
    pub dec: Option<String>,
    /// The records, or lists of records, that are observations.
    pub rows: Vec<String>,
}

/// Where the schemas are of Avro that does not carry its own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Schemas {
    pub folder: Option<PathBuf>,
    pub registry_url: Option<String>,
    /// Holds `USER:PASSWORD`.
    pub registry_login_file: Option<PathBuf>,
    /// How long a message waits for a schema that the registry says it does not have.
    pub registry_wait_seconds: u32,
    pub file: Option<PathBuf>,
}

impl Default for Schemas {
    fn default() -> Self {
        Self {
            folder: None,
            registry_url: None,
            registry_login_file: None,
            registry_wait_seconds: 60,
            file: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Cuts {
    pub forced_photometry: bool,
    pub ztf_min_real_bogus: f64,
    pub ztf_max_bad_pixels: Option<u32>,
    pub ztf_asteroid_radius_arcsec: f64,
    pub ztf_forced_statuses: Vec<u32>,
    pub rubin_min_reliability: f64,
    pub rubin_flags: Vec<String>,
    pub archive_flags: bool,
}

impl Default for Cuts {
    fn default() -> Self {
        let flags = ["psfFlux_flag", "pixelFlags_injectedCenter", "glint_trail"];
        Self {
            forced_photometry: true,
            ztf_min_real_bogus: 0.1,
            ztf_max_bad_pixels: None,
            ztf_asteroid_radius_arcsec: 12.0,
            ztf_forced_statuses: vec![0, 56, 57],
            rubin_min_reliability: 0.0,
            rubin_flags: flags.map(str::to_owned).into(),
            archive_flags: true,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct InputLimits {
    pub max_message_bytes: usize,
    pub max_decompressed_bytes: usize,
    pub max_depth: usize,
    pub max_rows: usize,
    pub max_id_bytes: usize,
    pub max_cached_schemas: usize,
}

impl Default for InputLimits {
    fn default() -> Self {
        Self {
            max_message_bytes: 32 << 20,
            max_decompressed_bytes: 128 << 20,
            max_depth: 32,
            max_rows: 100_000,
            max_id_bytes: 256,
            max_cached_schemas: 64,
        }
    }
}

/// A setting that cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("format.{key} must be {expected}")]
pub struct FormatSettingsError {
    key: &'static str,
    expected: &'static str,
}

impl FormatSettings {
    /// Checks all that needs no file and no network.
    ///
    /// # Errors
    /// With the first key that is wrong.
    pub fn validate(&self) -> Result<(), FormatSettingsError> {
        let require = |holds: bool, key, expected| {
            holds
                .then_some(())
                .ok_or(FormatSettingsError { key, expected })
        };
        let (cuts, limits) = (&self.cuts, &self.limits);
        for (key, share) in [
            ("cuts.ztf_min_real_bogus", cuts.ztf_min_real_bogus),
            ("cuts.rubin_min_reliability", cuts.rubin_min_reliability),
        ] {
            require((0.0..=1.0).contains(&share), key, "from 0 to 1")?;
        }
        require(
            cuts.ztf_asteroid_radius_arcsec >= 0.0,
            "cuts.ztf_asteroid_radius_arcsec",
            "0 or more",
        )?;
        for (key, limit) in [
            ("limits.max_message_bytes", limits.max_message_bytes),
            (
                "limits.max_decompressed_bytes",
                limits.max_decompressed_bytes,
            ),
            ("limits.max_rows", limits.max_rows),
            ("limits.max_cached_schemas", limits.max_cached_schemas),
        ] {
            require((1..=1 << 31).contains(&limit), key, "from 1 to 2147483648")?;
        }
        let is_within = |limit: usize, most| (1..=most).contains(&limit);
        require(
            is_within(limits.max_depth, 100),
            "limits.max_depth",
            "from 1 to 100",
        )?;
        require(
            is_within(limits.max_id_bytes, 4096),
            "limits.max_id_bytes",
            "from 1 to 4096",
        )?;
        require(
            (self.object_id.as_ref()).is_none_or(|id| is_within(id.len(), limits.max_id_bytes)),
            "object_id",
            "neither empty nor longer than format.limits.max_id_bytes",
        )?;
        let is_url = |url: &String| {
            (url.starts_with("http://") || url.starts_with("https://")) && !url.contains(['@', '?'])
        };
        require(
            self.schemas.registry_url.as_ref().is_none_or(is_url),
            "schemas.registry_url",
            "an http or https URL with no query; a password goes in registry_login_file",
        )
    }
}
