//! What the engine says about an object. Serialised, these are the published records.

use serde::{Deserialize, Serialize};

/// The `schema_version` of the records.
pub(super) const SCHEMA_VERSION: u32 = 1;

/// The verdict on an object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// There is too little to judge by.
    InsufficientData,
    /// No period is significant.
    NotPeriodic,
    /// A period has been significant, and still fits.
    Periodic,
}

/// The way in which subsequences were cut from a series.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Lattice {
    /// Uniform in time.
    Time,
    /// Uniform modulo a candidate period.
    Phase,
}

/// The loop on the time lattice.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct TimeLattice {
    /// The longest H1 bar over √3.
    pub score: Option<f64>,
    /// The number of embedded vectors.
    pub vectors: usize,
    /// Their dimension.
    pub dimension: Option<usize>,
    /// The spacing of the subsequences.
    pub spacing_days: Option<f64>,
    /// The chance that red noise at the same times makes such a loop, at any spacing.
    pub p_value: Option<f64>,
}

/// The loop on the phase lattice.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct PhaseLattice {
    /// The longest H1 bar over √3.
    pub score: Option<f64>,
    /// The number of embedded vectors.
    pub vectors: usize,
    /// Their dimension.
    pub dimension: Option<usize>,
    /// Where the longest bar begins.
    pub birth: Option<f64>,
    /// Where it ends.
    pub death: Option<f64>,
}

/// How a period that is still possible relates to the reported one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Relation {
    /// Twice the period: a binary whose two minima look alike.
    Double,
    /// Half the period.
    Half,
    /// A whole number of cycles a day away.
    DailyAlias,
    /// A cycle a lunar month away.
    LunarAlias,
    /// A cycle a year away.
    YearlyAlias,
    /// None of those.
    Other,
}

/// Another period that the data still allow.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// The other period.
    pub period_days: f64,
    /// How it relates to the reported one.
    pub relation: Relation,
}

/// What someone needs to plan an observation.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Ephemeris {
    /// The best period so far, significant or not.
    pub period_days: Option<f64>,
    /// Its standard error, if no alias is the true period.
    pub period_error_days: Option<f64>,
    /// Peak to peak, in `amplitude_band`: in magnitudes where a total magnitude is defined, and
    /// otherwise in the unit of the input.
    pub amplitude: Option<f64>,
    /// The band with the most observations.
    pub amplitude_band: Option<String>,
    /// The last time, up to the newest observation's, at which the fitted curve is highest: at
    /// maximum light for a flux, at minimum light for a magnitude.
    pub epoch_of_maximum: Option<f64>,
    /// Likewise where it is lowest.
    pub epoch_of_minimum: Option<f64>,
    /// Another period that the data still allow.
    pub alternative: Option<Alternative>,
}

/// An object's state after an update.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "type", rename = "score")]
#[non_exhaustive]
pub struct Score {
    /// The version of this record's layout.
    pub schema_version: u32,
    /// The object's name.
    pub object_id: String,
    /// The time of the newest observation.
    pub time: f64,
    /// The number of observations in the window.
    pub observations: usize,
    /// The verdict.
    pub status: Status,
    /// What is lacking, when the data are insufficient or span too few cycles of a wave.
    pub reason: Option<String>,
    /// The periodicity score of `lattice`, from 0 to 1.
    pub score: Option<f64>,
    /// The lattice that `score` comes from.
    pub lattice: Option<Lattice>,
    /// The period, and what goes with it.
    #[serde(flatten)]
    pub ephemeris: Ephemeris,
    /// The chance that red noise at the same times fits some period as well, in one look.
    pub false_alarm_probability: Option<f64>,
    /// The loop on the time lattice.
    pub time_lattice: TimeLattice,
    /// The loop on the phase lattice.
    pub phase_lattice: PhaseLattice,
}

/// A change in the verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// A period is significant.
    BecamePeriodic,
    /// The old period has stopped fitting, and an unrelated one is significant.
    PeriodChanged,
    /// The old period has stopped fitting, and no other has taken its place.
    NoLongerPeriodic,
}

/// Whether a period is new, or only newly noticed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Novelty {
    /// The object was observed before `onset_time`, and was not periodic then.
    Onset,
    /// The survey had covered the object and seen nothing, until shortly before its periodic
    /// observations begin.
    NewVariable,
    /// The object may always have been periodic.
    Unknown,
}

/// A change in the verdict.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "type", rename = "alert")]
#[non_exhaustive]
pub struct Alert {
    /// The version of this record's layout.
    pub schema_version: u32,
    /// The same whenever the same input is replayed.
    pub alert_id: String,
    /// What changed.
    pub event: Event,
    /// The object's name.
    pub object_id: String,
    /// The time of the newest observation.
    pub time: f64,
    /// The number of observations in the window.
    pub observations: usize,
    /// The periodicity score of `lattice`.
    pub score: Option<f64>,
    /// The lattice that `score` comes from.
    pub lattice: Option<Lattice>,
    /// The period, and what goes with it.
    #[serde(flatten)]
    pub ephemeris: Ephemeris,
    /// The period that has stopped fitting.
    pub previous_period_days: Option<f64>,
    /// As in a [`Score`]; the time lattice's p-value when that lattice raised the alert alone.
    pub false_alarm_probability: Option<f64>,
    /// When the new behaviour began, if the object was seen to behave otherwise before.
    pub onset_time: Option<f64>,
    /// How new the period is. Only an alert that an object became periodic has this.
    pub novelty: Option<Novelty>,
    /// When the survey first saw the object vary, if its packets say.
    pub variable_since: Option<f64>,
    /// Right ascension, in degrees.
    pub ra: Option<f64>,
    /// Declination, in degrees.
    pub dec: Option<f64>,
    /// Whether the object is in the operator's list of known variables.
    pub known: bool,
    /// Its name in that list.
    pub known_as: Option<String>,
}

/// The part of a [`Score`] that costs nothing to read: for lists of many objects.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The time of the newest observation.
    pub time: f64,
    /// The number of observations in the window.
    pub observations: usize,
    /// The verdict.
    pub status: Status,
    /// The periodicity score.
    pub score: Option<f64>,
    /// The best period so far.
    pub period_days: Option<f64>,
    /// Its false-alarm probability.
    pub false_alarm_probability: Option<f64>,
}
