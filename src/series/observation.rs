//! One measurement, and the message that brings some for an object.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

/// What an observation's value measures. Values in different units are never compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unit {
    /// Whatever the sender chose.
    #[default]
    Unstated,
    /// A magnitude: smaller is brighter.
    Magnitude,
    /// A flux in nanojansky, less the observation's `reference_flux`. It may be negative.
    DifferenceFlux,
}

impl Unit {
    /// The number that stands for the unit in stored records.
    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Unstated => 0,
            Self::Magnitude => 1,
            Self::DifferenceFlux => 2,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        [Self::Unstated, Self::Magnitude, Self::DifferenceFlux]
            .into_iter()
            .find(|unit| unit.code() == code)
    }
}

/// The AB magnitude of one nanojansky.
const NANOJANSKY_ZERO_POINT: f64 = 31.4;

/// The flux of an AB magnitude m: 10^(0.4 (31.4 − m)) nJy (Oke and Gunn, 1983).
pub(crate) fn nanojansky(magnitude: f64) -> f64 {
    libm::exp10(0.4 * (NANOJANSKY_ZERO_POINT - magnitude))
}

/// One measurement of one object. Its epoch is its time and band.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// In days: MJD (UTC, mid-exposure) for astronomical input.
    pub time: f64,
    pub(crate) band: CompactString,
    /// The measurement, in `unit`.
    pub value: f64,
    /// Its standard error, if known.
    pub error: Option<f64>,
    /// What `value` measures.
    pub unit: Unit,
    /// Tells apart zero points within a band, such as ZTF's fields. Each gets its own mean.
    pub field: u32,
    /// For a difference flux, the flux that was subtracted, in nanojansky, if known.
    pub reference_flux: Option<f64>,
}

impl Observation {
    /// An observation in no stated unit.
    pub fn new(time: f64, band: &str, value: f64, error: Option<f64>) -> Self {
        Self {
            time,
            band: band.into(),
            value,
            error,
            unit: Unit::Unstated,
            field: 0,
            reference_flux: None,
        }
    }

    /// The filter or instrument; empty if there is only one.
    pub fn band(&self) -> &str {
        &self.band
    }

    /// The total apparent magnitude, where one is defined.
    pub fn magnitude(&self) -> Option<f64> {
        match self.unit {
            Unit::Unstated => None,
            Unit::Magnitude => Some(self.value),
            Unit::DifferenceFlux => {
                let total = self.reference_flux? + self.value;
                (total > 0.0).then(|| NANOJANSKY_ZERO_POINT - 2.5 * total.log10())
            }
        }
    }
}

/// A place on the sky, in degrees (ICRS).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    /// Right ascension.
    pub ra: f64,
    /// Declination.
    pub dec: f64,
}

/// Where the clock of some observations was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TimeFrame {
    /// The source does not say, so the times are used as they are.
    #[default]
    Unknown,
    /// At the observatory, as for MJD and JD. If the object's position is known, the analysis
    /// corrects these times to the solar system's barycentre.
    Topocentric,
    /// At the Sun or the barycentre already, as for HJD and BJD.
    Corrected,
}

/// What a survey says of the time before it first saw an object vary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DetectionHistory {
    /// The MJD of the first detection in a difference image.
    pub first_detection: f64,
    /// The least number of earlier images that covered the object and did not detect it.
    pub earlier_non_detections: u32,
}

/// What one message says about one object.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Update {
    /// The object's name.
    pub object_id: String,
    /// In any order. Repeats of known epochs are ignored.
    pub observations: Vec<Observation>,
    /// Where the object is, if the message says.
    pub position: Option<Position>,
    /// What the observations' times refer to.
    pub time_frame: TimeFrame,
    /// When the survey first saw the object vary, if the message says.
    pub history: Option<DetectionHistory>,
    /// Archival data: it moves the object's status as any other, but raises no alert.
    pub muted: bool,
}

impl Update {
    /// An update with no position, whose alerts are not muted.
    pub fn new(object_id: impl Into<String>, observations: Vec<Observation>) -> Self {
        Self {
            object_id: object_id.into(),
            observations,
            ..Self::default()
        }
    }
}
