//! Loopwatch's own topics: their names and settings, and whether the ones found can be used.

use rdkafka::Message;

use super::kafka::{Admin, Cluster, Isolation, QueryClient, RangeReader, TopicSpec};
use super::stored::{StateRecord, refuse_newer_format};
use super::{StreamError, StreamSettings};
use crate::monitor::Stage;
use crate::store::partition_of;

/// With the value `true`, this header marks a message as archival data that raises no alert.
pub(super) const MUTED_HEADER: &str = "loopwatch-muted";

const DEFAULT_PARTITIONS: i32 = 6;

const HOW_TO_MOVE: &str = "An object's partition follows from their number. To change it, run \
    `loopwatch state export FILE`, then `loopwatch state import FILE --prefix NEW --partitions N`, \
    and run with that prefix";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    State,
    Observations,
    Scores,
    Alerts,
    Rejected,
}

impl Topic {
    pub const ALL: [Self; 5] = [
        Self::State,
        Self::Observations,
        Self::Scores,
        Self::Alerts,
        Self::Rejected,
    ];

    pub fn name(self, prefix: &str) -> String {
        let suffix = match self {
            Self::State => "state",
            Self::Observations => "observations",
            Self::Scores => "scores",
            Self::Alerts => "alerts",
            Self::Rejected => "rejected",
        };
        format!("{prefix}.{suffix}")
    }

    fn settings(self) -> &'static [(&'static str, &'static str)] {
        match self {
            // Kafka compacts only closed segments, and a restore reads all that is not compacted.
            Self::State | Self::Scores => &[
                ("cleanup.policy", "compact"),
                ("segment.bytes", "67108864"),
                ("segment.ms", "86400000"),
                ("max.message.bytes", "4194304"),
            ],
            Self::Observations | Self::Rejected => &[
                ("cleanup.policy", "delete"),
                ("retention.ms", "1209600000"),
                ("max.message.bytes", "4194304"),
            ],
            Self::Alerts => &[("cleanup.policy", "delete"), ("retention.ms", "-1")],
        }
    }
}

/// The topics of one prefix, as far as they exist.
#[derive(Debug, Clone)]
pub(super) struct Topics {
    names: [String; 5],
    /// Zero for a topic that is missing.
    counts: [i32; 5],
}

impl Topics {
    /// A connected client for looking at the topics, which no open transaction holds up.
    pub fn connect(
        cluster: &Cluster,
        settings: &StreamSettings,
    ) -> Result<QueryClient, StreamError> {
        let group = settings.group(Stage::Score);
        let client = QueryClient::new(cluster, &group, Isolation::Uncommitted)?;
        client.connect(&Topic::State.name(&settings.prefix))?;
        Ok(client)
    }

    /// Looks the topics up, without checking or creating them.
    pub fn find(client: &QueryClient, prefix: &str) -> Result<Self, StreamError> {
        let names = Topic::ALL.map(|topic| topic.name(prefix));
        let mut counts = [0; 5];
        for (count, name) in counts.iter_mut().zip(&names) {
            *count = client.partition_count(name)?.unwrap_or(0);
        }
        Ok(Self { names, counts })
    }

    /// Refuses topics that cannot be used, and creates the missing ones.
    pub fn prepare(cluster: &Cluster, settings: &StreamSettings) -> Result<Self, StreamError> {
        let client = Self::connect(cluster, settings)?;
        let mut topics = Self::find(&client, &settings.prefix)?;
        topics.verify(cluster, &client, settings)?;
        for topic in topics.missing() {
            let known = [Topic::State, Topic::Observations].map(|topic| topics.count(topic));
            let known = known.into_iter().find(|&count| count > 0);
            let partitions = match topic {
                // These have few records, and one partition keeps them all in order.
                Topic::Alerts | Topic::Rejected => 1,
                _ => known.or(settings.partitions).unwrap_or(DEFAULT_PARTITIONS),
            };
            let spec = TopicSpec {
                name: topics.name(topic),
                partitions,
                settings: topic.settings(),
            };
            let count = Admin::new(cluster, &client).create(&spec, settings.replication_factor)?;
            topics.counts[topic as usize] = count;
        }
        // Another instance, with other settings, may have been quicker.
        topics.verify_counts(settings)?;
        Ok(topics)
    }

    /// Whether the topics that exist can be used.
    pub fn verify(
        &self,
        cluster: &Cluster,
        client: &QueryClient,
        settings: &StreamSettings,
    ) -> Result<(), StreamError> {
        self.verify_counts(settings)?;
        let admin = Admin::new(cluster, client);
        for (topic, wanted) in [(Topic::State, "compact"), (Topic::Observations, "delete")] {
            let name = self.name(topic);
            if self.count(topic) > 0
                && let Some(policy) = admin.setting(name, "cleanup.policy")
                && policy != wanted
            {
                return Err(StreamError::Fatal(format!(
                    "the topic {name} has cleanup.policy={policy}, under which Kafka would delete \
                     observations: set it to {wanted}"
                )));
            }
        }
        self.verify_first_record(client)
    }

    /// Refuses a record that was written when the objects were spread otherwise.
    pub fn verify_written_with(&self, partition_count: i32) -> Result<(), StreamError> {
        if partition_count == self.count(Topic::State) {
            return Ok(());
        }
        Err(self.changed())
    }

    /// The refusal of partitions that were added outside Loopwatch.
    pub fn changed(&self) -> StreamError {
        let [state, observations, ..] = &self.names;
        StreamError::Fatal(format!(
            "the number of partitions of {state} or {observations} has changed since their \
             records were written. {HOW_TO_MOVE}"
        ))
    }

    pub fn name(&self, topic: Topic) -> &str {
        &self.names[topic as usize]
    }

    pub fn count(&self, topic: Topic) -> i32 {
        self.counts[topic as usize]
    }

    pub fn missing(&self) -> Vec<Topic> {
        let all = Topic::ALL.into_iter();
        all.filter(|&topic| self.count(topic) == 0).collect()
    }

    /// Every partition of a topic.
    pub fn partitions(&self, topic: Topic) -> Vec<(&str, i32)> {
        let numbers = 0..self.count(topic);
        numbers.map(|number| (self.name(topic), number)).collect()
    }

    /// Where a key goes, in a topic that exists.
    pub fn partition_of(&self, topic: Topic, key: &str) -> i32 {
        partition_of(key, self.count(topic))
    }

    fn verify_counts(&self, settings: &StreamSettings) -> Result<(), StreamError> {
        let mut expected = settings
            .partitions
            .map(|count| (count, "stream.partitions is".to_owned()));
        for topic in [Topic::State, Topic::Observations] {
            let (name, count) = (self.name(topic), self.count(topic));
            match &expected {
                _ if count == 0 => {}
                None => expected = Some((count, format!("{name} has"))),
                Some((other, _)) if *other == count => {}
                Some((other, source)) => {
                    return Err(StreamError::Fatal(format!(
                        "the topic {name} has {count} partitions, but {source} {other}. \
                         {HOW_TO_MOVE}"
                    )));
                }
            }
        }
        Ok(())
    }

    /// A restore checks every record, but an instance that only ingests, or that is given a newly
    /// added partition, restores none.
    fn verify_first_record(&self, client: &QueryClient) -> Result<(), StreamError> {
        for (name, partition) in self.partitions(Topic::State) {
            let mut range_reader =
                RangeReader::new(client, name, partition, client.watermarks(name, partition)?)?;
            while let Some(message) = range_reader.next_message()? {
                let value = message.payload().unwrap_or_default();
                if let Ok(record) =
                    refuse_newer_format(name, StateRecord::decode(message.key(), value))?
                {
                    return self.verify_written_with(record.partition_count);
                }
            }
        }
        Ok(())
    }
}
