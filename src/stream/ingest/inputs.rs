//! Which of the survey's topics there are to read today.

use std::collections::BTreeSet;

use jiff::ToSpan;
use jiff::civil::Date;

use crate::stream::error::StreamError;
use crate::stream::kafka::{QueryClient, TopicStatus};
use crate::stream::settings::{SourceSettings, TopicPattern};

/// The names in the `source` section.
pub struct Inputs {
    live: Vec<TopicPattern>,
    muted: Vec<TopicPattern>,
    past_nights: u16,
}

/// The input topics that were found on the cluster.
#[derive(Default)]
pub struct FoundTopics {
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

    /// The patterns that have a topic for each night.
    pub fn nightly(&self) -> impl Iterator<Item = &TopicPattern> {
        self.live
            .iter()
            .chain(&self.muted)
            .filter(|pattern| pattern.is_nightly())
    }

    /// The oldest night that is followed whether or not it is finished.
    pub fn window_start(&self, today: Date) -> Date {
        today.saturating_sub(i32::from(self.past_nights).days())
    }

    /// The newest input topic's name, which we are allowed to ask the brokers about.
    pub fn newest(&self, today: Date) -> String {
        self.names(today).pop_last().unwrap_or_default()
    }

    /// Looks for today's names, and for `unfinished` ones that have left the window of nights.
    pub fn find(
        &self,
        client: &QueryClient,
        today: Date,
        unfinished: Vec<String>,
    ) -> Result<FoundTopics, StreamError> {
        let mut names = self.names(today);
        names.extend(unfinished);
        let mut found = FoundTopics::default();
        for name in names {
            match client.topic_status(&name)? {
                TopicStatus::Partitions(_) => found.readable.push(name),
                TopicStatus::Missing => {}
                TopicStatus::Refused(error) => found.refusals.push(error.to_string()),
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
