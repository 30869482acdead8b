//! A producer whose queue is bounded, and which drops nothing in silence.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{ClientConfig, TopicPartitionList};

use super::{ClientLogger, Cluster, REQUEST_TIMEOUT};
use crate::stream::StreamError;

/// A record on its way out.
#[derive(Clone, Copy, Default)]
pub struct OutgoingRecord<'a> {
    pub topic: &'a str,
    /// Unless set: by the key as Java's client does it, or any.
    pub partition: Option<i32>,
    pub key: Option<&'a [u8]>,
    /// None for a tombstone.
    pub value: Option<&'a [u8]>,
    /// The name of a header, whose value is `true`.
    pub true_header: Option<&'a str>,
}

pub struct RecordProducer {
    pub producer: Arc<BaseProducer<ClientLogger>>,
}

impl RecordProducer {
    pub fn new(config: &ClientConfig, logger: ClientLogger) -> Result<Self, StreamError> {
        let producer = config.create_with_context(logger);
        Ok(Self {
            producer: Arc::new(
                producer.map_err(|error| StreamError::kafka("make a Kafka client", &error))?,
            ),
        })
    }

    /// A producer that is ready for a transaction. Any other with this id is fenced, and its open
    /// transaction is settled.
    pub fn transactional(
        cluster: &Cluster,
        id: &str,
        logger: ClientLogger,
    ) -> Result<Self, StreamError> {
        let config = cluster.producer_config(&[
            ("transactional.id", id),
            // Readers wait so long for an instance that was killed and does not come back, and up
            // to 10 s more until the brokers next look for such transactions.
            ("transaction.timeout.ms", "15000"),
        ]);
        let writer = Self::new(&config, logger)?;
        let Err(error) = writer.producer.init_transactions(REQUEST_TIMEOUT) else {
            return Ok(writer);
        };
        for _ in 0..64 {
            writer.serve_events()?;
        }
        let error = StreamError::kafka(format!("begin transactions as {id}"), &error);
        Err(match writer.producer.context().connection_failure() {
            Some(connection_failure) => error.with(connection_failure.reason),
            None => error.with(
                "with fewer than three brokers, lower their \
                 transaction.state.log.replication.factor and transaction.state.log.min.isr",
            ),
        })
    }

    /// Queues a record, and waits while the queue is full.
    pub fn send(&self, outgoing: OutgoingRecord<'_>) -> Result<(), StreamError> {
        let header = |key| {
            let value = Some("true");
            OwnedHeaders::new().insert(Header { key, value })
        };
        let mut record = BaseRecord {
            partition: outgoing.partition,
            key: outgoing.key,
            payload: outgoing.value,
            headers: outgoing.true_header.map(header),
            ..BaseRecord::to(outgoing.topic)
        };
        loop {
            match self.producer.send(record) {
                Ok(()) => return Ok(()),
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned)) => {
                    record = returned;
                    self.wait()?;
                }
                Err((error, _)) => {
                    self.serve_events()?;
                    let (bytes, topic) = (outgoing.value.map_or(0, <[u8]>::len), outgoing.topic);
                    let doing = format!("write {bytes} bytes to {topic}");
                    return Err(StreamError::kafka(doing, &error));
                }
            }
        }
    }

    /// Adds a group's offsets to the transaction.
    ///
    /// If the broker dies between its two requests, librdkafka's call can wait for ever, whatever
    /// its timeout. So it runs on a thread that can be left behind, with a producer that the next
    /// one fences.
    pub fn send_offsets(
        &self,
        offsets: TopicPartitionList,
        membership: ConsumerGroupMetadata,
    ) -> KafkaResult<()> {
        let (producer, (done, outcome)) = (Arc::clone(&self.producer), mpsc::channel());
        // A thread that the system refuses sends nothing, which is a timeout too.
        let _ = std::thread::Builder::new().spawn(move || {
            let _ = done.send(producer.send_offsets_to_transaction(
                &offsets,
                &membership,
                REQUEST_TIMEOUT,
            ));
        });
        let timed_out = KafkaError::Global(RDKafkaErrorCode::OperationTimedOut);
        outcome
            .recv_timeout(REQUEST_TIMEOUT + REQUEST_TIMEOUT / 5)
            .unwrap_or(Err(timed_out))
    }

    /// Waits until the brokers have every record. The wrapper's `flush` takes 100 ms at the least.
    pub fn drain(&self) -> Result<(), StreamError> {
        let mut progress = (i32::MAX, Instant::now());
        loop {
            let waiting = self.producer.in_flight_count();
            if waiting == 0 {
                return self.serve_events();
            } else if waiting < progress.0 {
                progress = (waiting, Instant::now());
            } else if progress.1.elapsed() > 6 * REQUEST_TIMEOUT {
                let message = format!("the brokers have not taken the last {waiting} records");
                return Err(StreamError::Transient(message));
            }
            self.wait()?;
        }
    }

    /// Fails once a record has been refused, or has timed out.
    pub fn serve_events(&self) -> Result<(), StreamError> {
        self.producer.poll(Duration::ZERO);
        let logger = self.producer.context();
        logger
            .undelivered()
            .map_err(|error| match logger.connection_failure() {
                Some(connection_failure) => error.with(connection_failure.reason),
                None => error,
            })
    }

    /// The wrapper's `poll` spins through the last millisecond of any timeout.
    fn wait(&self) -> Result<(), StreamError> {
        std::thread::sleep(Duration::from_millis(2));
        self.serve_events()
    }
}
