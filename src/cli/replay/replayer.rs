//! Feeds messages to the engines, and prints their records in the messages' order.
//!
//! Objects are independent. So each batch of messages is split by object and shared among the
//! threads, and the records are then put back in order.

use std::sync::Arc;

use compact_str::CompactString;
use indicatif::ProgressBar;

use super::buffer::{BufferedMessage, MessageBuffer};
use crate::cli::intake::IntakeTotals;
use crate::cli::output::{FormattedRecord, Output};
use crate::cli::pool::EnginePool;
use crate::engine::{Engine, Object};
use crate::known::KnownVariables;
use crate::series::Update;

/// The number of messages in a batch. Its records are held in memory until all of it is done.
pub(super) const BATCH: usize = 16_384;

/// How many of one object's messages make a step of the progress bar.
const PROGRESS_STEP: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Emit {
    /// Only alerts
    Alerts,
    /// Every score too
    All,
    /// Alerts, then each object's last score
    Final,
}

pub(super) struct Replayer {
    pub pool: EnginePool,
    pub known: Arc<KnownVariables>,
    pub emit: Emit,
    pub output: Output,
    /// By their numbers in the `ObjectIndex`.
    pub objects: Vec<Object>,
    pub totals: IntakeTotals,
}

/// One object's part of a batch.
struct ObjectBatch<'a> {
    id: &'a str,
    object: &'a mut Object,
    /// Each with its place in the batch, as are the lines.
    messages: &'a [(usize, BufferedMessage)],
    lines: Vec<(usize, FormattedRecord)>,
    totals: IntakeTotals,
}

impl Replayer {
    pub(super) fn replay(
        &mut self,
        buffer: &MessageBuffer,
        ids: &[CompactString],
        bar: &ProgressBar,
    ) -> anyhow::Result<()> {
        self.objects.resize_with(ids.len(), Object::default);
        let (emit, is_table, known) = (self.emit, self.output.is_table(), &self.known);
        let work = |engine: &mut Engine, part: &mut ObjectBatch| {
            let mut update = Update::new(part.id, Vec::new());
            for step in part.messages.chunks(PROGRESS_STEP) {
                for &(place, message) in step {
                    buffer.unpack(message, &mut update);
                    let outcome = engine.update(part.object, &update);
                    part.totals.count(outcome.intake);
                    if let (Emit::All, Some(score)) = (emit, &outcome.score) {
                        part.lines
                            .push((place, FormattedRecord::of(score, is_table)));
                    }
                    if let Some(mut alert) = outcome.alert {
                        known.mark(&mut alert);
                        part.lines
                            .push((place, FormattedRecord::of(&alert, is_table)));
                    }
                }
                if !bar.is_hidden() {
                    bar.inc(step.len() as u64);
                }
            }
        };
        for batch in buffer.messages().chunks(BATCH) {
            let mut by_object: Vec<_> = batch.iter().copied().enumerate().collect();
            by_object.sort_unstable_by_key(|&(place, message)| (message.object(), place));
            let mut parts = split(&by_object, &mut self.objects, ids);
            self.pool.for_each(&mut parts, work);

            parts.iter().for_each(|part| self.totals.merge(part.totals));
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
        self.totals.log(ids.len());
        Ok(())
    }

    fn print_last_scores(&mut self, ids: &[CompactString]) -> anyhow::Result<()> {
        let is_table = self.output.is_table();
        for (ids, objects) in ids.chunks(BATCH).zip(self.objects.chunks(BATCH)) {
            let observed = ids.iter().zip(objects);
            let observed = observed.filter(|(_, object)| !object.window().is_empty());
            let mut jobs: Vec<_> = observed.map(|(id, object)| (id, object, None)).collect();
            self.pool.for_each(&mut jobs, |engine, (id, object, line)| {
                *line = Some(FormattedRecord::of(
                    &engine.last_score(id, object),
                    is_table,
                ));
            });
            for line in jobs.into_iter().filter_map(|(_, _, line)| line) {
                self.output.print(&line)?;
            }
        }
        Ok(())
    }
}

fn split<'a>(
    by_object: &'a [(usize, BufferedMessage)],
    objects: &'a mut [Object],
    ids: &'a [CompactString],
) -> Vec<ObjectBatch<'a>> {
    let mut rest = objects.iter_mut();
    let runs = by_object.chunk_by(|a, b| a.1.object() == b.1.object());
    let parts = runs.map(|messages| {
        let number = messages[0].1.object();
        let passed = ids.len() - rest.len();
        ObjectBatch {
            id: &ids[number],
            object: rest.nth(number - passed).expect("each id has an object"),
            messages,
            lines: Vec::new(),
            totals: IntakeTotals::default(),
        }
    });
    parts.collect()
}
