//! One pass over some files: where their messages go, and what is said of those that are bad.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::source::{CountingReader, Origin};
use super::walk::{self, InputFile};
use super::{RawMessage, ReadSummary};
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::{Decoder, FormatSettings, plain_json};
use crate::series::Update;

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
}

pub(super) struct InputReader<'a> {
    pub decoder: Decoder,
    destination: Destination<'a>,
    summary: ReadSummary,
    counts: FileCounts,
}

impl<'a> InputReader<'a> {
    pub fn new(settings: &FormatSettings, destination: Destination<'a>) -> Self {
        Self {
            decoder: Decoder::new(settings),
            destination,
            summary: ReadSummary::default(),
            counts: FileCounts::default(),
        }
    }

    pub fn read_all(
        mut self,
        paths: &[PathBuf],
        advance: &dyn Fn(u64),
    ) -> anyhow::Result<ReadSummary> {
        for InputFile { path, is_named } in walk::files(paths)? {
            let folder = path.parent().unwrap_or(Path::new(""));
            self.decoder.schemas.nearby = ["", "schemas", "../schemas"]
                .map(|place| folder.join(place))
                .into();
            let consumed = Cell::new(0);
            let origin = Origin::of_file(&path, is_named, &consumed);
            let outcome = match walk::is_standard_input(&path) {
                true => self.read(
                    &origin,
                    &mut CountingReader::new(io::stdin().lock(), &consumed, advance),
                ),
                false => File::open(&path).map_err(ReadError::from).and_then(|file| {
                    self.read(&origin, &mut CountingReader::new(file, &consumed, advance))
                }),
            };
            self.finish_file(&origin, outcome)?;
        }
        Ok(self.summary)
    }

    /// Judges a file. A few bad rows are skipped, but if most are bad, so is the file.
    pub fn finish_file(
        &mut self,
        origin: &Origin,
        outcome: Result<(), ReadError>,
    ) -> anyhow::Result<()> {
        let (
            FileCounts {
                good,
                bad,
                mut shown,
            },
            file,
        ) = (std::mem::take(&mut self.counts), &origin.label);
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
        self.summary.skipped.count(skip);
    }

    /// `place` leads the cause, and so ends in a colon unless it is empty.
    pub fn refuse(&mut self, place: impl Display, cause: impl Display) {
        self.counts.bad += 1;
        self.summary.skipped.count(Skip::Unreadable);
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
        // Away from its file, a record would lose the id that it has from the file's name.
        if let Destination::Messages(each) = &mut self.destination
            && !decoded
                .as_ref()
                .is_ok_and(|decoded| decoded.has_external_id)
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
            return each(RawMessage {
                key: key.or(id),
                payload: &payload,
            })
            .map_err(ReadError::Destination);
        }
        match decoded {
            Ok(decoded) => {
                self.counts.good += 1;
                self.summary.skipped += decoded.skipped;
                decoded
                    .updates
                    .into_iter()
                    .try_for_each(|update| self.update(update))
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
