//! One pass over some files: where their messages go, and what is said of those that are bad.

use std::borrow::Cow;
use std::fmt::Display;
use std::io;

use super::origin::Origin;
use super::summary::{ReadSummary, list_skipped};
use crate::formats::outcome::{DecodeError, Decoded, Skip, Skipped};
use crate::formats::{Decoder, FormatSettings, plain_json};
use crate::series::Update;

/// How many different layouts of one file are shown.
const MAX_LAYOUTS_SHOWN: usize = 3;

/// A message as it would stand in a topic.
pub struct RawMessage<'a> {
    pub key: Option<&'a [u8]>,
    pub payload: &'a [u8],
}

/// How many bad rows of a file are shown, and how many bad files.
const MAX_SHOWN: u64 = 10;

pub(super) enum Destination<'a> {
    Updates(&'a mut dyn FnMut(Update) -> anyhow::Result<()>),
    Messages(&'a mut dyn FnMut(RawMessage) -> anyhow::Result<()>),
}

/// Why a file is not read to its end.
pub(super) enum ReadError {
    /// It is damaged, or may be misunderstood.
    Unreadable(String),
    /// It is something else than data. In a folder, that is no failure.
    NotData(String),
    /// What takes the messages has failed, which ends the pass.
    Destination(anyhow::Error),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl From<DecodeError> for ReadError {
    fn from(error: DecodeError) -> Self {
        Self::Unreadable(error.to_string())
    }
}

/// A message's key and bytes, if it can be sent as it is.
pub(super) type RawParts<'a> = Option<(Option<&'a [u8]>, Cow<'a, [u8]>)>;

/// The messages of the file in hand.
#[derive(Default)]
struct FileCounts {
    good: u64,
    bad: u64,
    /// The first of the bad ones.
    shown: Vec<String>,
    observations: u64,
    skipped: Skipped,
    /// What was taken as what. A survey's packets leave nothing to guess, and have none.
    layouts: Vec<String>,
}

pub(super) struct Pass<'a> {
    pub settings: &'a FormatSettings,
    pub decoder: Decoder,
    destination: Destination<'a>,
    summary: ReadSummary,
    counts: FileCounts,
}

impl<'a> Pass<'a> {
    pub fn new(settings: &'a FormatSettings, destination: Destination<'a>) -> Self {
        let mut decoder = Decoder::new(settings);
        decoder.records.begin_file();
        decoder.schemas.never_waits = true;
        Self {
            settings,
            decoder,
            destination,
            summary: ReadSummary::default(),
            counts: FileCounts::default(),
        }
    }

    pub fn into_summary(self) -> ReadSummary {
        self.summary
    }

    /// How many files were read or have failed, without those that were passed over.
    pub fn files_judged(&self) -> u64 {
        self.summary.files_read + self.summary.failures
    }

    /// Keeps the description of a table's columns, for the file's line in the log.
    pub fn note_layout(&mut self, description: String) {
        let layouts = &mut self.counts.layouts;
        if layouts.len() < MAX_LAYOUTS_SHOWN && !layouts.contains(&description) {
            layouts.push(description);
        }
    }

    /// Judges a file. A few bad rows are skipped, but if most are bad, so is the file.
    pub fn finish_file(
        &mut self,
        origin: &Origin,
        outcome: Result<(), ReadError>,
    ) -> anyhow::Result<()> {
        let descriptions: Vec<_> = self.decoder.records.describe().collect();
        descriptions
            .into_iter()
            .for_each(|description| self.note_layout(description));
        self.decoder.records.begin_file();
        let FileCounts {
            good,
            bad,
            mut shown,
            observations,
            skipped,
            layouts,
        } = std::mem::take(&mut self.counts);
        self.summary.skipped += skipped;
        let file = &origin.label;
        let cause = match outcome {
            Err(ReadError::Destination(error)) => return Err(error),
            Err(ReadError::NotData(cause)) if !origin.is_named => {
                tracing::warn!("passed over {file}: {cause}");
                return Ok(());
            }
            Err(ReadError::Unreadable(cause) | ReadError::NotData(cause)) => cause,
            Ok(()) if bad == 1 && good == 0 => shown.remove(0),
            Ok(()) if bad > good => format!(
                "{bad} of its {} rows are unreadable; first, {}",
                bad + good,
                shown[0]
            ),
            Ok(()) => {
                shown
                    .iter()
                    .for_each(|problem| tracing::warn!("skipped in {file}: {problem}"));
                if bad > MAX_SHOWN {
                    tracing::warn!(
                        "skipped in {file}: {} more unreadable rows",
                        bad - MAX_SHOWN
                    );
                }
                if !layouts.is_empty() {
                    let left_out = list_skipped(&skipped).unwrap_or_else(|| "none".to_owned());
                    tracing::info!(
                        "{file}: {}; {observations} observations; left out: {left_out}",
                        layouts.join("; ")
                    );
                }
                if !layouts.is_empty() && observations == 0 {
                    tracing::warn!("{file} gave no observation");
                }
                self.summary.files_read += 1;
                return Ok(());
            }
        };
        let failure = format!("cannot read {file}: {cause}");
        self.summary.failures += 1;
        match self.summary.first_failure {
            None => self.summary.first_failure = Some(failure),
            Some(_) if self.summary.failures <= MAX_SHOWN => tracing::warn!("{failure}"),
            Some(_) => {}
        }
        Ok(())
    }

    /// Passes on a table's row.
    pub fn row(&mut self, update: Update) -> Result<(), ReadError> {
        self.counts.good += 1;
        self.update(update)
    }

    pub fn skip(&mut self, skip: Skip) {
        self.counts.good += u64::from(skip != Skip::CommentedOut);
        self.counts.skipped.count(skip);
    }

    /// `place` leads the cause, and so ends in a colon unless it is empty.
    pub fn refuse(&mut self, place: impl Display, cause: impl Display) {
        self.counts.bad += 1;
        self.counts.skipped.count(Skip::Unreadable);
        if self.counts.bad <= MAX_SHOWN {
            self.counts.shown.push(format!("{place}{cause}"));
        }
    }

    /// Passes on a message: what it says, or its bytes.
    pub fn message<'w>(
        &mut self,
        place: impl Display,
        decoded: Result<Decoded, DecodeError>,
        raw_parts: impl FnOnce() -> RawParts<'w>,
    ) -> Result<(), ReadError> {
        if let Some(doubt) = self.decoder.records.take_doubt() {
            return Err(ReadError::Unreadable(format!("{place}{doubt}")));
        }
        // Away from its file, a record would lose the id that it has from the file's name.
        if let Destination::Messages(each) = &mut self.destination
            && !decoded.as_ref().is_ok_and(|decoded| decoded.needs_context)
            && let Some((key, payload)) = raw_parts()
        {
            let id = match &decoded {
                Ok(Decoded {
                    updates,
                    is_plain: true,
                    ..
                }) if updates.len() == 1 => Some(updates[0].object_id.as_bytes()),
                _ => None,
            };
            self.counts.good += 1;
            if let Ok(decoded) = &decoded {
                let updates = decoded.updates.iter();
                self.counts.observations += updates
                    .map(|update| update.observations.len() as u64)
                    .sum::<u64>();
            }
            return each(RawMessage {
                key: key.or(id),
                payload: &payload,
            })
            .map_err(ReadError::Destination);
        }
        match decoded {
            Ok(decoded) => {
                self.counts.good += 1;
                self.counts.skipped += decoded.skipped;
                for mut update in decoded.updates {
                    if !decoded.is_light_curve {
                        self.update(update)?;
                        continue;
                    }
                    // Each epoch is a message, as each row of a table is.
                    for observation in std::mem::take(&mut update.observations) {
                        self.update(Update {
                            observations: vec![observation],
                            ..update.clone()
                        })?;
                    }
                }
                Ok(())
            }
            Err(DecodeError::Unavailable(cause)) => {
                Err(ReadError::Destination(anyhow::anyhow!(cause)))
            }
            Err(error) => {
                self.refuse(place, error);
                Ok(())
            }
        }
    }

    /// Whether messages are passed on as bytes.
    pub fn is_raw(&self) -> bool {
        matches!(self.destination, Destination::Messages(_))
    }

    fn update(&mut self, update: Update) -> Result<(), ReadError> {
        self.counts.observations += update.observations.len() as u64;
        let taken = match &mut self.destination {
            Destination::Updates(each) => each(update),
            Destination::Messages(each) => each(RawMessage {
                key: Some(update.object_id.as_bytes()),
                payload: &plain_json(&update),
            }),
        };
        taken.map_err(ReadError::Destination)
    }
}
