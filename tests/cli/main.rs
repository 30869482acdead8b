//! The commands that need no broker, run as a user runs them.

#[path = "../support/mod.rs"]
mod support;

mod config;
mod demo;
mod files;
mod known;
mod method;
mod replay;
mod score;
mod simulate;
mod usage;
