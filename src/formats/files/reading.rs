//! One pass over some files: where their messages go, and what is said of those that are bad.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::source::{Counted, Origin};
use super::walk::{self, Entry};
use super::{RawMessage, Summary};
use crate::formats::outcome::{DecodeError, Decoded, Skip};
use crate::formats::{Decoder, FormatSettings, plain_json};
use crate::series::Update;

/// How many bad rows of a file are shown, and how many bad files.
const MOST_SHOWN: u64 = 10;

pub(super) enum Sink<'a> {
    Updates(&'a mut dyn FnMut(Update) -> anyhow::Result<()>),
    Messages(&'a mut dyn FnMut(RawMessage) -> anyhow::Result<()>),
}

/// Why a file is not read to its end.
pub(super) enum Stop {
    /// It is damaged, or may be misunderstood.
    Unreadable(String),
    /// It is something else than data. In a folder, that is no failure.
    Foreign(String),
    /// What takes the messages has failed, which ends the pass.
    Sink(anyhow::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

impl From<DecodeError> for Stop {
    fn from(error: DecodeError) -> Self {
        Self::Unreadable(error.to_string())
    }
}

/// A message's key and bytes, if it can be sent as it is.
pub(super) type Wire<'a> = Option<(Option<&'a [u8]>, Cow<'a, [u8]>)>;

/// The messages of the file in hand.
#[derive(Default)]
struct Tally {
    good: u64,
    bad: u64,
    /// The first of the bad ones.
    shown: Vec<String>,
}

pub(super) struct Reading<'a> {
    pub decoder: Decoder,
    sink: Sink<'a>,
    summary: Summary,
    tally: Tally,
}

impl<'a> Reading<'a> {
    pub fn new(settings: &FormatSettings, sink: Sink<'a>) -> Self {
        Self {
            decoder: Decoder::new(settings),
            sink,
            summary: Summary::default(),
            tally: Tally::default(),
        }
    }

    pub fn read_all(mut self, paths: &[PathBuf], advance: &dyn Fn(u64)) -> anyhow::Result<Summary> {
        for Entry { path, is_named } in walk::files(paths)? {
            let folder = path.parent().unwrap_or(Path::new(""));
            self.decoder.schemas.nearby = ["", "schemas", "../schemas"]
                .map(|place| folder.join(place))
                .into();
            let consumed = Cell::new(0);
            let origin = Origin::of_file(&path, is_named, &consumed);
            let outcome = match walk::is_standard_input(&path) {
                true => self.read(
                    &origin,
                    &mut Counted::new(io::stdin().lock(), &consumed, advance),
                ),
                false => File::open(&path).map_err(Stop::from).and_then(|file| {
                    self.read(&origin, &mut Counted::new(file, &consumed, advance))
                }),
            };
            self.conclude(&origin, outcome)?;
        }
        Ok(self.summary)
    }

    /// Judges a file. A few bad rows are skipped, but if most are bad, so is the file.
    pub fn conclude(&mut self, origin: &Origin, outcome: Result<(), Stop>) -> anyhow::Result<()> {
        let (
            Tally {
                good,
                bad,
                mut shown,
            },
            file,
        ) = (std::mem::take(&mut self.tally), &origin.label);
        let cause = match outcome {
            Err(Stop::Sink(error)) => return Err(error),
            Err(Stop::Foreign(cause)) if !origin.is_named => {
                tracing::warn!("passed over {file}: {cause}");
                return Ok(());
            }
            Err(Stop::Unreadable(cause) | Stop::Foreign(cause)) => cause,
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
                if bad > MOST_SHOWN {
                    tracing::warn!(
                        "skipped in {file}: {} more unreadable rows",
                        bad - MOST_SHOWN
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
            Some(_) if self.summary.failures <= MOST_SHOWN => tracing::warn!("{failure}"),
            Some(_) => {}
        }
        Ok(())
    }

    /// Passes on a table's row.
    pub fn row(&mut self, update: Update) -> Result<(), Stop> {
        self.tally.good += 1;
        self.update(update)
    }

    pub fn skip(&mut self, skip: Skip) {
        self.tally.good += u64::from(skip != Skip::CommentedOut);
        self.summary.skipped.count(skip);
    }

    /// `place` leads the cause, and so ends in a colon unless it is empty.
    pub fn refuse(&mut self, place: impl Display, cause: impl Display) {
        self.tally.bad += 1;
        self.summary.skipped.count(Skip::Unreadable);
        if self.tally.bad <= MOST_SHOWN {
            self.tally.shown.push(format!("{place}{cause}"));
        }
    }

    /// Passes on a message: what it says, or its bytes.
    pub fn message<'w>(
        &mut self,
        place: impl Display,
        decoded: Result<Decoded, DecodeError>,
        wire: impl FnOnce() -> Wire<'w>,
    ) -> Result<(), Stop> {
        // Away from its file, a record would lose the id that it has from the file's name.
        if let Sink::Messages(each) = &mut self.sink
            && !decoded.as_ref().is_ok_and(|decoded| decoded.borrows_id)
            && let Some((key, payload)) = wire()
        {
            let id = match &decoded {
                Ok(Decoded {
                    updates,
                    is_plain: true,
                    ..
                }) if updates.len() == 1 => Some(updates[0].object_id.as_bytes()),
                _ => None,
            };
            self.tally.good += 1;
            return each(RawMessage {
                key: key.or(id),
                payload: &payload,
            })
            .map_err(Stop::Sink);
        }
        match decoded {
            Ok(decoded) => {
                self.tally.good += 1;
                self.summary.skipped += decoded.skipped;
                decoded
                    .updates
                    .into_iter()
                    .try_for_each(|update| self.update(update))
            }
            Err(DecodeError::Unavailable(cause)) => Err(Stop::Sink(anyhow::anyhow!(cause))),
            Err(error) => {
                self.refuse(place, error);
                Ok(())
            }
        }
    }

    /// Whether messages are passed on as bytes.
    pub fn is_raw(&self) -> bool {
        matches!(self.sink, Sink::Messages(_))
    }

    fn update(&mut self, update: Update) -> Result<(), Stop> {
        let taken = match &mut self.sink {
            Sink::Updates(each) => each(update),
            Sink::Messages(each) => each(RawMessage {
                key: Some(update.object_id.as_bytes()),
                payload: &plain_json(&update),
            }),
        };
        taken.map_err(Stop::Sink)
    }
}
