//! A client that asks about topics and offsets, and joins no group.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Offset, TopicPartitionList};

use super::{Cluster, PATIENCE, Reporter};
use crate::stream::Error;

/// What a client makes of open transactions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isolation {
    /// A partition ends where the first one begins, and a group's offsets wait for their outcome.
    Committed,
    /// It sees past them.
    Uncommitted,
}

/// A group's offset, with the text that was committed beside it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Committed {
    pub offset: i64,
    pub label: String,
}

/// What the brokers say of a topic.
pub enum Presence {
    Partitions(i32),
    Missing,
    /// They will not say.
    Refused(Error),
}

/// A value for each topic and partition.
pub type ByPartition<T> = BTreeMap<(String, i32), T>;

pub struct Probe {
    pub(super) consumer: BaseConsumer<Reporter>,
    brokers: String,
    group: String,
}

impl Probe {
    /// A client that reads the offsets of `group`. It does not connect yet.
    pub fn new(cluster: &Cluster, group: &str, isolation: Isolation) -> Result<Self, Error> {
        let isolation = match isolation {
            Isolation::Committed => "read_committed",
            Isolation::Uncommitted => "read_uncommitted",
        };
        let mut config = cluster.consumer_config(group, &[("fetch.wait.max.ms", "20")]);
        config.set("isolation.level", isolation);
        config.set("enable.partition.eof", "true");
        let consumer = config.create_with_context(Reporter::default());
        Ok(Self {
            consumer: consumer.map_err(|error| Error::kafka("make a Kafka client", &error))?,
            brokers: cluster.brokers.clone(),
            group: group.to_owned(),
        })
    }

    /// Waits until the brokers answer a question about `topic`, and gives their number. A refused
    /// password or certificate is fatal here, where it cannot be a broker's passing fault.
    pub fn connect(&self, topic: &str) -> Result<usize, Error> {
        for seconds in [1, 2, 7] {
            let timeout = Duration::from_secs(seconds);
            if let Ok(metadata) = self.consumer.fetch_metadata(Some(topic), timeout) {
                return Ok(metadata.brokers().len());
            }
            self.serve_events();
            let complaint = self.consumer.context().complaint();
            if let Some(complaint) = complaint.filter(|complaint| complaint.is_refusal()) {
                let advice = match complaint.code {
                    RDKafkaErrorCode::SSL => "check the tls_ settings",
                    _ => "check the username, the password and sasl_mechanism",
                };
                let (brokers, reason) = (&self.brokers, complaint.reason);
                let message = format!("cannot log in to Kafka at {brokers}: {advice} ({reason})");
                return Err(Error::Fatal(message));
            }
        }
        let complaint = self.consumer.context().complaint();
        let reason = complaint.map_or("no answer".to_owned(), |complaint| complaint.reason);
        let message = format!("cannot reach Kafka at {}: {reason}", self.brokers);
        Err(Error::Transient(message))
    }

    /// Whether this is librdkafka's in-process broker, which takes no administrative request.
    pub fn is_mock(&self) -> bool {
        let id = self.consumer.client().fetch_cluster_id(PATIENCE);
        id.is_some_and(|id| id.starts_with("mockCluster"))
    }

    /// The number of a topic's partitions, if it exists.
    pub fn partition_count(&self, topic: &str) -> Result<Option<i32>, Error> {
        match self.presence(topic)? {
            Presence::Partitions(count) => Ok(Some(count)),
            Presence::Missing => Ok(None),
            Presence::Refused(error) => Err(error),
        }
    }

    /// Fails only if no broker answers.
    pub fn presence(&self, topic: &str) -> Result<Presence, Error> {
        use RDKafkaErrorCode::{LeaderNotAvailable, UnknownTopicOrPartition};
        let doing = format!("look up the topic {topic}");
        let metadata = self.consumer.fetch_metadata(Some(topic), PATIENCE);
        let metadata = self.explain(&doing, metadata)?;
        let Some(found) = metadata.topics().first() else {
            return Ok(Presence::Missing);
        };
        let count = found.partitions().len() as i32;
        Ok(match found.error().map(RDKafkaErrorCode::from) {
            None if count > 0 => Presence::Partitions(count),
            None | Some(UnknownTopicOrPartition | LeaderNotAvailable) => Presence::Missing,
            Some(code) => Presence::Refused(Error::code(doing, code)),
        })
    }

    /// The offsets that one partition spans.
    pub fn span(&self, topic: &str, partition: i32) -> Result<Range<i64>, Error> {
        let marks = self.consumer.fetch_watermarks(topic, partition, PATIENCE);
        let (low, high) = self.explain(format!("find the end of {topic}"), marks)?;
        Ok(low..high)
    }

    /// The same for many partitions, in two requests. Those with an error are left out.
    pub fn spans(&self, partitions: &[(&str, i32)]) -> Result<ByPartition<Range<i64>>, Error> {
        let ask = |end| {
            let answer = self
                .consumer
                .offsets_for_times(list(partitions, end), PATIENCE);
            self.explain("find the ends of the partitions", answer)
                .map(|answer| offsets(&answer))
        };
        let (lows, highs) = (ask(Offset::Beginning)?, ask(Offset::End)?);
        let span = |(key, low): (_, Committed)| {
            let high = highs.get(&key)?.offset;
            Some((key, low.offset..high))
        };
        Ok(lows.into_iter().filter_map(span).collect())
    }

    /// The group's offsets, for the partitions that have one.
    pub fn committed(&self, partitions: &[(&str, i32)]) -> Result<ByPartition<Committed>, Error> {
        let doing = format!("read the offsets of the group {}", self.group);
        let asked = list(partitions, Offset::Invalid);
        let answer = self.consumer.committed_offsets(asked, PATIENCE);
        let answer = self.explain(&doing, answer)?;
        for element in answer.elements() {
            match element.error() {
                Err(error)
                    if error.rdkafka_error_code()
                        != Some(RDKafkaErrorCode::UnknownTopicOrPartition) =>
                {
                    return Err(Error::kafka(&doing, &error));
                }
                _ => {}
            }
        }
        Ok(offsets(&answer))
    }

    /// How many members the group has.
    pub fn members(&self) -> Result<usize, Error> {
        let groups = self.consumer.fetch_group_list(Some(&self.group), PATIENCE);
        let groups = self.explain(format!("look at the group {}", self.group), groups)?;
        let members = groups.groups().iter().map(|group| group.members().len());
        Ok(members.sum())
    }

    /// Adds to a failure why the connection is down. Not for use while reading.
    fn explain<T>(&self, doing: impl Display, result: KafkaResult<T>) -> Result<T, Error> {
        self.serve_events();
        let reporter = self.consumer.context();
        let explain = |error: KafkaError| {
            let error = Error::kafka(format!("{doing} at {}", self.brokers), &error);
            match reporter.complaint() {
                Some(complaint) => error.with(complaint.reason),
                None => error,
            }
        };
        result
            .inspect(|_| reporter.forget_complaint())
            .map_err(explain)
    }

    /// Errors and log lines wait in a queue, and a poll cannot tell one of them from its end.
    fn serve_events(&self) {
        for _ in 0..64 {
            self.consumer.poll(Duration::ZERO);
        }
    }
}

pub(super) fn list(partitions: &[(&str, i32)], offset: Offset) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for &(topic, partition) in partitions {
        let mut element = list.add_partition(topic, partition);
        let set = element.set_offset(offset);
        set.expect("callers give no negative offset");
    }
    list
}

fn offsets(list: &TopicPartitionList) -> ByPartition<Committed> {
    let elements = list.elements();
    let known = elements.iter().filter_map(|element| {
        let (Ok(()), Offset::Offset(offset)) = (element.error(), element.offset()) else {
            return None;
        };
        let label = element.metadata().to_owned();
        let key = (element.topic().to_owned(), element.partition());
        Some((key, Committed { offset, label }))
    });
    known.collect()
}
