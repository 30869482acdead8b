//! Creates topics, and reads their settings.

use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::Producer;

use super::{ClientLogger, Cluster, QueryClient, REQUEST_TIMEOUT, RecordProducer};
use crate::stream::StreamError;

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
    /// Unless told, it has three replicas, or one on each broker.
    pub fn create(&self, spec: &TopicSpec<'_>, replicas: Option<i32>) -> Result<i32, StreamError> {
        if self.client.is_mock() {
            self.auto_create(spec.name)?;
        } else {
            let brokers = self.client.connect(spec.name)?;
            self.request(spec, replicas.unwrap_or(brokers.clamp(1, 3) as i32))?;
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

    /// A setting of a topic, if the brokers will say.
    pub fn setting(&self, topic: &str, name: &str) -> Option<String> {
        if self.client.is_mock() {
            return None;
        }
        let resource = ResourceSpecifier::Topic(topic);
        let admin = self.admin_client().ok()?;
        let answer = wait("", admin.describe_configs([&resource], &options())).ok()?;
        answer.into_iter().next()?.ok()?.get(name)?.value.clone()
    }

    fn request(&self, spec: &TopicSpec<'_>, replicas: i32) -> Result<(), StreamError> {
        let mut topic = NewTopic::new(
            spec.name,
            spec.partitions,
            TopicReplication::Fixed(replicas),
        );
        topic.config = spec.settings.to_vec();
        if replicas >= 3 {
            topic = topic.set("min.insync.replicas", "2");
        }
        let doing = format!("create the topic {}", spec.name);
        let admin = self.admin_client()?;
        match wait(&doing, admin.create_topics([&topic], &options()))?.pop() {
            Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists))) => Ok(()),
            Some(Err((_, code))) => Err(StreamError::code(doing, code)),
            _ => {
                let (topic, partitions) = (spec.name, spec.partitions);
                tracing::info!(topic, partitions, replicas, "created a topic");
                Ok(())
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
