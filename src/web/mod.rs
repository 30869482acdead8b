//! Metrics, health, the JSON API and the page, over HTTP; and the pictures that the page shows.

mod api;
mod download;
mod fault;
mod group;
mod listing;
mod page;
pub mod plot;
mod routes;
mod server;
mod settings;
mod text;

use std::io;
use std::sync::Arc;

pub use server::{Running, Server};
pub use settings::HttpSettings;

use crate::engine::{AnalysisSettings, SettingsError};
use crate::monitor::Monitor;
use crate::series::{Position, WindowSettings};

/// Gives an object's name in the list of known variables, from its id and position.
pub type KnownLookup = Arc<dyn Fn(&str, Option<Position>) -> Option<String> + Send + Sync>;

/// What the server shows.
#[derive(Clone, Default)]
pub struct Site {
    /// The running service.
    pub monitor: Arc<Monitor>,
    /// Its settings, with which an object's panels are worked out.
    pub window: WindowSettings,
    /// Likewise.
    pub analysis: AnalysisSettings,
    /// The operator's list of known variables.
    pub known: Option<KnownLookup>,
}

/// Why the server cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting of the `http` section is wrong.
    #[error("{key} must be {expected}")]
    Setting {
        /// The key.
        key: &'static str,
        /// What it takes.
        expected: &'static str,
    },
    /// A setting of the analysis is wrong.
    #[error(transparent)]
    Analysis(#[from] SettingsError),
    /// The address is taken, or is not this machine's.
    #[error("cannot listen on {address}: {cause}; choose another address with --listen")]
    Listen {
        /// As configured.
        address: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The system refused a thread or a descriptor.
    #[error("cannot start the HTTP server: {0}")]
    Start(io::Error),
}
