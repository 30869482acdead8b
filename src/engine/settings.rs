//! What the user can set about the analysis.

use serde::{Deserialize, Serialize};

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
}

impl Default for AnalysisSettings {
    fn default() -> Self {
        Self {
            false_alert_share: 0.001,
            min_period_days: 1.0 / 24.0,
            max_period_days: 1500.0,
            ground_based: true,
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
