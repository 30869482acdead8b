//! Metrics, health, the JSON API and the page, over HTTP; and the pictures that the page shows.

mod alert_query;
mod api;
mod app;
mod download;
mod error;
mod listing;
mod object_request;
mod page;
mod peers;
pub mod plot;
mod routes;
mod server;
mod settings;
mod targets;
mod text;

pub use app::{KnownLookup, ServerContext};
pub use error::ServerError;
pub use server::{RunningServer, Server};
pub use settings::HttpSettings;
