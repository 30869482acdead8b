//! Moves the state to a file and back: for backups, other clusters and other partition counts.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use rdkafka::Message;
use serde::Serialize;

use super::kafka::{Cluster, Cursor, Envelope, Isolation, Probe, Reporter, Writer};
use super::rejected::to_json;
use super::stored::{self, FormatError, Item, StateRecord, UpdateRecord, sift};
use super::topics::{Topic, Topics};
use super::{Error, Service};
use crate::engine::Engine;
use crate::monitor::Stage;

/// What a file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
pub struct Moved {
    /// Objects.
    pub objects: u64,
    /// The observations in their windows.
    pub observations: u64,
    /// Updates that had been ingested and not yet scored.
    pub pending_updates: u64,
}

impl Moved {
    /// Reads a whole file, and gives `each` record.
    ///
    /// # Errors
    /// If it is damaged or from a later release, or `each` fails.
    pub fn read(
        input: impl Read,
        mut each: impl FnMut(Item) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let unreadable = |error: FormatError| Error::Fatal(error.to_string());
        let mut reader = stored::Reader::new(input).map_err(unreadable)?;
        let mut moved = Self::default();
        while let Some(item) = reader.next_item().map_err(unreadable)? {
            match &item {
                Item::State(record) => moved.count(record),
                Item::Update(_) => moved.pending_updates += 1,
            }
            each(item)?;
        }
        Ok(moved)
    }

    fn count(&mut self, record: &StateRecord) {
        self.objects += 1;
        self.observations += record.entry.object.window().len() as u64;
    }
}

/// Reads the state, which the service may be changing meanwhile.
pub struct Exporter {
    cluster: Cluster,
    group: String,
    topics: Topics,
    /// Sees past open transactions, to the true ends of the partitions.
    probe: Probe,
}

impl Exporter {
    /// Connects. It takes topics whose partitions the service would refuse.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or hold no state under the prefix.
    pub fn open(service: &Service) -> Result<Self, Error> {
        let cluster = service.kafka.resolve("kafka")?;
        let probe = Topics::probe(&cluster, &service.stream)?;
        let topics = Topics::find(&probe, &service.stream.prefix)?;
        if topics.count(Topic::State) == 0 {
            let name = topics.name(Topic::State);
            return Err(Error::Fatal(format!(
                "there is no topic {name}: check --brokers and --prefix"
            )));
        }
        Ok(Self {
            cluster,
            group: service.group(Stage::Score),
            topics,
            probe,
        })
    }

    /// Writes the file, and calls `progress` for each record read. It holds one partition at a time.
    ///
    /// # Errors
    /// If Kafka or `out` fails, or a record comes from a later release.
    pub fn write(&self, out: impl Write, progress: impl Fn()) -> Result<Moved, Error> {
        let unwritable = |error: io::Error| Error::Fatal(format!("cannot write: {error}"));
        let mut file = stored::Writer::new(out).map_err(unwritable)?;
        let mut moved = Moved::default();
        // The offsets come first. An update that is scored meanwhile is then in the file twice,
        // which changes nothing, and none is missing.
        let inputs = self.topics.partitions(Topic::Observations);
        let scored = match inputs[..] {
            [] => BTreeMap::new(),
            _ => self.reader()?.committed(&inputs)?,
        };
        for (name, partition) in self.topics.partitions(Topic::State) {
            for (key, value) in self.newest_records(name, partition, &progress)? {
                if let Some(record) = usable(name, StateRecord::decode(Some(&key), &value))? {
                    moved.count(&record);
                    file.state(&key, &value).map_err(unwritable)?;
                }
            }
        }
        for (name, partition) in inputs {
            let mut span = self.probe.span(name, partition)?;
            if let Some(scored) = scored.get(&(name.to_owned(), partition)) {
                span.start = span.start.max(scored.offset);
            }
            let reader = self.reader()?;
            let mut cursor = Cursor::new(&reader, name, partition, span)?;
            while let Some(message) = cursor.next_message()? {
                progress();
                let value = message.payload().unwrap_or_default();
                if usable(name, UpdateRecord::decode(message.key(), value))?.is_some() {
                    moved.pending_updates += 1;
                    let key = message.key().unwrap_or_default();
                    file.update(key, value).map_err(unwritable)?;
                }
            }
        }
        let flushed = file.finish().and_then(|mut out| out.flush());
        flushed.map(|()| moved).map_err(unwritable)
    }

    /// Compaction may remove a record ahead of us in favour of one beyond the end that we took, so
    /// the reading goes on to the new end, until a round is too brief for that.
    fn newest_records(
        &self,
        topic: &str,
        partition: i32,
        progress: impl Fn(),
    ) -> Result<BTreeMap<Vec<u8>, Vec<u8>>, Error> {
        const BRIEF: Duration = Duration::from_secs(5);
        const MOST_ROUNDS: usize = 8;
        let (mut records, mut read_to) = (BTreeMap::new(), 0);
        for round in 0..MOST_ROUNDS {
            let (start, reader) = (Instant::now(), self.reader()?);
            let span = self.probe.span(topic, partition)?;
            let unread = span.start.max(read_to)..span.end;
            let mut cursor = Cursor::new(&reader, topic, partition, unread)?;
            while let Some(message) = cursor.next_message()? {
                progress();
                let key = message.key().unwrap_or_default().to_vec();
                match message.payload() {
                    Some(value) => records.insert(key, value.to_vec()),
                    None => records.remove(&key),
                };
            }
            read_to = span.end;
            if round > 0 && start.elapsed() < BRIEF {
                break;
            }
        }
        Ok(records)
    }

    fn reader(&self) -> Result<Probe, Error> {
        Probe::new(&self.cluster, &self.group, Isolation::Committed)
    }
}

/// None for a damaged record, which the service leaves out too.
fn usable<T>(topic: &str, decoded: Result<T, FormatError>) -> Result<Option<T>, Error> {
    let complain = |cause: &FormatError| tracing::error!(topic, %cause, "left out a record");
    Ok(sift(topic, decoded)?.inspect_err(complain).ok())
}

/// Writes a file's records to the topics of a prefix that is not in use.
pub struct Importer {
    writer: Writer,
    topics: Topics,
    engine: Engine,
}

impl Importer {
    /// Connects, and creates the topics. With `resume` they may hold what an earlier import left.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or the import could overwrite newer state.
    pub fn open(service: &Service, resume: bool) -> Result<Self, Error> {
        let cluster = service.kafka.resolve("kafka")?;
        let topics = Topics::prepare(&cluster, &service.stream)?;
        let probe = Topics::probe(&cluster, &service.stream)?;
        let mut has_state = false;
        for (name, partition) in topics.partitions(Topic::State) {
            has_state |= !probe.span(name, partition)?.is_empty();
        }
        let scored = probe.committed(&topics.partitions(Topic::Observations))?;
        let refuse = |problem| {
            let prefix = &service.stream.prefix;
            Err(Error::Fatal(format!(
                "cannot import under the prefix {prefix}: {problem}"
            )))
        };
        if probe.members()? > 0 {
            return refuse("the service is running there. Stop it, or choose another --prefix");
        } else if has_state && !scored.is_empty() {
            return refuse("the service has state there. Choose another --prefix");
        } else if has_state && !resume {
            return refuse(
                "there is state already. Choose another --prefix, or give --resume to finish an \
                 import that was interrupted",
            );
        }
        Ok(Self {
            writer: Writer::new(&cluster.producer_config(&[]), Reporter::default())?,
            topics,
            engine: service.engine()?,
        })
    }

    /// Sends every record of a file, with each object's last score.
    ///
    /// # Errors
    /// If Kafka fails, or the file is damaged: check it with [`Moved::read`] first.
    pub fn read(&self, input: impl Read, progress: impl Fn()) -> Result<Moved, Error> {
        let partition_count = self.topics.count(Topic::State);
        let moved = Moved::read(input, |item| {
            progress();
            match item {
                Item::State(StateRecord { entry, .. }) => {
                    let score = self.engine.last_score(&entry.id, &entry.object);
                    self.send(Topic::Scores, &entry.id, &to_json(&score))?;
                    let value = StateRecord::encode(&entry, partition_count);
                    self.send(Topic::State, &entry.id, &value)
                }
                Item::Update(mut record) => {
                    record.partition_count = partition_count;
                    let (id, values) = (&record.update.object_id, record.encode());
                    let mut values = values.iter();
                    values.try_for_each(|value| self.send(Topic::Observations, id, value))
                }
            }
        })?;
        self.writer.drain().map(|()| moved)
    }

    fn send(&self, topic: Topic, id: &str, value: &[u8]) -> Result<(), Error> {
        self.writer.send(Envelope {
            topic: self.topics.name(topic),
            partition: Some(self.topics.partition_of(topic, id)),
            key: Some(id.as_bytes()),
            value: Some(value),
            flag: None,
        })
    }
}
