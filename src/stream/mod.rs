//! The Kafka stages.
