//! What the user can set about the analysis.

use serde::{Deserialize, Serialize};

use crate::period::SearchSettings;
use crate::series::WindowSettings;

/// What to look for, and how sure to be.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct AnalysisSettings {
    /// The share of non-periodic objects that may ever raise an alert.
    pub false_alert_share: f64,
    /// The shortest period searched.
    pub min_period_days: f64,
    /// The longest period searched.
    pub max_period_days: f64,
    /// Whether to distrust the periods of the day, the lunar month and the year, which an
    /// observatory on the ground stamps on its data.
    pub ground_based: bool,
    /// A period whose loop on the phase lattice scores lower needs fifty times the evidence.
    pub min_loop_score: f64,
    /// Whether the score of the loop on the phase lattice moves the evidence that an alert needs.
    pub use_loop_score: bool,
    /// Whether noise may be correlated in time. Without this, false alerts are many times as common.
    pub red_noise: bool,
    /// Whether a coherent period raises alerts.
    pub phase_lattice_alerts: bool,
    /// Whether a loop on the time lattice raises alerts by itself.
    pub time_lattice_alerts: bool,
}

impl AnalysisSettings {
    pub(super) fn search_settings(&self) -> SearchSettings {
        SearchSettings {
            lowest_frequency: self.max_period_days.recip(),
            highest_frequency: self.min_period_days.recip(),
            ground_based: self.ground_based,
            red_noise: self.red_noise,
        }
    }

    /// The log Bayes factor at which a coherent period alerts, before its loop is considered.
    pub(super) fn min_evidence(&self) -> f64 {
        -libm::log(self.false_alert_share)
    }

    /// The p-value at which the time lattice alerts. An object has a few dozen looks at it.
    pub(super) fn time_lattice_level(&self) -> f64 {
        self.false_alert_share / 100.0
    }
}

impl Default for AnalysisSettings {
    fn default() -> Self {
        Self {
            false_alert_share: 0.001,
            min_period_days: 1.0 / 24.0,
            max_period_days: 1500.0,
            ground_based: true,
            min_loop_score: 0.1,
            use_loop_score: true,
            red_noise: true,
            phase_lattice_alerts: true,
            time_lattice_alerts: true,
        }
    }
}

/// A setting that is out of range.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{key} must be {range}")]
pub struct SettingsError {
    key: &'static str,
    range: &'static str,
}

pub(super) fn validate(
    window: &WindowSettings,
    analysis: &AnalysisSettings,
) -> Result<(), SettingsError> {
    let require = |holds: bool, key, range| holds.then_some(()).ok_or(SettingsError { key, range });
    let is_duration = |days: f64| (1e-9..=1e9).contains(&days);
    require(
        (1..=40_000).contains(&window.max_observations),
        "window.max_observations",
        "from 1 to 40000, so that an object's state fits in one Kafka message",
    )?;
    require(
        is_duration(window.max_span_days),
        "window.max_span_days",
        "from 1e-9 to 1e9",
    )?;
    require(window.max_bands > 0, "window.max_bands", "from 1 to 255")?;
    require(
        (0.0..=86_400.0).contains(&window.same_epoch_seconds),
        "window.same_epoch_seconds",
        "from 0 to 86400",
    )?;
    require(
        (1e-12..=0.5).contains(&analysis.false_alert_share),
        "analysis.false_alert_share",
        "from 1e-12 to 0.5",
    )?;
    require(
        (0.0..=1.0).contains(&analysis.min_loop_score),
        "analysis.min_loop_score",
        "from 0 to 1",
    )?;
    require(
        is_duration(analysis.min_period_days),
        "analysis.min_period_days",
        "from 1e-9 to 1e9",
    )?;
    require(
        is_duration(analysis.max_period_days)
            && analysis.max_period_days > analysis.min_period_days,
        "analysis.max_period_days",
        "above analysis.min_period_days, and at most 1e9",
    )
}
