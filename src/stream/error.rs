//! What can go wrong, and whether trying again can help.

use std::fmt::Display;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};

use crate::store::StoreError;

/// A setting that cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{key} {problem}")]
pub struct InvalidSetting {
    key: String,
    problem: String,
}

impl InvalidSetting {
    pub(super) fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            problem: problem.into(),
        }
    }
}

/// Why the service, or a command on its topics, cannot go on. A bad message is never one of these:
/// it goes to the rejected topic.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StreamError {
    /// A setting cannot be used.
    #[error(transparent)]
    Settings(#[from] InvalidSetting),
    /// Someone must act. The message says how.
    #[error("{0}")]
    Fatal(String),
    /// It may pass, so the service tries again.
    #[error("{0}")]
    Transient(String),
}

impl From<StoreError> for StreamError {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::StillOpen(_) => Self::Transient(error.to_string()),
            _ => Self::Fatal(error.to_string()),
        }
    }
}

impl StreamError {
    /// The failure of a call to Kafka. `doing` completes "cannot".
    pub(super) fn kafka(doing: impl Display, error: &KafkaError) -> Self {
        use RDKafkaErrorCode::*;
        let (code, cause) = match error {
            KafkaError::Transaction(error) => (Some(error.code()), error.string()),
            KafkaError::ClientCreation(cause) => {
                return Self::Fatal(format!("cannot {doing}: {cause}"));
            }
            // Its own message would quote the value, which may be a secret.
            KafkaError::ClientConfig(_, _, name, _) => {
                return Self::Fatal(format!("cannot {doing}: librdkafka refuses {name}"));
            }
            _ => match error.rdkafka_error_code() {
                Some(code) => (Some(code), code.to_string()),
                None => (None, error.to_string()),
            },
        };
        let message = format!("cannot {doing}: {cause}");
        match code {
            Some(
                TopicAuthorizationFailed
                | GroupAuthorizationFailed
                | ClusterAuthorizationFailed
                | TransactionalIdAuthorizationFailed
                | InvalidTransactionTimeout
                | InvalidSessionTimeout
                | InconsistentGroupProtocol
                | InvalidReplicationFactor
                | InvalidConfig
                | PolicyViolation,
            ) => Self::Fatal(message),
            Some(Fenced | ProducerFenced) => Self::Transient(message)
                .with("it timed out, or another instance has the same stream.instance_id"),
            _ => Self::Transient(message),
        }
    }

    /// The same as [`Self::kafka`], for a bare error code.
    pub(super) fn code(doing: impl Display, code: impl Into<RDKafkaErrorCode>) -> Self {
        Self::kafka(doing, &KafkaError::Global(code.into()))
    }

    /// The same kind of error, with a detail added to its message.
    pub(super) fn with(self, detail: impl Display) -> Self {
        match self {
            Self::Settings(_) => self,
            Self::Fatal(message) => Self::Fatal(format!("{message}; {detail}")),
            Self::Transient(message) => Self::Transient(format!("{message}; {detail}")),
        }
    }
}
