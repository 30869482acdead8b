//! Loopwatch's own topics: their names and settings, and whether the ones found can be used.

use rdkafka::Message;
use rdkafka::message::{BorrowedMessage, Headers};

use super::kafka::{Admin, Cluster, Isolation, QueryClient, RangeReader, TopicSpec, TopicStatus};
use super::stored::refuse_newer_format;
use super::{StreamError, StreamSettings};
use crate::monitor::Stage;
use crate::store::{StateChange, partition_of};

/// With the value `true`, this header marks a message as archival data that raises no alert.
pub(super) const MUTED_HEADER: &str = "loopwatch-muted";

pub(super) fn has_muted_header(message: &BorrowedMessage<'_>) -> bool {
    let mut headers = message.headers().into_iter().flat_map(Headers::iter);
    headers.any(|header| header.key == MUTED_HEADER && header.value == Some(b"true"))
}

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
    /// The service can do without it, as an installation whose rights name each topic must.
    Checkpoints,
}

impl Topic {
    pub const ALL: [Self; 6] = [
        Self::State,
        Self::Observations,
        Self::Scores,
        Self::Alerts,
        Self::Rejected,
        Self::Checkpoints,
    ];

    pub fn name(self, prefix: &str) -> String {
        let suffix = match self {
            Self::State => "state",
            Self::Observations => "observations",
            Self::Scores => "scores",
            Self::Alerts => "alerts",
            Self::Rejected => "rejected",
            Self::Checkpoints => "checkpoints",
        };
        format!("{prefix}.{suffix}")
    }

    fn cleanup_policy(self) -> &'static str {
        let policy = self
            .settings()
            .iter()
            .find(|(name, _)| *name == "cleanup.policy");
        policy.map_or("delete", |(_, value)| value)
    }

    fn settings(self) -> &'static [(&'static str, &'static str)] {
        match self {
            // Kafka compacts only closed segments, and a restore reads all that is not compacted.
            Self::State | Self::Scores => &[
                ("cleanup.policy", "compact"),
                ("segment.bytes", "67108864"),
                ("segment.ms", "86400000"),
                // A state directory can be caught up only while the tombstones that it missed last.
                ("delete.retention.ms", "1209600000"),
                ("max.message.bytes", "4194304"),
            ],
            Self::Observations | Self::Rejected => &[
                ("cleanup.policy", "delete"),
                ("retention.ms", "1209600000"),
                ("max.message.bytes", "4194304"),
            ],
            Self::Alerts => &[("cleanup.policy", "delete"), ("retention.ms", "-1")],
            Self::Checkpoints => &[("cleanup.policy", "compact"), ("segment.ms", "86400000")],
        }
    }
}

/// The topics of one prefix, as far as they exist.
#[derive(Debug, Clone)]
pub(super) struct Topics {
    names: [String; 6],
    /// Zero for a topic that is missing.
    counts: [i32; 6],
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
        let mut counts = [0; 6];
        for topic in Topic::ALL {
            counts[topic as usize] = match client.topic_status(&names[topic as usize])? {
                TopicStatus::Partitions(count) => count,
                TopicStatus::Refused(error) if topic != Topic::Checkpoints => return Err(error),
                TopicStatus::Refused(_) | TopicStatus::Missing => 0,
            };
        }
        Ok(Self { names, counts })
    }

    /// Refuses topics that cannot be used, and creates the missing ones.
    pub fn prepare(cluster: &Cluster, settings: &StreamSettings) -> Result<Self, StreamError> {
        let client = Self::connect(cluster, settings)?;
        let mut topics = Self::find(&client, &settings.prefix)?;
        topics.verify(cluster, &client, settings)?;
        let admin = Admin::new(cluster, &client);
        for topic in topics.missing() {
            let known = [Topic::State, Topic::Observations].map(|topic| topics.count(topic));
            let known = known.into_iter().find(|&count| count > 0);
            let partitions = match topic {
                // These have few records, and one partition keeps them all in order.
                Topic::Alerts | Topic::Rejected | Topic::Checkpoints => 1,
                _ => known.or(settings.partitions).unwrap_or(DEFAULT_PARTITIONS),
            };
            let spec = TopicSpec {
                name: topics.name(topic),
                partitions,
                settings: topic.settings(),
            };
            topics.counts[topic as usize] = match admin.create(&spec, settings.replication_factor) {
                Err(StreamError::Fatal(cause)) if topic == Topic::Checkpoints => {
                    let effect = "messages that expire during a long outage may go uncounted";
                    tracing::warn!(cause, "going on without checkpoints: {effect}");
                    0
                }
                created => created?,
            };
        }
        // Another instance, with other settings, may have been quicker.
        topics.verify_counts(settings)?;
        for warning in topics.verify_settings(&admin)? {
            tracing::warn!("{warning}");
        }
        Ok(topics)
    }

    /// Refuses the topics that exist if they cannot be used, and gives warnings about them.
    pub fn verify(
        &self,
        cluster: &Cluster,
        client: &QueryClient,
        settings: &StreamSettings,
    ) -> Result<Vec<String>, StreamError> {
        self.verify_counts(settings)?;
        let warnings = self.verify_settings(&Admin::new(cluster, client))?;
        self.verify_first_record(client)?;
        Ok(warnings)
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
    pub fn partition_of(&self, topic: Topic, key: &[u8]) -> i32 {
        partition_of(key, self.count(topic))
    }

    /// Refuses a `cleanup.policy` that loses results, and warns of what else may lose records.
    fn verify_settings(&self, admin: &Admin<'_>) -> Result<Vec<String>, StreamError> {
        let existing = Topic::ALL
            .into_iter()
            .filter(|&topic| self.count(topic) > 0);
        let existing: Vec<_> = existing.collect();
        let names: Vec<_> = existing.iter().map(|&topic| self.name(topic)).collect();
        let (mut warnings, mut hidden) = (Vec::new(), Vec::new());
        for (topic, found) in existing.into_iter().zip(admin.describe(&names)?) {
            let (name, wanted) = (self.name(topic), topic.cleanup_policy());
            match found.cleanup_policy {
                None => hidden.push(format!("{wanted} for {name}")),
                Some(policy) if policy == wanted => {}
                Some(policy) => {
                    let problem = |lost| {
                        format!(
                            "the topic {name} has cleanup.policy={policy}, under which Kafka would \
                             delete {lost}: set it to {wanted}"
                        )
                    };
                    match topic {
                        Topic::State | Topic::Observations => {
                            return Err(StreamError::Fatal(problem("observations")));
                        }
                        Topic::Alerts => return Err(StreamError::Fatal(problem("alerts"))),
                        _ => warnings.push(problem("records that are still of use")),
                    }
                }
            }
            if found.replicas < found.replicas_possible {
                warnings.push(format!(
                    "the topic {name} has {} of the {} replicas that this cluster could keep, so \
                     one lost disk may lose it: add replicas with kafka-reassign-partitions.sh",
                    found.replicas, found.replicas_possible
                ));
            } else if found.replicas >= 3 && found.min_in_sync == Some(1) {
                warnings.push(format!(
                    "the topic {name} has min.insync.replicas=1, so a write that only one broker \
                     has may be lost: set it to 2"
                ));
            }
        }
        if !hidden.is_empty() {
            warnings.push(format!(
                "cannot check cleanup.policy without the right to describe configs: grant it, or \
                 make sure that the policy is {}",
                hidden.join(", ")
            ));
        }
        Ok(warnings)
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
                let change = StateChange::decode(message.key(), message.payload());
                if let Ok(StateChange {
                    partition_count: Some(count),
                    ..
                }) = refuse_newer_format(name, change)?
                {
                    return self.verify_written_with(count);
                }
            }
        }
        Ok(())
    }
}
