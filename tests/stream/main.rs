//! The service on a real Apache Kafka broker, which `tests/kafka` starts.

#[path = "../support/mod.rs"]
mod support;

mod broker;
mod deployment;
mod group;
mod load;
mod positions;
mod verifier;

mod cluster;
mod directory;
mod faults;
mod inputs;
mod outages;
mod resend;
mod service;
mod soak;
mod state;
mod stored;
mod tls;
mod topics;
mod upgrade;
