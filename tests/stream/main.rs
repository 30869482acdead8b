//! The service on a real Apache Kafka broker, which `tests/kafka` starts.

#[path = "../support/mod.rs"]
mod support;

mod broker;
mod deployment;
mod load;
mod positions;
mod verifier;

mod faults;
mod inputs;
mod service;
mod state;
mod stored;
