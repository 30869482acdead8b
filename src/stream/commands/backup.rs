//! Moves the state to a file and back: for backups, other clusters and other partition counts.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use rdkafka::Message;
use serde::Serialize;

use crate::engine::Engine;
use crate::monitor::Stage;
use crate::store::{
    ChangelogInfo, ChangelogRecord, DiskPartition, ObjectEntry, PartitionStore, StateDirectory,
    StoreError,
};
use crate::stream::error::StreamError;
use crate::stream::kafka::{
    ClientLogger, Cluster, Isolation, OutgoingRecord, QueryClient, RangeReader, RecordProducer,
};
use crate::stream::rejected::to_json;
use crate::stream::service::Service;
use crate::stream::stored::{
    BackupReader, BackupRecord, BackupWriter, FormatError, StateRecord, UpdateRecord,
    refuse_newer_format,
};
use crate::stream::topics::{Topic, Topics};

/// How much a backup holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
pub struct BackupCounts {
    /// Objects.
    pub objects: u64,
    /// The observations in their windows.
    pub observations: u64,
    /// Updates that had been ingested and not yet scored.
    pub pending_updates: u64,
}

impl BackupCounts {
    /// Reads a whole file, and gives `each` record.
    ///
    /// # Errors
    /// If it is damaged or from a later release, or `each` fails.
    pub fn read(
        input: impl Read,
        mut each: impl FnMut(BackupRecord) -> Result<(), StreamError>,
    ) -> Result<Self, StreamError> {
        let unreadable = |error: FormatError| StreamError::Fatal(error.to_string());
        let mut reader = BackupReader::new(input).map_err(unreadable)?;
        let mut counts = Self::default();
        while let Some(item) = reader.next_record().map_err(unreadable)? {
            match &item {
                BackupRecord::State(record) => counts.count(&record.entry),
                BackupRecord::Update(_) => counts.pending_updates += 1,
            }
            each(item)?;
        }
        Ok(counts)
    }

    fn count(&mut self, entry: &ObjectEntry) {
        self.objects += 1;
        self.observations += entry.object.window().len() as u64;
    }
}

/// Reads the state, which the service may be changing meanwhile.
pub struct Exporter {
    cluster: Cluster,
    group: String,
    topics: Topics,
    /// Sees past open transactions, to the true ends of the partitions.
    client: QueryClient,
    cache_bytes: u64,
}

impl Exporter {
    /// Connects. It takes topics whose partitions the service would refuse.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or hold no state under the prefix.
    pub fn open(service: &Service) -> Result<Self, StreamError> {
        let cluster = service.kafka.resolve("kafka")?;
        let client = Topics::connect(&cluster, &service.stream)?;
        let topics = Topics::find(&client, &service.stream.prefix)?;
        if topics.count(Topic::State) == 0 {
            let name = topics.name(Topic::State);
            return Err(StreamError::Fatal(format!(
                "there is no topic {name}: check --brokers and --prefix"
            )));
        }
        Ok(Self {
            cluster,
            group: service.group(Stage::Score),
            topics,
            client,
            cache_bytes: service.stream.state_cache_mib << 20,
        })
    }

    /// Writes the file, and calls `progress` for each record read. One partition at a time is
    /// put together on disk in the folder `scratch`, which the caller deletes afterwards.
    ///
    /// # Errors
    /// If Kafka or `out` fails, or a record comes from a later release.
    pub fn write(
        &self,
        out: impl Write,
        scratch: &Path,
        progress: impl Fn(),
    ) -> Result<BackupCounts, StreamError> {
        let unwritable = |error: io::Error| StreamError::Fatal(format!("cannot write: {error}"));
        let mut file = BackupWriter::new(out).map_err(unwritable)?;
        let mut counts = BackupCounts::default();
        // The offsets come first. An update that is scored meanwhile is then in the file twice,
        // which changes nothing, and none is missing.
        let inputs = self.topics.partitions(Topic::Observations);
        let scored = match inputs[..] {
            [] => BTreeMap::new(),
            _ => self.reader()?.committed(&inputs)?,
        };
        let directory = StateDirectory::open(scratch, self.cache_bytes)?;
        for (name, partition) in self.topics.partitions(Topic::State) {
            // With no topic id, the folder of the partition before is deleted and not reused.
            let objects = directory
                .open_partition(0, &ChangelogInfo::default())?
                .store;
            self.restore(&objects, name, partition, &progress)?;
            for entry in objects.entries() {
                let entry = match entry {
                    Err(StoreError::Object(cause)) => usable(name, Err(cause))?,
                    other => Some(other?),
                };
                if let Some(entry) = entry {
                    counts.count(&entry);
                    let value = StateRecord::encode(&entry, self.topics.count(Topic::State));
                    file.state(entry.id.as_bytes(), &value)
                        .map_err(unwritable)?;
                }
            }
        }
        for (name, partition) in inputs {
            let mut offsets = self.client.watermarks(name, partition)?;
            if let Some(scored) = scored.get(&(name.to_owned(), partition)) {
                offsets.start = offsets.start.max(scored.offset);
            }
            let reader = self.reader()?;
            let mut range_reader = RangeReader::new(&reader, name, partition, offsets)?;
            while let Some(message) = range_reader.next_message()? {
                progress();
                let value = message.payload().unwrap_or_default();
                if usable(name, UpdateRecord::decode(message.key(), value))?.is_some() {
                    counts.pending_updates += 1;
                    let key = message.key().unwrap_or_default();
                    file.update(key, value).map_err(unwritable)?;
                }
            }
        }
        let flushed = file.finish().and_then(|mut out| out.flush());
        flushed.map(|()| counts).map_err(unwritable)
    }

    /// Compaction may remove a record ahead of us in favour of one beyond the end that we took, so
    /// the reading goes on to the new end, until a round is too brief for that.
    fn restore(
        &self,
        objects: &DiskPartition,
        topic: &str,
        partition: i32,
        progress: impl Fn(),
    ) -> Result<(), StreamError> {
        const SHORT_ROUND: Duration = Duration::from_secs(5);
        const MAX_ROUNDS: usize = 8;
        let mut read_to = 0;
        // The end may fall within an object's records. They are applied only once its head, or
        // another object's record, shows that they are all there.
        let mut unfinished: (String, Vec<ChangelogRecord>) = Default::default();
        for round in 0..MAX_ROUNDS {
            let (start, reader) = (Instant::now(), self.reader()?);
            let offsets = self.client.watermarks(topic, partition)?;
            let unread = offsets.start.max(read_to)..offsets.end;
            let mut range_reader = RangeReader::new(&reader, topic, partition, unread)?;
            while let Some(message) = range_reader.next_message()? {
                progress();
                let record = ChangelogRecord {
                    key: message.key().unwrap_or_default().to_vec(),
                    value: message.payload().map(<[u8]>::to_vec),
                };
                let Some(change) = usable(topic, record.decode())? else {
                    continue;
                };
                let (id, blocks) = &mut unfinished;
                if change.is_head() || change.id != id {
                    for block in blocks.drain(..) {
                        objects.restore(block.decode().map_err(StoreError::Object)?, 0)?;
                    }
                }
                if change.is_head() {
                    objects.restore(change, 0)?;
                } else {
                    change.id.clone_into(id);
                    blocks.push(record);
                }
            }
            read_to = offsets.end;
            if round > 0 && start.elapsed() < SHORT_ROUND {
                break;
            }
        }
        // The folder is never opened again, so its checkpoint may be any.
        objects.finish_restore(ChangelogInfo::default().end())?;
        Ok(())
    }

    fn reader(&self) -> Result<QueryClient, StreamError> {
        QueryClient::new(&self.cluster, &self.group, Isolation::Committed)
    }
}

/// None for a damaged record, which the service leaves out too.
fn usable<T>(topic: &str, decoded: Result<T, FormatError>) -> Result<Option<T>, StreamError> {
    let log_damage = |cause: &FormatError| tracing::error!(topic, %cause, "left out a record");
    Ok(refuse_newer_format(topic, decoded)?
        .inspect_err(log_damage)
        .ok())
}

/// Writes a file's records to the topics of a prefix that is not in use.
pub struct Importer {
    writer: RecordProducer,
    topics: Topics,
    engine: Engine,
}

impl Importer {
    /// Connects, and creates the topics. With `resume` they may hold what an earlier import left.
    ///
    /// # Errors
    /// If the brokers cannot be reached, or the import could overwrite newer state.
    pub fn open(service: &Service, resume: bool) -> Result<Self, StreamError> {
        let cluster = service.kafka.resolve("kafka")?;
        let topics = Topics::prepare(&cluster, &service.stream)?;
        let client = Topics::connect(&cluster, &service.stream)?;
        let mut has_state = false;
        for (name, partition) in topics.partitions(Topic::State) {
            has_state |= !client.watermarks(name, partition)?.is_empty();
        }
        let scored = client.committed(&topics.partitions(Topic::Observations))?;
        let refuse = |problem| {
            let prefix = &service.stream.prefix;
            Err(StreamError::Fatal(format!(
                "cannot import under the prefix {prefix}: {problem}"
            )))
        };
        if client.members()? > 0 {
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
            writer: RecordProducer::new(&cluster.producer_config(&[]), ClientLogger::default())?,
            topics,
            engine: service.engine()?,
        })
    }

    /// Sends every record of a file, with each object's last score.
    ///
    /// # Errors
    /// If Kafka fails, or the file is damaged: check it with [`BackupCounts::read`] first.
    pub fn read(&self, input: impl Read, progress: impl Fn()) -> Result<BackupCounts, StreamError> {
        let partition_count = self.topics.count(Topic::State);
        let counts = BackupCounts::read(input, |item| {
            progress();
            match item {
                BackupRecord::State(StateRecord { entry, .. }) => {
                    let score = self.engine.last_score(&entry.id, &entry.object);
                    self.send(Topic::Scores, entry.id.as_bytes(), Some(&to_json(&score)))?;
                    let no_blocks = || Ok::<_, StreamError>(Vec::new());
                    let records =
                        ChangelogRecord::for_update(None, &entry, partition_count, no_blocks)?;
                    records.iter().try_for_each(|record| {
                        self.send(Topic::State, &record.key, record.value.as_deref())
                    })
                }
                BackupRecord::Update(mut record) => {
                    record.partition_count = partition_count;
                    let (id, values) = (&record.update.object_id, record.encode());
                    let mut values = values.iter();
                    values.try_for_each(|value| {
                        self.send(Topic::Observations, id.as_bytes(), Some(value))
                    })
                }
            }
        })?;
        self.writer.drain().map(|()| counts)
    }

    fn send(&self, topic: Topic, key: &[u8], value: Option<&[u8]>) -> Result<(), StreamError> {
        self.writer.send(OutgoingRecord {
            topic: self.topics.name(topic),
            partition: Some(self.topics.partition_of(topic, key)),
            key: Some(key),
            value,
            true_header: None,
        })
    }
}
