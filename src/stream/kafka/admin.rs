//! Creates topics, and reads their settings.

use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::Producer;

use super::{Cluster, PATIENCE, Probe, Reporter, Writer};
use crate::stream::Error;

/// A topic that is to be.
pub struct TopicPlan<'a> {
    pub name: &'a str,
    pub partitions: i32,
    pub settings: &'a [(&'a str, &'a str)],
}

pub struct Admin<'a> {
    cluster: &'a Cluster,
    probe: &'a Probe,
}

impl<'a> Admin<'a> {
    /// `probe` is a connected client of `cluster`.
    pub fn new(cluster: &'a Cluster, probe: &'a Probe) -> Self {
        Self { cluster, probe }
    }

    /// Creates a topic, unless another instance is quicker, and gives its number of partitions.
    /// Unless told, it has three replicas, or one on each broker.
    pub fn create(&self, plan: &TopicPlan<'_>, replicas: Option<i32>) -> Result<i32, Error> {
        if self.probe.is_mock() {
            self.mention(plan.name)?;
        } else {
            let brokers = self.probe.connect(plan.name)?;
            self.request(plan, replicas.unwrap_or(brokers.clamp(1, 3) as i32))?;
        }
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if let Some(count) = self.probe.partition_count(plan.name)? {
                return Ok(count);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        let message = format!("the topic {} was created, but is not there yet", plan.name);
        Err(Error::Transient(message))
    }

    /// A setting of a topic, if the brokers will say.
    pub fn setting(&self, topic: &str, name: &str) -> Option<String> {
        if self.probe.is_mock() {
            return None;
        }
        let resource = ResourceSpecifier::Topic(topic);
        let client = self.client().ok()?;
        let answer = wait("", client.describe_configs([&resource], &options())).ok()?;
        answer.into_iter().next()?.ok()?.get(name)?.value.clone()
    }

    fn request(&self, plan: &TopicPlan<'_>, replicas: i32) -> Result<(), Error> {
        let mut topic = NewTopic::new(
            plan.name,
            plan.partitions,
            TopicReplication::Fixed(replicas),
        );
        topic.config = plan.settings.to_vec();
        if replicas >= 3 {
            topic = topic.set("min.insync.replicas", "2");
        }
        let doing = format!("create the topic {}", plan.name);
        let client = self.client()?;
        match wait(&doing, client.create_topics([&topic], &options()))?.pop() {
            Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists))) => Ok(()),
            Some(Err((_, code))) => Err(Error::code(doing, code)),
            _ => {
                let (topic, partitions) = (plan.name, plan.partitions);
                tracing::info!(topic, partitions, replicas, "created a topic");
                Ok(())
            }
        }
    }

    /// The in-process broker creates a topic when a producer asks about it.
    fn mention(&self, topic: &str) -> Result<(), Error> {
        let mut config = self.cluster.producer_config(&[]);
        config.set("allow.auto.create.topics", "true");
        let writer = Writer::new(&config, Reporter::default())?;
        let client = writer.producer.client();
        let answer = client.fetch_metadata(Some(topic), PATIENCE);
        answer
            .map(drop)
            .map_err(|error| Error::kafka(format!("create the topic {topic}"), &error))
    }

    fn client(&self) -> Result<AdminClient<Reporter>, Error> {
        let config = self.cluster.config(&[]);
        let client = config.create_with_context(Reporter::default());
        client.map_err(|error| Error::kafka("make a Kafka client", &error))
    }
}

fn options() -> AdminOptions {
    AdminOptions::new()
        .request_timeout(Some(2 * PATIENCE))
        .operation_timeout(Some(PATIENCE))
}

fn wait<T>(doing: &str, answer: impl Future<Output = KafkaResult<T>>) -> Result<T, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    let runtime = runtime.map_err(|error| Error::Fatal(format!("cannot {doing}: {error}")))?;
    runtime
        .block_on(answer)
        .map_err(|error| Error::kafka(doing, &error))
}
