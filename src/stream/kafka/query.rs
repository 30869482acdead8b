//! A client that asks about topics and offsets, and joins no group.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Offset, TopicPartitionList};

use super::{ClientLogger, Cluster, REQUEST_TIMEOUT};
use crate::stream::StreamError;

/// How a client treats open transactions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isolation {
    /// `read_committed`: a partition ends at its first open transaction, and a request for a
    /// group's offsets waits until no transaction holds them.
    Committed,
    /// `read_uncommitted`: open transactions are read like any other records.
    Uncommitted,
}

/// A group's offset, with the text that was committed beside it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CommittedOffset {
    pub offset: i64,
    pub metadata: String,
}

/// What the brokers say of a topic.
pub enum TopicStatus {
    Partitions(i32),
    Missing,
    /// They refuse the request.
    Refused(StreamError),
}

/// A value for each topic and partition.
pub type ByPartition<T> = BTreeMap<(String, i32), T>;

pub struct QueryClient {
    pub(super) consumer: BaseConsumer<ClientLogger>,
    brokers: String,
    group: String,
}

impl QueryClient {
    /// A client that reads the offsets of `group`. It does not connect yet.
    pub fn new(cluster: &Cluster, group: &str, isolation: Isolation) -> Result<Self, StreamError> {
        let isolation = match isolation {
            Isolation::Committed => "read_committed",
            Isolation::Uncommitted => "read_uncommitted",
        };
        let mut config = cluster.consumer_config(group, &[("fetch.wait.max.ms", "20")]);
        config.set("isolation.level", isolation);
        config.set("enable.partition.eof", "true");
        let consumer = config.create_with_context(ClientLogger::default());
        Ok(Self {
            consumer: consumer
                .map_err(|error| StreamError::kafka("make a Kafka client", &error))?,
            brokers: cluster.brokers.clone(),
            group: group.to_owned(),
        })
    }

    /// Waits until the brokers answer a question about `topic`, and gives their number. A refused
    /// password or certificate is fatal here, where it cannot be a broker's passing fault.
    pub fn connect(&self, topic: &str) -> Result<usize, StreamError> {
        for seconds in [1, 2, 7] {
            let timeout = Duration::from_secs(seconds);
            if let Ok(metadata) = self.consumer.fetch_metadata(Some(topic), timeout) {
                return Ok(metadata.brokers().len());
            }
            self.serve_events();
            let connection_failure = self.consumer.context().connection_failure();
            if let Some(connection_failure) =
                connection_failure.filter(|connection_failure| connection_failure.is_refusal())
            {
                let advice = match connection_failure.code {
                    RDKafkaErrorCode::SSL => "check the tls_ settings",
                    _ => "check the username, the password and sasl_mechanism",
                };
                let (brokers, reason) = (&self.brokers, connection_failure.reason);
                let message = format!("cannot log in to Kafka at {brokers}: {advice} ({reason})");
                return Err(StreamError::Fatal(message));
            }
        }
        let connection_failure = self.consumer.context().connection_failure();
        let reason = connection_failure.map_or("no answer".to_owned(), |connection_failure| {
            connection_failure.reason
        });
        let message = format!("cannot reach Kafka at {}: {reason}", self.brokers);
        Err(StreamError::Transient(message))
    }

    /// Whether this is librdkafka's in-process broker, which takes no administrative request.
    pub fn is_mock(&self) -> bool {
        let id = self.consumer.client().fetch_cluster_id(REQUEST_TIMEOUT);
        id.is_some_and(|id| id.starts_with("mockCluster"))
    }

    /// The number of a topic's partitions, if it exists.
    pub fn partition_count(&self, topic: &str) -> Result<Option<i32>, StreamError> {
        match self.topic_status(topic)? {
            TopicStatus::Partitions(count) => Ok(Some(count)),
            TopicStatus::Missing => Ok(None),
            TopicStatus::Refused(error) => Err(error),
        }
    }

    /// Fails only if no broker answers.
    pub fn topic_status(&self, topic: &str) -> Result<TopicStatus, StreamError> {
        use RDKafkaErrorCode::{LeaderNotAvailable, UnknownTopicOrPartition};
        let doing = format!("look up the topic {topic}");
        let metadata = self.consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT);
        let metadata = self.explain(&doing, metadata)?;
        let Some(found) = metadata.topics().first() else {
            return Ok(TopicStatus::Missing);
        };
        let count = found.partitions().len() as i32;
        Ok(match found.error().map(RDKafkaErrorCode::from) {
            None if count > 0 => TopicStatus::Partitions(count),
            None | Some(UnknownTopicOrPartition | LeaderNotAvailable) => TopicStatus::Missing,
            Some(code) => TopicStatus::Refused(StreamError::code(doing, code)),
        })
    }

    /// The ids of the brokers that are up, and the fewest replicas of any partition of `topic`.
    pub fn replication(&self, topic: &str) -> Result<(Vec<i32>, Option<usize>), StreamError> {
        let metadata = self.consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT);
        let metadata = self.explain(format!("look up the topic {topic}"), metadata)?;
        let partitions = metadata
            .topics()
            .iter()
            .flat_map(|topic| topic.partitions());
        let brokers = metadata.brokers().iter().map(|broker| broker.id());
        Ok((
            brokers.collect(),
            partitions.map(|partition| partition.replicas().len()).min(),
        ))
    }

    /// The id that tells a topic from any other of the same name, if the brokers have such ids.
    pub fn topic_id(&self, topic: &str) -> Result<Option<u128>, StreamError> {
        let id = super::native::topic_id(&self.consumer, topic, REQUEST_TIMEOUT);
        self.explain(format!("look up the id of the topic {topic}"), id)
    }

    /// The end of each of some partitions, in one request. Those with an error are left out.
    pub fn ends(&self, partitions: &[(&str, i32)]) -> Result<ByPartition<i64>, StreamError> {
        let answer = self
            .consumer
            .offsets_for_times(list(partitions, Offset::End), REQUEST_TIMEOUT);
        let ends = offsets(&self.explain("find the ends of the partitions", answer)?);
        Ok(ends
            .into_iter()
            .map(|(key, end)| (key, end.offset))
            .collect())
    }

    /// The offsets that one partition spans.
    pub fn watermarks(&self, topic: &str, partition: i32) -> Result<Range<i64>, StreamError> {
        let marks = retry_while_moving(|| {
            self.consumer
                .fetch_watermarks(topic, partition, REQUEST_TIMEOUT)
        });
        let (low, high) = self.explain(format!("find the end of {topic}"), marks)?;
        Ok(low..high)
    }

    /// The same for many partitions, in two requests. Those with an error are left out.
    pub fn all_watermarks(
        &self,
        partitions: &[(&str, i32)],
    ) -> Result<ByPartition<Range<i64>>, StreamError> {
        let ask = |end| {
            let answer = self
                .consumer
                .offsets_for_times(list(partitions, end), REQUEST_TIMEOUT);
            self.explain("find the ends of the partitions", answer)
                .map(|answer| offsets(&answer))
        };
        let (lows, highs) = (ask(Offset::Beginning)?, ask(Offset::End)?);
        let watermarks = |(key, low): (_, CommittedOffset)| {
            let high = highs.get(&key)?.offset;
            Some((key, low.offset..high))
        };
        Ok(lows.into_iter().filter_map(watermarks).collect())
    }

    /// The group's offsets, for the partitions that have one.
    pub fn committed(
        &self,
        partitions: &[(&str, i32)],
    ) -> Result<ByPartition<CommittedOffset>, StreamError> {
        let doing = format!("read the offsets of the group {}", self.group);
        let answer = retry_while_moving(|| {
            let asked = list(partitions, Offset::Invalid);
            self.consumer.committed_offsets(asked, REQUEST_TIMEOUT)
        });
        let answer = self.explain(&doing, answer)?;
        for element in answer.elements() {
            match element.error() {
                Err(error)
                    if error.rdkafka_error_code()
                        != Some(RDKafkaErrorCode::UnknownTopicOrPartition) =>
                {
                    return Err(StreamError::kafka(&doing, &error));
                }
                _ => {}
            }
        }
        Ok(offsets(&answer))
    }

    /// How many members the group has.
    pub fn members(&self) -> Result<usize, StreamError> {
        let groups = self
            .consumer
            .fetch_group_list(Some(&self.group), REQUEST_TIMEOUT);
        let groups = self.explain(format!("look at the group {}", self.group), groups)?;
        let members = groups.groups().iter().map(|group| group.members().len());
        Ok(members.sum())
    }

    /// Adds to a failure why the connection is down. Not for use while reading.
    fn explain<T>(&self, doing: impl Display, result: KafkaResult<T>) -> Result<T, StreamError> {
        self.serve_events();
        let logger = self.consumer.context();
        let explain = |error: KafkaError| {
            let error = StreamError::kafka(format!("{doing} at {}", self.brokers), &error);
            match logger.connection_failure() {
                Some(connection_failure) => error.with(connection_failure.reason),
                None => error,
            }
        };
        result
            .inspect(|_| logger.clear_connection_failure())
            .map_err(explain)
    }

    /// Handles queued errors and log lines. A poll returns None both after one of them and when the
    /// queue is empty, so this polls a fixed number of times.
    fn serve_events(&self) {
        for _ in 0..64 {
            self.consumer.poll(Duration::ZERO);
        }
    }
}

/// Asks again while a partition's leader or a group's coordinator moves to another broker, as they
/// do at every restart of one. The service would try again anyway, but a command asks only once.
fn retry_while_moving<T>(mut ask: impl FnMut() -> KafkaResult<T>) -> KafkaResult<T> {
    use RDKafkaErrorCode::*;
    let start = Instant::now();
    loop {
        let answer = ask();
        let error = answer.as_ref().err();
        let is_moving = matches!(
            error.and_then(KafkaError::rdkafka_error_code),
            Some(
                NotCoordinator
                    | CoordinatorNotAvailable
                    | CoordinatorLoadInProgress
                    | NotLeaderForPartition
                    | LeaderNotAvailable
                    | OffsetNotAvailable
            )
        );
        if !is_moving || start.elapsed() >= REQUEST_TIMEOUT {
            return answer;
        }
        std::thread::sleep(Duration::from_millis(200));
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

fn offsets(list: &TopicPartitionList) -> ByPartition<CommittedOffset> {
    let elements = list.elements();
    let known = elements.iter().filter_map(|element| {
        let (Ok(()), Offset::Offset(offset)) = (element.error(), element.offset()) else {
            return None;
        };
        let metadata = element.metadata().to_owned();
        let key = (element.topic().to_owned(), element.partition());
        Some((key, CommittedOffset { offset, metadata }))
    });
    known.collect()
}

#[cfg(test)]
mod tests {
    use rdkafka::mocking::MockCluster;
    use rdkafka::types::RDKafkaApiKey::{ListOffsets, OffsetFetch};
    use rdkafka::types::RDKafkaRespErr::*;

    use super::*;

    #[test]
    fn a_question_outlasts_a_move_to_another_broker_but_not_a_refusal() {
        let mock = MockCluster::new(1).unwrap();
        mock.create_topic("topic", 1, 1).unwrap();
        let brokers = mock.bootstrap_servers();
        let property = ("bootstrap.servers".to_owned(), brokers.as_str().into());
        let cluster = Cluster::new(brokers, BTreeMap::from([property]));
        let client = QueryClient::new(&cluster, "group", Isolation::Uncommitted).unwrap();
        let committed = || client.committed(&[("topic", 0)]);
        mock.request_errors(OffsetFetch, &[RD_KAFKA_RESP_ERR_NOT_COORDINATOR; 4]);
        let asked = list(&[("topic", 0)], Offset::Invalid);
        let asked_once = client.consumer.committed_offsets(asked, REQUEST_TIMEOUT);
        let code = asked_once.unwrap_err().rdkafka_error_code();
        assert_eq!(code, Some(RDKafkaErrorCode::NotCoordinator));
        assert_eq!(committed(), Ok(ByPartition::new()));
        mock.request_errors(
            ListOffsets,
            &[RD_KAFKA_RESP_ERR_NOT_LEADER_FOR_PARTITION; 4],
        );
        assert_eq!(client.watermarks("topic", 0), Ok(0..0));
        mock.request_errors(OffsetFetch, &[RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED]);
        assert!(matches!(committed(), Err(StreamError::Fatal(_))));
    }
}
