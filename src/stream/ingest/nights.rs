//! The nights before `source.past_nights` that the group has not finished.
//!
//! They follow from the group's offsets and checkpoints, so every instance finds the same ones, and
//! finds them again after a restart.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use jiff::ToSpan;
use jiff::civil::Date;

use crate::stream::checkpoints::{Checkpoints, offset_name};
use crate::stream::error::StreamError;
use crate::stream::kafka::{QueryClient, TopicStatus};
use crate::stream::settings::TopicPattern;

/// With no checkpoint, so many nights are searched for offsets that the group has left there.
const SEARCHED_NIGHTS: i32 = 31;

/// No night is read that is so much older than `source.past_nights`.
const MAX_NIGHTS: i32 = 366;

/// A night whose end cannot be found is kept. It is looked at again after the first of these, and
/// given up after the second, since some brokers list expired topics that fail every request.
const RETRY_AFTER: Duration = Duration::from_secs(120);
const GIVE_UP_AFTER: Duration = Duration::from_secs(86_400);

enum NightStatus {
    Finished,
    Unknown { since: Instant, tried_at: Instant },
}

/// The past nights of one pattern.
pub struct PastNights {
    pattern: TopicPattern,
    /// The day on which the group first followed the pattern. Later nights are due in full.
    first_start: Date,
    /// Every night before this one is finished.
    oldest: Date,
    /// Whether the checkpoints have those two.
    is_stored: bool,
    statuses: BTreeMap<String, NightStatus>,
}

impl PastNights {
    /// `window_start` is the oldest night that is followed in any case.
    pub fn load(
        pattern: &TopicPattern,
        client: &QueryClient,
        stored: &BTreeMap<String, i64>,
        (window_start, today): (Date, Date),
    ) -> Result<Self, StreamError> {
        let [first_start, oldest] = names(pattern).map(|name| date_of(*stored.get(&name)?));
        Ok(Self {
            pattern: pattern.clone(),
            first_start: first_start.unwrap_or(today),
            oldest: oldest.map_or_else(|| oldest_begun(pattern, client, window_start), Ok)?,
            is_stored: first_start.is_some() && oldest.is_some(),
            statuses: BTreeMap::new(),
        })
    }

    /// Whether `topic` is of a night after the group's first start, up to tomorrow.
    pub fn began_after_first_start(&self, topic: &str, today: Date) -> bool {
        let later = self.first_start.series(1.day()).skip(1);
        let mut later = later.take_while(|night| *night <= today.saturating_add(1.day()));
        topic != self.pattern.on(self.first_start)
            && later.any(|night| self.pattern.on(night) == topic)
    }

    /// The topics of the nights before `window_start` that have unread messages, or may have.
    pub fn unfinished(
        &mut self,
        client: &QueryClient,
        checkpoints: &Checkpoints<'_>,
        window_start: Date,
    ) -> Vec<String> {
        let from = self
            .oldest
            .max(window_start.saturating_sub(MAX_NIGHTS.days()));
        let (mut unfinished, mut oldest) = (Vec::new(), window_start.max(self.oldest));
        // A failure takes seconds, so the other nights wait for the next call.
        let mut has_failed = false;
        for night in from
            .series(1.day())
            .take_while(|night| *night < window_start)
        {
            let topic = self.pattern.on(night);
            // A topic for a month or a year has the same name on many nights.
            if topic == self.pattern.on(window_start) || unfinished.last() == Some(&topic) {
                continue;
            }
            if !self.is_finished(&topic, night, (client, checkpoints), &mut has_failed) {
                oldest = oldest.min(night);
                unfinished.push(topic);
            }
        }
        self.is_stored &= oldest == self.oldest;
        self.oldest = oldest;
        if unfinished.is_empty() {
            self.statuses.clear();
        }
        unfinished
    }

    /// Writes what has changed. After a failure a restart finds older dates, which does no harm.
    pub fn store(&mut self, checkpoints: &Checkpoints<'_>) {
        if std::mem::replace(&mut self.is_stored, true) {
            return;
        }
        let dates = [self.first_start, self.oldest].map(number_of);
        let records: Vec<_> = names(&self.pattern).into_iter().zip(dates).collect();
        if let Err(error) = checkpoints.write(&records) {
            tracing::warn!(%error, "the checkpoints are out of date");
        }
    }

    fn is_finished(
        &mut self,
        topic: &str,
        night: Date,
        (client, checkpoints): (&QueryClient, &Checkpoints<'_>),
        has_failed: &mut bool,
    ) -> bool {
        let since = match self.statuses.get(topic) {
            Some(NightStatus::Finished) => return true,
            Some(NightStatus::Unknown { tried_at, .. }) if tried_at.elapsed() < RETRY_AFTER => {
                return false;
            }
            _ if *has_failed => return false,
            Some(NightStatus::Unknown { since, .. }) => *since,
            None => Instant::now(),
        };
        let status = match has_unread(topic, night > self.first_start, client, checkpoints) {
            Ok(true) => {
                self.statuses.remove(topic);
                return false;
            }
            Ok(false) => NightStatus::Finished,
            Err(error) if since.elapsed() > GIVE_UP_AFTER => {
                tracing::error!(topic, %error, "gave up a night that may be unfinished");
                NightStatus::Finished
            }
            Err(error) => {
                tracing::info!(topic, %error, "cannot tell yet whether a night is finished");
                *has_failed = true;
                NightStatus::Unknown {
                    since,
                    tried_at: Instant::now(),
                }
            }
        };
        let is_finished = matches!(status, NightStatus::Finished);
        self.statuses.insert(topic.to_owned(), status);
        is_finished
    }
}

/// Deleted messages count as unread until the stage has counted them as missed.
fn has_unread(
    topic: &str,
    is_due_in_full: bool,
    client: &QueryClient,
    checkpoints: &Checkpoints<'_>,
) -> Result<bool, StreamError> {
    let partitions = partitions(topic, client)?;
    if partitions.is_empty() {
        return Ok(false);
    }
    let (ranges, committed) = (
        client.all_watermarks(&partitions)?,
        client.committed(&partitions)?,
    );
    if ranges.len() < partitions.len() {
        return Err(StreamError::Transient(
            "a partition's end cannot be found".to_owned(),
        ));
    }
    let mut uncommitted = Vec::new();
    for (key, range) in ranges {
        match committed.get(&key) {
            Some(found) if found.offset < range.end => return Ok(true),
            None if range.end > 0 => uncommitted.push((key.1, range)),
            _ => {}
        }
    }
    if uncommitted.is_empty() {
        return Ok(false);
    }
    let stored = checkpoints.read()?;
    Ok(uncommitted.into_iter().any(|(partition, range)| {
        let position = stored.get(&offset_name((topic, partition))).copied();
        position.unwrap_or(if is_due_in_full { 0 } else { range.start }) < range.end
    }))
}

/// The oldest night in which the group has an offset; or else `window_start`.
fn oldest_begun(
    pattern: &TopicPattern,
    client: &QueryClient,
    window_start: Date,
) -> Result<Date, StreamError> {
    for nights_before in (1..=SEARCHED_NIGHTS).rev() {
        let night = window_start.saturating_sub(nights_before.days());
        let topic = pattern.on(night);
        let partitions = partitions(&topic, client)?;
        if !partitions.is_empty() && !client.committed(&partitions)?.is_empty() {
            return Ok(night);
        }
    }
    Ok(window_start)
}

/// None for a topic that is missing, or that we may not read.
fn partitions<'t>(
    topic: &'t str,
    client: &QueryClient,
) -> Result<Vec<(&'t str, i32)>, StreamError> {
    Ok(match client.topic_status(topic)? {
        TopicStatus::Partitions(count) => (0..count).map(|number| (topic, number)).collect(),
        TopicStatus::Missing | TopicStatus::Refused(_) => Vec::new(),
    })
}

/// The names of a pattern's two checkpoints.
fn names(pattern: &TopicPattern) -> [String; 2] {
    ["first_start", "oldest_unfinished"].map(|name| format!("{}/{name}", pattern.as_str()))
}

fn number_of(date: Date) -> i64 {
    i64::from(date.year()) * 10_000 + i64::from(date.month()) * 100 + i64::from(date.day())
}

fn date_of(number: i64) -> Option<Date> {
    let year = (number / 10_000).try_into().ok()?;
    Date::new(year, (number / 100 % 100) as i8, (number % 100) as i8).ok()
}
