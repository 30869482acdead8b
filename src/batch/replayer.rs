//! Feeds messages to the engines, and writes their records in the messages' order.
//!
//! Objects are independent. So each batch of messages is split by object and shared among the
//! threads, and the records are then put back in order.

use std::sync::Arc;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::buffer::{BufferedMessage, ReplayBuffer};
use super::intake::IntakeTotals;
use super::object_index::ObjectIndex;
use super::pool::EnginePool;
use crate::engine::{Alert, Engine, Object, Score};
use crate::known::KnownVariables;
use crate::series::Update;

/// The number of messages in a batch. Its records are held in memory until all of it is done.
const BATCH: usize = 16_384;

/// How many of one object's messages are analysed between two reports of progress.
const PROGRESS_STEP: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Emit {
    /// Only alerts
    Alerts,
    /// Every score too
    All,
    /// Alerts, then each object's last score
    Final,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum ReplayOrder {
    /// By each message's newest observation. All are read first
    Time,
    /// As they stand in the files, so that the input need not fit in memory
    Given,
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum EngineRecord<'a> {
    Score(&'a Score),
    Alert(&'a Alert),
}

/// Where the records of a replay go. The engines' threads lay them out and report progress.
pub trait RecordWriter: Sync {
    type Formatted: Send;

    fn format(&self, record: EngineRecord) -> Self::Formatted;

    /// Takes the records of one batch, in order.
    fn write(&mut self, records: impl Iterator<Item = Self::Formatted>) -> anyhow::Result<()>;

    /// So many more messages have been analysed.
    fn advance(&self, _messages: usize) {}

    /// Whether to give up the rest of a batch. `write` must then fail.
    fn is_cancelled(&self) -> bool {
        false
    }
}

pub struct Replayer<W> {
    pool: EnginePool,
    known: Arc<KnownVariables>,
    emit: Emit,
    order: ReplayOrder,
    index: ObjectIndex,
    buffer: ReplayBuffer,
    /// By their numbers in `index`.
    objects: Vec<Object>,
    totals: IntakeTotals,
    pub writer: W,
}

/// One object's part of a batch.
struct ObjectBatch<'a, Line> {
    id: &'a str,
    object: &'a mut Object,
    /// Each with its place in the batch, as are the lines.
    messages: &'a [(usize, BufferedMessage)],
    lines: Vec<(usize, Line)>,
    totals: IntakeTotals,
}

impl<W: RecordWriter> Replayer<W> {
    pub fn new(
        pool: EnginePool,
        known: Arc<KnownVariables>,
        emit: Emit,
        order: ReplayOrder,
        writer: W,
    ) -> Self {
        Self {
            pool,
            known,
            emit,
            order,
            index: ObjectIndex::default(),
            buffer: ReplayBuffer::default(),
            objects: Vec::new(),
            totals: IntakeTotals::default(),
            writer,
        }
    }

    /// Adds a message. The muted ones must come first.
    pub fn push(&mut self, update: &Update) -> anyhow::Result<()> {
        self.buffer
            .push(self.index.number_of(&update.object_id), update)?;
        if self.order == ReplayOrder::Given && self.waiting() == BATCH {
            let index = std::mem::take(&mut self.index);
            self.replay(index.ids())?;
            self.index = index;
            self.buffer.clear();
        }
        Ok(())
    }

    /// How many messages have not been analysed yet.
    pub fn waiting(&self) -> usize {
        self.buffer.messages().len()
    }

    /// Analyses the waiting messages, and writes what comes after the last.
    pub fn finish(mut self) -> anyhow::Result<W> {
        let ids = std::mem::take(&mut self.index).into_ids();
        if self.order == ReplayOrder::Time {
            self.buffer.sort();
        }
        self.replay(&ids)?;
        self.buffer = ReplayBuffer::default();
        if self.emit == Emit::Final {
            self.write_last_scores(&ids)?;
        }
        self.totals.log(ids.len());
        Ok(self.writer)
    }

    fn replay(&mut self, ids: &[CompactString]) -> anyhow::Result<()> {
        self.objects.resize_with(ids.len(), Object::default);
        let (emit, known, buffer) = (self.emit, &self.known, &self.buffer);
        for batch in buffer.messages().chunks(BATCH) {
            let mut by_object: Vec<_> = batch.iter().copied().enumerate().collect();
            by_object.sort_unstable_by_key(|&(place, message)| (message.object(), place));
            let mut parts = split(&by_object, &mut self.objects, ids);
            let writer = &self.writer;
            self.pool.for_each(&mut parts, |engine, part| {
                part.analyse(engine, buffer, emit, known, writer);
            });

            parts.iter().for_each(|part| self.totals.merge(part.totals));
            let mut lines: Vec<_> = parts.into_iter().flat_map(|part| part.lines).collect();
            lines.sort_by_key(|(place, _)| *place);
            self.writer.write(lines.into_iter().map(|(_, line)| line))?;
        }
        Ok(())
    }

    fn write_last_scores(&mut self, ids: &[CompactString]) -> anyhow::Result<()> {
        for (ids, objects) in ids.chunks(BATCH).zip(self.objects.chunks(BATCH)) {
            let observed = ids.iter().zip(objects);
            let observed = observed.filter(|(_, object)| !object.window().is_empty());
            let mut jobs: Vec<_> = observed.map(|(id, object)| (id, object, None)).collect();
            let writer = &self.writer;
            self.pool.for_each(&mut jobs, |engine, (id, object, line)| {
                *line = Some(writer.format(EngineRecord::Score(&engine.last_score(id, object))));
            });
            self.writer
                .write(jobs.into_iter().filter_map(|(_, _, line)| line))?;
        }
        Ok(())
    }
}

impl<Line> ObjectBatch<'_, Line> {
    fn analyse(
        &mut self,
        engine: &mut Engine,
        buffer: &ReplayBuffer,
        emit: Emit,
        known: &KnownVariables,
        writer: &impl RecordWriter<Formatted = Line>,
    ) {
        let mut update = Update::new(self.id, Vec::new());
        let steps = self.messages.chunks(PROGRESS_STEP);
        for step in steps.take_while(|_| !writer.is_cancelled()) {
            for &(place, message) in step {
                buffer.unpack(message, &mut update);
                let outcome = engine.update(self.object, &update);
                self.totals.count(outcome.intake);
                if let (Emit::All, Some(score)) = (emit, &outcome.score) {
                    let line = writer.format(EngineRecord::Score(score));
                    self.lines.push((place, line));
                }
                if let Some(mut alert) = outcome.alert {
                    known.mark(&mut alert);
                    let line = writer.format(EngineRecord::Alert(&alert));
                    self.lines.push((place, line));
                }
            }
            writer.advance(step.len());
        }
    }
}

fn split<'a, Line>(
    by_object: &'a [(usize, BufferedMessage)],
    objects: &'a mut [Object],
    ids: &'a [CompactString],
) -> Vec<ObjectBatch<'a, Line>> {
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
