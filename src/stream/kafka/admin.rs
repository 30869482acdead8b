//! Creates topics, and reads their settings.

use std::time::{Duration, Instant};

use rdkafka::admin::{
    AdminClient, AdminOptions, ConfigResource, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::Producer;

use super::{ClientLogger, Cluster, QueryClient, REQUEST_TIMEOUT, RecordProducer};
use crate::stream::StreamError;

/// A new topic gets no more replicas than this, unless it is told to.
const USUAL_REPLICAS: usize = 3;

/// What the brokers say of a topic. A setting is none if they will not say.
pub struct TopicDescription {
    pub cleanup_policy: Option<String>,
    pub min_in_sync: Option<usize>,
    pub replicas: usize,
    /// The usual number, or the number of brokers that are up if that is less.
    pub replicas_possible: usize,
}

/// A topic to create.
pub struct TopicSpec<'a> {
    pub name: &'a str,
    pub partitions: i32,
    pub settings: &'a [(&'a str, &'a str)],
}

pub struct Admin<'a> {
    cluster: &'a Cluster,
    client: &'a QueryClient,
}

impl<'a> Admin<'a> {
    /// `client` is a connected client of `cluster`.
    pub fn new(cluster: &'a Cluster, client: &'a QueryClient) -> Self {
        Self { cluster, client }
    }

    /// Creates a topic, unless another instance is quicker, and gives its number of partitions.
    /// Unless told, it has three replicas, or one on each broker of a smaller cluster.
    pub fn create(&self, spec: &TopicSpec<'_>, replicas: Option<i32>) -> Result<i32, StreamError> {
        if self.client.is_mock() {
            self.auto_create(spec.name)?;
        } else {
            let wanted = replicas.map_or_else(|| self.cluster_size(spec.name), Ok)?;
            match self.request(spec, wanted)? {
                Some(RDKafkaErrorCode::InvalidReplicationFactor) if replicas.is_none() => {
                    return Err(StreamError::Transient(format!(
                        "cannot create the topic {} until {wanted} brokers are up. If the cluster \
                         is smaller, lower its transaction.state.log.replication.factor and \
                         transaction.state.log.min.isr",
                        spec.name
                    )));
                }
                Some(code) => {
                    return Err(StreamError::code(
                        format!("create the topic {}", spec.name),
                        code,
                    ));
                }
                None => {}
            }
        }
        let start = Instant::now();
        while start.elapsed() < REQUEST_TIMEOUT {
            if let Some(count) = self.client.partition_count(spec.name)? {
                return Ok(count);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        let message = format!("the topic {} was created, but is not there yet", spec.name);
        Err(StreamError::Transient(message))
    }

    /// Describes topics that exist, in their order. Of the in-process broker it gives nothing.
    pub fn describe(&self, topics: &[&str]) -> Result<Vec<TopicDescription>, StreamError> {
        if topics.is_empty() || self.client.is_mock() {
            return Ok(Vec::new());
        }
        let describe = |topic: &&str| {
            let settings = self.settings(ResourceSpecifier::Topic(topic))?;
            let setting = |name| settings.as_ref()?.get(name)?.value.clone();
            let (brokers, replicas) = self.client.replication(topic)?;
            let replicas_possible = brokers.len().min(USUAL_REPLICAS);
            Ok(TopicDescription {
                cleanup_policy: setting("cleanup.policy"),
                min_in_sync: setting("min.insync.replicas").and_then(|text| text.parse().ok()),
                replicas: replicas.unwrap_or(replicas_possible),
                replicas_possible,
            })
        };
        topics.iter().map(describe).collect()
    }

    /// One setting of a topic. None if the brokers will not say.
    pub fn topic_setting(&self, topic: &str, name: &str) -> Result<Option<String>, StreamError> {
        if self.client.is_mock() {
            return Ok(None);
        }
        let settings = self.settings(ResourceSpecifier::Topic(topic))?;
        Ok(settings.and_then(|settings| settings.get(name)?.value.clone()))
    }

    /// The number of brokers, up to the usual number of replicas. Brokers that are down are not
    /// listed, so the replicas of the transaction log count too: we cannot work without that.
    fn cluster_size(&self, topic: &str) -> Result<i32, StreamError> {
        let (brokers, _) = self.client.replication(topic)?;
        let mut size = brokers.len();
        if let Some(&broker) = brokers.first().filter(|_| size < USUAL_REPLICAS) {
            let configured =
                self.settings(ResourceSpecifier::Broker(broker))?
                    .and_then(|settings| {
                        let entry = settings.get("transaction.state.log.replication.factor")?;
                        entry.value.as_ref()?.parse().ok()
                    });
            let (_, existing) = self.client.replication("__transaction_state")?;
            match existing.or(configured) {
                Some(replicas) => size = size.max(replicas),
                None => tracing::warn!(
                    topic,
                    replicas = size,
                    "cannot tell whether every broker is up: if not, set stream.replication_factor"
                ),
            }
        }
        Ok(size.clamp(1, USUAL_REPLICAS) as i32)
    }

    /// None, or no entries, if the brokers answer but will not say.
    fn settings(
        &self,
        resource: ResourceSpecifier<'_>,
    ) -> Result<Option<ConfigResource>, StreamError> {
        use RDKafkaErrorCode::{BrokerTransportFailure, OperationTimedOut, TimedOutQueue};
        let admin = self.admin_client()?;
        match futures::executor::block_on(admin.describe_configs([&resource], &options())) {
            Ok(answers) => Ok(answers.into_iter().next().and_then(Result::ok)),
            Err(error) => match error.rdkafka_error_code() {
                Some(BrokerTransportFailure | OperationTimedOut | TimedOutQueue) => {
                    Err(StreamError::kafka("read the settings of a topic", &error))
                }
                _ => Ok(None),
            },
        }
    }

    /// The code with which the brokers refuse, if they do.
    fn request(
        &self,
        spec: &TopicSpec<'_>,
        replicas: i32,
    ) -> Result<Option<RDKafkaErrorCode>, StreamError> {
        let mut topic = NewTopic::new(
            spec.name,
            spec.partitions,
            TopicReplication::Fixed(replicas),
        );
        topic.config = spec.settings.to_vec();
        // One broker may be down. With fewer than three replicas, a write may then be on one disk.
        topic = topic.set("min.insync.replicas", if replicas >= 3 { "2" } else { "1" });
        let doing = format!("create the topic {}", spec.name);
        let admin = self.admin_client()?;
        match wait(&doing, admin.create_topics([&topic], &options()))?.pop() {
            Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists))) => Ok(None),
            Some(Err((_, code))) => Ok(Some(code)),
            _ => {
                let (topic, partitions) = (spec.name, spec.partitions);
                tracing::info!(topic, partitions, replicas, "created a topic");
                Ok(None)
            }
        }
    }

    /// The in-process broker creates a topic when a producer asks about it.
    fn auto_create(&self, topic: &str) -> Result<(), StreamError> {
        let mut config = self.cluster.producer_config(&[]);
        config.set("allow.auto.create.topics", "true");
        let writer = RecordProducer::new(&config, ClientLogger::default())?;
        let client = writer.producer.client();
        let answer = client.fetch_metadata(Some(topic), REQUEST_TIMEOUT);
        answer
            .map(drop)
            .map_err(|error| StreamError::kafka(format!("create the topic {topic}"), &error))
    }

    fn admin_client(&self) -> Result<AdminClient<ClientLogger>, StreamError> {
        let config = self.cluster.config(&[]);
        let client = config.create_with_context(ClientLogger::default());
        client.map_err(|error| StreamError::kafka("make a Kafka client", &error))
    }
}

fn options() -> AdminOptions {
    AdminOptions::new()
        .request_timeout(Some(2 * REQUEST_TIMEOUT))
        .operation_timeout(Some(REQUEST_TIMEOUT))
}

fn wait<T>(doing: &str, answer: impl Future<Output = KafkaResult<T>>) -> Result<T, StreamError> {
    futures::executor::block_on(answer).map_err(|error| StreamError::kafka(doing, &error))
}
