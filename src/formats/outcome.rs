//! What comes of decoding a message.

use std::ops::AddAssign;

use crate::series::Update;

pub(super) const MALFORMED: &str = "malformed";
pub(super) const UNKNOWN_FORMAT: &str = "unknown_format";
pub(super) const UNKNOWN_SCHEMA: &str = "unknown_schema";
pub(super) const BAD_FIELD: &str = "bad_field";
pub(super) const OVER_LIMIT: &str = "over_limit";

/// Every `reason` of a [`DecodeError::Rejected`].
pub const REJECTION_REASONS: &[&str] = &[
    MALFORMED,
    UNKNOWN_FORMAT,
    UNKNOWN_SCHEMA,
    BAD_FIELD,
    OVER_LIMIT,
];

/// Why a message gives no update.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The message is at fault.
    #[error("{cause}")]
    Rejected { reason: &'static str, cause: String },
    /// Its schema cannot be had now. Try again.
    #[error("{0}")]
    Unavailable(String),
}

impl DecodeError {
    #[cold]
    pub(super) fn new(reason: &'static str, cause: impl ToString) -> Self {
        let cause = cause.to_string();
        Self::Rejected { reason, cause }
    }

    /// `what` has more `units` than the `limit` that `key` sets.
    #[cold]
    pub(super) fn over_limit(what: &str, limit: usize, units: &str, key: &str) -> Self {
        let cause = format!("{what} has more than {limit} {units} (format.limits.{key})");
        Self::new(OVER_LIMIT, cause)
    }
}

/// The start of a user's text, in quotes, for a message.
pub(super) fn excerpt(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(60)];
    format!("{start:?}{}", if start == text { "" } else { "..." })
}

/// Why a row of a readable message is no observation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Skip {
    UpperLimit,
    SolarSystem,
    LowReliability,
    Flagged,
    ForcedFailed,
    ForcedOff,
    SameEpoch,
    NoValue,
    ImplausibleTime,
    CommentedOut,
    Unreadable,
}

impl Skip {
    pub const ALL: [Self; 11] = [
        Self::UpperLimit,
        Self::SolarSystem,
        Self::LowReliability,
        Self::Flagged,
        Self::ForcedFailed,
        Self::ForcedOff,
        Self::SameEpoch,
        Self::NoValue,
        Self::ImplausibleTime,
        Self::CommentedOut,
        Self::Unreadable,
    ];

    /// The name in logs and metrics.
    pub fn label(self) -> &'static str {
        match self {
            Self::UpperLimit => "upper_limit",
            Self::SolarSystem => "solar_system",
            Self::LowReliability => "low_reliability",
            Self::Flagged => "flagged",
            Self::ForcedFailed => "forced_failed",
            Self::ForcedOff => "forced_off",
            Self::SameEpoch => "same_epoch",
            Self::NoValue => "no_value",
            Self::ImplausibleTime => "implausible_time",
            Self::CommentedOut => "commented_out",
            Self::Unreadable => "unreadable",
        }
    }
}

/// How many rows were left out, for each reason.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Skipped([u64; Skip::ALL.len()]);

impl Skipped {
    pub(super) fn count(&mut self, skip: Skip) {
        self.0[skip as usize] += 1;
    }

    pub fn of(&self, skip: Skip) -> u64 {
        self.0[skip as usize]
    }

    /// Each reason's label and count.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
        Skip::ALL.map(Skip::label).into_iter().zip(self.0)
    }
}

impl AddAssign for Skipped {
    fn add_assign(&mut self, other: Self) {
        (self.0.iter_mut().zip(other.0)).for_each(|(total, more)| *total += more);
    }
}

/// What a message says.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Decoded {
    /// One for each object with an observation.
    pub updates: Vec<Update>,
    pub skipped: Skipped,
    /// Whether it is made of plain records, and no survey's packet.
    pub(super) is_plain: bool,
    /// Whether an id or a time frame is not in the message, but comes from a file's name or a setting.
    pub(super) needs_context: bool,
    /// Whether it is a whole light curve as an archive exports it, and not news of one exposure.
    pub(super) is_light_curve: bool,
}

impl Decoded {
    /// How many rows it had.
    pub(super) fn rows(&self) -> usize {
        let kept = self.updates.iter().map(|update| update.observations.len());
        kept.sum::<usize>() + self.skipped.0.iter().sum::<u64>() as usize
    }
}
