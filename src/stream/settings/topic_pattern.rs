//! Topic names with a date in them, such as ZTF's `ztf_%Y%m%d_programid1`.
//!
//! The nights are listed by name. A regular expression would also gather the expired ones, which
//! stay listed for years and fail every fetch.

use jiff::ToSpan;
use jiff::civil::Date;

/// Whether Kafka takes this as the name of a topic.
pub fn is_topic_name(name: &str) -> bool {
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    (1..=249).contains(&name.len()) && name.bytes().all(is_legal) && !matches!(name, "." | "..")
}

/// A topic's name, or a name for each night.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TopicPattern(String);

impl TopicPattern {
    pub fn new(text: &str) -> Result<Self, String> {
        let pattern = Self(text.to_owned());
        if is_topic_name(&pattern.on(Date::MAX)) {
            return Ok(pattern);
        }
        Err(format!(
            "holds {text:?}, which is no topic's name: use letters, digits, dots, dashes and \
             underscores, and %Y, %m and %d for a date"
        ))
    }

    /// The names from `past_nights` ago to tomorrow, so that a topic is there before its first
    /// message whichever clock is ahead.
    pub fn names(&self, today: Date, past_nights: u16) -> Vec<String> {
        let nights = -i32::from(past_nights)..=1;
        let nights = nights.map(|offset| today.saturating_add(offset.days()));
        let mut names: Vec<_> = nights.map(|night| self.on(night)).collect();
        names.dedup();
        names
    }

    /// Whether this is its name on any night.
    pub fn matches(&self, name: &str) -> bool {
        let shape = self.0.replace("%Y", "####");
        let shape = shape.replace("%m", "##").replace("%d", "##");
        let fits = |(wanted, found): (u8, u8)| match wanted {
            b'#' => found.is_ascii_digit(),
            _ => found == wanted,
        };
        shape.len() == name.len() && shape.bytes().zip(name.bytes()).all(fits)
    }

    /// The pattern as it was written.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether its name depends on the date.
    pub fn is_nightly(&self) -> bool {
        self.0.contains('%')
    }

    /// Its name on one night.
    pub fn on(&self, night: Date) -> String {
        self.0
            .replace("%Y", &format!("{:04}", night.year()))
            .replace("%m", &format!("{:02}", night.month()))
            .replace("%d", &format!("{:02}", night.day()))
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_nights_roll_over_the_new_year() {
        let pattern = TopicPattern::new("ztf_%Y%m%d").unwrap();
        assert_eq!(
            pattern.names(date(2025, 12, 31), 1),
            ["ztf_20251230", "ztf_20251231", "ztf_20260101"]
        );
        assert_eq!(
            pattern.names(date(2026, 1, 1), 1),
            ["ztf_20251231", "ztf_20260101", "ztf_20260102"]
        );
    }

    #[test]
    fn a_pattern_knows_its_names() {
        let pattern = TopicPattern::new("ztf_%Y%m%d").unwrap();
        assert!(pattern.matches("ztf_20180601"));
        assert!(!pattern.matches("ztf_2018060") && !pattern.matches("ztf_archival"));
    }

    #[test]
    fn a_plain_name_is_itself() {
        let pattern = TopicPattern::new("alerts").unwrap();
        assert_eq!(pattern.names(date(2026, 1, 1), 7), ["alerts"]);
    }

    #[test]
    fn a_regular_expression_or_another_field_is_refused() {
        for text in ["^ztf_.*", "ztf_%H", "", "a b"] {
            assert!(TopicPattern::new(text).is_err(), "{text}");
        }
    }
}
