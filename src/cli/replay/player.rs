//! Feeds messages to the engines, and prints what they say in the messages' order.
//!
//! Objects are independent. So each batch of messages is split by object and shared among the
//! threads, and the records are then put back in order.

use std::sync::Arc;

use compact_str::CompactString;
use indicatif::ProgressBar;

use super::Emit;
use super::tape::{Message, Tape};
use crate::cli::crew::Crew;
use crate::cli::losses::Losses;
use crate::cli::output::{Line, Output};
use crate::engine::{Engine, Object};
use crate::known::Catalogue;
use crate::series::Update;

/// The threads wait for one another once in so many messages, whose records are held meanwhile.
pub(super) const BATCH: usize = 16_384;

/// How many of one object's messages make a step of the progress bar.
const STEP: usize = 64;

pub(super) struct Player {
    pub crew: Crew,
    pub known: Arc<Catalogue>,
    pub emit: Emit,
    pub output: Output,
    /// By their numbers in the roster.
    pub objects: Vec<Object>,
    pub losses: Losses,
}

/// One object's part of a batch.
struct Part<'a> {
    id: &'a str,
    object: &'a mut Object,
    /// Each with its place in the batch, as are the lines.
    messages: &'a [(usize, Message)],
    lines: Vec<(usize, Line)>,
    losses: Losses,
}

impl Player {
    pub(super) fn play(
        &mut self,
        tape: &Tape,
        ids: &[CompactString],
        bar: &ProgressBar,
    ) -> anyhow::Result<()> {
        self.objects.resize_with(ids.len(), Object::default);
        let (emit, is_table, known) = (self.emit, self.output.is_table(), &self.known);
        let work = |engine: &mut Engine, part: &mut Part| {
            let mut update = Update::new(part.id, Vec::new());
            for step in part.messages.chunks(STEP) {
                for &(place, message) in step {
                    tape.unpack(message, &mut update);
                    let outcome = engine.update(part.object, &update);
                    part.losses.count(outcome.intake);
                    if let (Emit::All, Some(score)) = (emit, &outcome.score) {
                        part.lines.push((place, Line::of(score, is_table)));
                    }
                    if let Some(mut alert) = outcome.alert {
                        known.mark(&mut alert);
                        part.lines.push((place, Line::of(&alert, is_table)));
                    }
                }
                if !bar.is_hidden() {
                    bar.inc(step.len() as u64);
                }
            }
        };
        for batch in tape.messages().chunks(BATCH) {
            let mut by_object: Vec<_> = batch.iter().copied().enumerate().collect();
            by_object.sort_unstable_by_key(|&(place, message)| (message.object(), place));
            let mut parts = split(&by_object, &mut self.objects, ids);
            self.crew.share(&mut parts, work);

            parts.iter().for_each(|part| self.losses.merge(part.losses));
            let mut lines: Vec<_> = parts.into_iter().flat_map(|part| part.lines).collect();
            lines.sort_by_key(|(place, _)| *place);
            for (_, line) in lines {
                self.output.print(&line)?;
            }
            self.output.flush()?;
        }
        Ok(())
    }

    /// Prints what comes after the last message.
    pub(super) fn finish(mut self, ids: &[CompactString]) -> anyhow::Result<()> {
        if self.emit == Emit::Final {
            self.print_last_scores(ids)?;
        }
        self.output.flush()?;
        self.losses.log(ids.len());
        Ok(())
    }

    fn print_last_scores(&mut self, ids: &[CompactString]) -> anyhow::Result<()> {
        let is_table = self.output.is_table();
        for (ids, objects) in ids.chunks(BATCH).zip(self.objects.chunks(BATCH)) {
            let observed = ids.iter().zip(objects);
            let observed = observed.filter(|(_, object)| !object.window().is_empty());
            let mut jobs: Vec<_> = observed.map(|(id, object)| (id, object, None)).collect();
            self.crew.share(&mut jobs, |engine, (id, object, line)| {
                *line = Some(Line::of(&engine.last_score(id, object), is_table));
            });
            for line in jobs.into_iter().filter_map(|(_, _, line)| line) {
                self.output.print(&line)?;
            }
        }
        Ok(())
    }
}

fn split<'a>(
    by_object: &'a [(usize, Message)],
    objects: &'a mut [Object],
    ids: &'a [CompactString],
) -> Vec<Part<'a>> {
    let mut rest = objects.iter_mut();
    let runs = by_object.chunk_by(|a, b| a.1.object() == b.1.object());
    let parts = runs.map(|messages| {
        let number = messages[0].1.object();
        let passed = ids.len() - rest.len();
        Part {
            id: &ids[number],
            object: rest.nth(number - passed).expect("each id has an object"),
            messages,
            lines: Vec::new(),
            losses: Losses::default(),
        }
    });
    parts.collect()
}
