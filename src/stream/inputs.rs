//! Which of the survey's topics there are to read today.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::kafka::{Presence, Probe};
use super::nightly::TopicPattern;
use super::{Error, SourceSettings};

/// The names in the `source` section.
pub(super) struct Inputs {
    live: Vec<TopicPattern>,
    muted: Vec<TopicPattern>,
    past_nights: u16,
}

/// What a look at the cluster found.
#[derive(Default)]
pub(super) struct Found {
    pub readable: Vec<String>,
    /// Each says which topic the brokers will not tell about, and why.
    pub refusals: Vec<String>,
}

impl Inputs {
    /// `settings` have been validated.
    pub fn new(settings: &SourceSettings) -> Self {
        let patterns = |names: &[String]| {
            let patterns = names.iter().filter_map(|name| TopicPattern::new(name).ok());
            patterns.collect()
        };
        Self {
            live: patterns(&settings.topics),
            muted: patterns(&settings.muted_topics),
            past_nights: settings.past_nights,
        }
    }

    pub fn is_muted(&self, topic: &str) -> bool {
        self.muted.iter().any(|pattern| pattern.matches(topic))
    }

    /// A name that we may be expected to ask about.
    pub fn newest(&self, today: Date) -> String {
        self.names(today).pop_last().unwrap_or_default()
    }

    /// Looks for today's names, and for `unfinished` ones that have left the window of nights.
    pub fn find(&self, probe: &Probe, today: Date, unfinished: &[&str]) -> Result<Found, Error> {
        let mut names = self.names(today);
        names.extend(unfinished.iter().map(|&name| name.to_owned()));
        let mut found = Found::default();
        for name in names {
            match probe.presence(&name)? {
                Presence::Partitions(_) => found.readable.push(name),
                Presence::Missing => {}
                Presence::Refused(error) => found.refusals.push(error.to_string()),
            }
        }
        Ok(found)
    }

    fn names(&self, today: Date) -> BTreeSet<String> {
        let patterns = self.live.iter().chain(&self.muted);
        let names = patterns.flat_map(|pattern| pattern.names(today, self.past_nights));
        names.collect()
    }
}
