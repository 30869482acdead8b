//! Where a client's log lines and errors go.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use prometheus::IntCounter;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientContext, Message};

use crate::stream::StreamError;
use crate::stream::shutdown::lock;

/// The least time between two warnings of one client.
const WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// Why a connection failed. A call that needed it only says that it timed out.
#[derive(Debug, Clone)]
pub struct ConnectionFailure {
    pub code: RDKafkaErrorCode,
    pub reason: String,
}

impl ConnectionFailure {
    /// Whether the login or the brokers' certificate was refused, as opposed to a lost connection.
    pub fn is_refusal(&self) -> bool {
        let says = |phrase| self.reason.contains(phrase);
        match self.code {
            RDKafkaErrorCode::Authentication => !says("transport") && !says("Timed out"),
            RDKafkaErrorCode::SSL => says("certificate"),
            _ => false,
        }
    }
}

#[derive(Default)]
pub struct ClientLogger {
    errors: Option<IntCounter>,
    connection_failure: Mutex<Option<ConnectionFailure>>,
    undelivered: Mutex<Option<StreamError>>,
    warned_at: Mutex<Option<Instant>>,
}

impl ClientLogger {
    pub fn counting(errors: &IntCounter) -> Self {
        Self {
            errors: Some(errors.clone()),
            ..Self::default()
        }
    }

    /// The last failure to connect.
    pub(super) fn connection_failure(&self) -> Option<ConnectionFailure> {
        lock(&self.connection_failure).clone()
    }

    pub(super) fn clear_connection_failure(&self) {
        *lock(&self.connection_failure) = None;
    }

    /// The first record that the brokers did not take.
    pub(super) fn undelivered(&self) -> Result<(), StreamError> {
        lock(&self.undelivered).clone().map_or(Ok(()), Err)
    }

    fn warn(&self, reason: &str) {
        let mut warned_at = lock(&self.warned_at);
        if warned_at.is_none_or(|at| at.elapsed() > WARNING_INTERVAL) {
            *warned_at = Some(Instant::now());
            tracing::warn!(reason, "Kafka reports a problem");
        } else {
            tracing::debug!(reason, "Kafka reports a problem");
        }
    }
}

impl ClientContext for ClientLogger {
    /// What matters in librdkafka's log also comes as an error.
    fn log(&self, level: RDKafkaLogLevel, facility: &str, text: &str) {
        tracing::debug!(?level, facility, text, "librdkafka");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        use RDKafkaErrorCode::*;
        match error.rdkafka_error_code() {
            Some(PartitionEOF | AllBrokersDown) => return,
            // Every client gets these at once, so they are reported only as a failed call's cause.
            Some(code @ (BrokerTransportFailure | Resolve | Authentication | SSL)) => {
                let reason = reason.to_owned();
                let (mut last, new) = (
                    lock(&self.connection_failure),
                    ConnectionFailure { code, reason },
                );
                if new.is_refusal() || !last.as_ref().is_some_and(ConnectionFailure::is_refusal) {
                    *last = Some(new);
                }
            }
            _ => self.warn(reason),
        }
        self.errors.iter().for_each(IntCounter::inc);
    }
}

impl ConsumerContext for ClientLogger {}

impl ProducerContext for ClientLogger {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            lock(&self.undelivered).get_or_insert_with(|| {
                let (bytes, topic) = (message.payload_len(), message.topic());
                StreamError::kafka(format!("write {bytes} bytes to {topic}"), error)
            });
        }
    }
}
