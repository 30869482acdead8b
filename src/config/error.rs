//! What is wrong with the settings, and where.

/// A setting that cannot be used. It never quotes the value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl ConfigError {
    pub(super) fn new(place: Option<&str>, problem: &str) -> Self {
        Self(match place {
            Some(place) => format!("{place}: {problem}"),
            None => problem.to_owned(),
        })
    }

    pub(super) fn at(place: &str, problem: &str) -> Self {
        Self::new(Some(place), problem)
    }
}

/// The start of a supposed key, as far as it looks like one. The rest of `password:hunter2`, which
/// YAML reads as a single key, must not be shown.
pub(super) fn key_part(text: &str) -> String {
    let is_key = |letter: char| letter.is_alphanumeric() || "_-.".contains(letter);
    match text.find(|letter| !is_key(letter)) {
        Some(end) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
