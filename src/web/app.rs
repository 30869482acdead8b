//! What the handlers share.

use std::sync::Arc;

use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;

use super::error::{HttpError, ServerError};
use super::peers::PeerClient;
use crate::engine::{AnalysisSettings, Engine};
use crate::monitor::Monitor;
use crate::series::{Position, WindowSettings};
use crate::store::{ObjectEntry, ObjectStore, ObjectTotals};

/// How many lists and pictures are worked out at once. The stream needs the rest of the machine.
const MAX_BLOCKING_TASKS: usize = 2;

/// axum's query extractor, with the rejection left to the handler, which answers in JSON or HTML.
pub(super) type QueryResult<T> = Result<Query<T>, QueryRejection>;

/// Gives an object's name in the list of known variables, from its id and position.
pub type KnownLookup = Arc<dyn Fn(&str, Option<Position>) -> Option<String> + Send + Sync>;

/// What the server shows.
#[derive(Clone, Default)]
pub struct ServerContext {
    /// The metrics, health and alerts of the running service.
    pub monitor: Arc<Monitor>,
    /// Its objects.
    pub store: Arc<ObjectStore>,
    /// Its window settings, with which an object's panels are worked out.
    pub window: WindowSettings,
    /// Its analysis settings, for the same purpose.
    pub analysis: AnalysisSettings,
    /// The operator's list of known variables.
    pub known: Option<KnownLookup>,
}

/// One instance's share of the objects.
#[derive(Serialize, Deserialize)]
pub(super) struct InstanceStatus {
    #[serde(flatten)]
    pub totals: ObjectTotals,
    pub partitions_held: usize,
    pub partitions: usize,
}

pub(super) struct AppState {
    pub context: ServerContext,
    pub peers: PeerClient,
    permits: Arc<Semaphore>,
}

pub(super) type App = Arc<AppState>;

impl AppState {
    pub fn new(context: ServerContext) -> Result<Self, ServerError> {
        Engine::new(context.window.clone(), context.analysis.clone())?;
        Ok(Self {
            context,
            peers: PeerClient::default(),
            permits: Arc::new(Semaphore::new(MAX_BLOCKING_TASKS)),
        })
    }

    pub fn engine(&self) -> Engine {
        let engine = Engine::new(self.context.window.clone(), self.context.analysis.clone());
        engine.expect("`new` has validated the settings")
    }

    /// Does slow work away from the thread that answers the probes.
    pub async fn run_blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<T, HttpError> {
        let (app, permit) = (
            Arc::clone(self),
            Arc::clone(&self.permits).acquire_owned().await,
        );
        // The work keeps its permit even if its client hangs up.
        let done = tokio::task::spawn_blocking(move || (work(&app), permit).0).await;
        done.map_err(|_| {
            HttpError::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "this is a bug in Loopwatch",
            )
        })
    }

    pub fn status(&self) -> InstanceStatus {
        let objects = &self.context.store;
        let (partitions_held, partitions) = objects.partition_counts();
        InstanceStatus {
            totals: objects.totals(),
            partitions_held,
            partitions,
        }
    }

    pub fn known_as(&self, entry: &ObjectEntry) -> Option<String> {
        self.context.known.as_ref()?(&entry.id, entry.object.position())
    }
}
