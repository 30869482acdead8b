//! A broker or a cluster of three, and plain clients of it that share no code with the service.

use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use futures::executor::block_on;
use rdkafka::admin::{
    AdminClient, AdminOptions, NewPartitions, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::message::OwnedMessage;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};
use serde_json::Value;

use crate::support::folder::Folder;
use crate::support::{Finish, TIMEOUT, repository, wait_for};

pub struct Broker {
    pub folder: Folder,
    pub address: String,
    /// With SASL over TLS, if that was asked for.
    pub secure_address: String,
}

/// For the tests that do the broker no harm. `tests/kafka` ends it when this process ends.
pub static SHARED: LazyLock<Broker> = LazyLock::new(|| Broker::start(&[]));

impl Broker {
    pub fn start(options: &[&str]) -> Self {
        let mut broker = Self {
            folder: Folder::new(),
            address: String::new(),
            secure_address: String::new(),
        };
        let printed = broker.script(&[&["start"], options].concat());
        broker.address = printed.lines().last().unwrap().to_owned();
        broker.secure_address = printed.lines().next().unwrap().to_owned();
        broker
    }

    pub fn script(&self, arguments: &[&str]) -> String {
        let mut command = Command::new(repository("tests/kafka"));
        command.env("BROKER_DIR", self.folder.0.path());
        command.env("BROKER_OWNER", std::process::id().to_string());
        command.args(arguments).finish().success().stdout
    }

    pub fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.address)
            .set("reconnect.backoff.max.ms", "500");
        config
    }

    pub fn create(&self, name: &str, partitions: i32, settings: &[(&str, &str)]) {
        let replicas = self.address.split(',').count() as i32;
        let mut topic = NewTopic::new(name, partitions, TopicReplication::Fixed(replicas));
        topic.config = settings.to_vec();
        let answer = block_on(self.admin().create_topics([&topic], &AdminOptions::new()));
        answer.unwrap().remove(0).unwrap();
    }

    pub fn delete(&self, name: &str) {
        let answer = block_on(self.admin().delete_topics(&[name], &AdminOptions::new()));
        answer.unwrap().remove(0).unwrap();
    }

    pub fn grow(&self, name: &str, partitions: usize) {
        let grown = NewPartitions::new(name, partitions);
        let answer = block_on(
            self.admin()
                .create_partitions([&grown], &AdminOptions::new()),
        );
        answer.unwrap().remove(0).unwrap();
    }

    /// Deletes the messages of partition 0 before `offset`, as the topic's retention would.
    pub fn expire(&self, topic: &str, offset: i64) {
        let mut offsets = TopicPartitionList::new();
        offsets
            .add_partition_offset(topic, 0, Offset::Offset(offset))
            .unwrap();
        let answer = block_on(self.admin().delete_records(&offsets, &AdminOptions::new()));
        assert_eq!(
            answer.unwrap().elements()[0].offset(),
            Offset::Offset(offset)
        );
    }

    /// Deletes a group with its offsets, as the brokers do after a week.
    pub fn forget(&self, group: &str) {
        wait_for("the group to be deleted", || {
            block_on(self.admin().delete_groups(&[group], &AdminOptions::new()))
                .ok()?
                .remove(0)
                .ok()
        });
    }

    /// A setting of a topic, and the number of its replicas.
    pub fn describe(&self, topic: &str, setting: &str) -> (String, usize) {
        let (admin, resource) = (self.admin(), ResourceSpecifier::Topic(topic));
        let answer = block_on(admin.describe_configs([&resource], &AdminOptions::new()));
        let value = answer
            .unwrap()
            .remove(0)
            .unwrap()
            .get(setting)
            .unwrap()
            .value
            .clone();
        let metadata = self
            .consumer("reader")
            .fetch_metadata(Some(topic), TIMEOUT)
            .unwrap();
        (
            value.unwrap(),
            metadata.topics()[0].partitions()[0].replicas().len(),
        )
    }

    pub fn producer(&self) -> BaseProducer {
        self.config()
            .set("enable.idempotence", "true")
            .create()
            .unwrap()
    }

    /// Sends each payload to partition 0.
    pub fn send(&self, topic: &str, key: Option<&str>, payloads: &[&[u8]]) {
        self.send_to(topic, 0, key, payloads);
    }

    pub fn send_to(&self, topic: &str, partition: i32, key: Option<&str>, payloads: &[&[u8]]) {
        let producer = self.producer();
        for payload in payloads {
            let record = BaseRecord {
                key,
                ..BaseRecord::to(topic).partition(partition).payload(*payload)
            };
            producer.send(record).unwrap();
        }
        producer.flush(TIMEOUT).unwrap();
    }

    /// A producer whose open transaction holds the group's offsets in a topic, as that of a killed
    /// instance does.
    pub fn hold_offsets(&self, group: &str, topic: &str) -> BaseProducer {
        let consumer = self.consumer(group);
        let mut offsets = partitions(&consumer, topic);
        offsets.set_all_offsets(Offset::Offset(1)).unwrap();
        let producer: BaseProducer = self
            .config()
            .set("transactional.id", format!("{group}.holder"))
            .set("transaction.timeout.ms", "300000")
            .create()
            .unwrap();
        producer.init_transactions(TIMEOUT).unwrap();
        producer.begin_transaction().unwrap();
        producer
            .send_offsets_to_transaction(&offsets, &consumer.group_metadata().unwrap(), TIMEOUT)
            .unwrap();
        producer
    }

    pub fn topics(&self) -> Vec<String> {
        let metadata = self
            .consumer("reader")
            .fetch_metadata(None, TIMEOUT)
            .unwrap();
        metadata
            .topics()
            .iter()
            .map(|topic| topic.name().to_owned())
            .collect()
    }

    /// The id of the broker that leads a topic's first partition.
    pub fn leader(&self, topic: &str) -> String {
        let consumer = self.consumer("reader");
        wait_for("a leader", || {
            let metadata = consumer
                .fetch_metadata(Some(topic), Duration::from_secs(5))
                .ok()?;
            let leader = metadata.topics().first()?.partitions().first()?.leader();
            (leader > 0).then(|| leader.to_string())
        })
    }

    /// Waits until every partition of the topics whose names begin with `prefix` has so many
    /// replicas in sync.
    pub fn wait_for_replicas(&self, prefix: &str, in_sync: usize) {
        let consumer = self.consumer("reader");
        wait_for(&format!("{in_sync} replicas in sync"), || {
            let metadata = consumer.fetch_metadata(None, Duration::from_secs(3)).ok()?;
            let topics = metadata
                .topics()
                .iter()
                .filter(|topic| topic.name().starts_with(prefix));
            let mut partitions = topics.flat_map(|topic| topic.partitions());
            partitions
                .all(|partition| partition.isr().len() == in_sync)
                .then_some(())
        });
    }

    /// How many members a group has, if the brokers answer.
    pub fn members(&self, group: &str) -> Option<usize> {
        let list = self
            .consumer("reader")
            .fetch_group_list(Some(group), Duration::from_secs(5))
            .ok()?;
        Some(
            list.groups()
                .iter()
                .map(|group| group.members().len())
                .sum(),
        )
    }

    /// Waits until no transaction is open in a topic. One would hide what was committed after it.
    pub fn wait_for_transactions(&self, topic: &str) {
        let committed = self.consumer("reader");
        let all: BaseConsumer = self
            .config()
            .set("isolation.level", "read_uncommitted")
            .create()
            .unwrap();
        for element in partitions(&committed, topic).elements() {
            let end = |consumer: &BaseConsumer| {
                consumer
                    .fetch_watermarks(topic, element.partition(), Duration::from_secs(5))
                    .ok()
            };
            wait_for("the open transactions", || {
                (end(&committed)? == end(&all)?).then_some(())
            });
        }
    }

    /// Every committed record, partition by partition.
    pub fn read(&self, topic: &str) -> Vec<OwnedMessage> {
        let consumer = self.consumer("reader");
        let partitions = partitions(&consumer, topic);
        consumer.assign(&partitions).unwrap();
        let (mut unfinished, mut messages) = (partitions.count(), Vec::new());
        let mut finished = vec![false; unfinished];
        while unfinished > 0 {
            match consumer.poll(TIMEOUT).expect("the broker answers") {
                Ok(message) => messages.push(message.detach()),
                Err(KafkaError::PartitionEOF(partition)) => {
                    unfinished -=
                        usize::from(!std::mem::replace(&mut finished[partition as usize], true));
                }
                Err(error) => eprintln!("reading {topic}: {error}"),
            }
        }
        messages.sort_by_key(|message| (message.partition(), message.offset()));
        messages
    }

    pub fn records(&self, topic: &str) -> Vec<Value> {
        let messages = self.read(topic);
        let payloads = messages.iter().filter_map(Message::payload);
        payloads
            .map(|payload| serde_json::from_slice(payload).unwrap())
            .collect()
    }

    /// The sum of a group's offsets in a topic, and of that topic's ends, open transactions and all.
    pub fn progress(&self, group: &str, topic: &str) -> (i64, i64) {
        let consumer: BaseConsumer = self
            .config()
            .set("group.id", group)
            .set("isolation.level", "read_uncommitted")
            .create()
            .unwrap();
        let partitions = partitions(&consumer, topic);
        wait_for("the group's offsets", || {
            let committed = consumer
                .committed_offsets(partitions.clone(), Duration::from_secs(5))
                .ok()?;
            committed
                .elements()
                .iter()
                .try_fold((0, 0), |(offsets, ends), element| {
                    let (_, end) = consumer
                        .fetch_watermarks(topic, element.partition(), Duration::from_secs(5))
                        .ok()?;
                    Some((offsets + element.offset().to_raw()?.max(0), ends + end))
                })
        })
    }

    fn consumer(&self, group: &str) -> BaseConsumer {
        let mut config = self.config();
        config
            .set("group.id", group)
            .set("enable.auto.commit", "false")
            .set("fetch.wait.max.ms", "10");
        config
            .set("enable.partition.eof", "true")
            .set("isolation.level", "read_committed");
        config.create().unwrap()
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.script(&["stop"]);
    }
}

fn partitions(consumer: &BaseConsumer, topic: &str) -> TopicPartitionList {
    let count = wait_for(&format!("the topic {topic}"), || {
        let metadata = consumer
            .fetch_metadata(Some(topic), Duration::from_secs(5))
            .ok()?;
        Some(metadata.topics().first()?.partitions().len() as i32).filter(|count| *count > 0)
    });
    let mut list = TopicPartitionList::new();
    for partition in 0..count {
        list.add_partition_offset(topic, partition, Offset::Beginning)
            .unwrap();
    }
    list
}
