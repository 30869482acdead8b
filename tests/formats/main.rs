//! What Loopwatch reads: packets, brokers' messages, files, and input that is bad.

#[path = "../support/mod.rs"]
mod support;

mod build;

mod archives;
mod brokers;
mod cases;
mod containers;
mod files;
mod history;
mod limits;
mod novelty;
mod real;
mod rubin_rows;
mod schemas;
mod tables;
