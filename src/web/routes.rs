//! Every route, and what their handlers share. None changes anything.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::{self, HeaderValue};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router, middleware};
use tokio::sync::Semaphore;

use super::fault::Fault;
use super::group::Peers;
use super::{Error, Site, api, download, page};
use crate::engine::Engine;
use crate::monitor::METRICS_CONTENT_TYPE;

/// How many lists and pictures are worked out at once. The stream needs the rest of the machine.
const MOST_AT_WORK: usize = 2;

/// Nothing comes from elsewhere, and no text can become a script.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; form-action 'self'; base-uri 'none'";

pub(super) struct Shared {
    pub site: Site,
    pub peers: Peers,
    turns: Arc<Semaphore>,
}

pub(super) type App = Arc<Shared>;

impl Shared {
    pub fn engine(&self) -> Engine {
        let engine = Engine::new(self.site.window.clone(), self.site.analysis.clone());
        engine.expect("the router has validated the settings")
    }

    /// Does slow work away from the thread that answers the probes.
    pub async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<T, Fault> {
        let (app, turn) = (
            Arc::clone(self),
            Arc::clone(&self.turns).acquire_owned().await,
        );
        // The work keeps its turn even if its client hangs up.
        let done = tokio::task::spawn_blocking(move || (work(&app), turn).0).await;
        done.map_err(|_| {
            Fault::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "this is a bug in Loopwatch",
            )
        })
    }
}

pub(super) fn router(site: Site) -> Result<Router, Error> {
    Engine::new(site.window.clone(), site.analysis.clone())?;
    let app = Arc::new(Shared {
        site,
        peers: Peers::default(),
        turns: Arc::new(Semaphore::new(MOST_AT_WORK)),
    });
    let router = Router::new()
        .route("/metrics", get(metrics))
        .route("/healthz", get(liveness))
        .route("/readyz", get(readiness))
        .route("/api/v1/status", get(api::status))
        .route("/api/v1/alerts", get(api::alerts))
        .route("/api/v1/objects", get(api::objects))
        .route("/api/v1/objects/{id}", get(api::object))
        .route("/api/v1/objects/{id}/evidence", get(api::evidence))
        .route(
            "/api/v1/objects/{id}/light-curve.csv",
            get(download::light_curve),
        )
        .route("/api/v1/objects/{id}/plot.svg", get(download::picture))
        .route("/", get(page::alerts))
        .route("/objects", get(page::objects))
        .route("/objects/{id}", get(page::object))
        .route(
            "/assets/style.css",
            asset("text/css", include_str!("assets/style.css")),
        )
        .route(
            "/assets/live.js",
            asset("text/javascript", include_str!("assets/live.js")),
        )
        .route(
            "/assets/icon.svg",
            asset("image/svg+xml", include_str!("assets/icon.svg")),
        )
        .fallback(not_found)
        .layer(middleware::map_response(harden));
    Ok(router.with_state(app))
}

fn asset(kind: &'static str, text: &'static str) -> MethodRouter<App> {
    get(move || std::future::ready(([(header::CONTENT_TYPE, kind)], text)))
}

async fn harden(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn not_found(uri: Uri) -> Response {
    let fault = Fault::new(StatusCode::NOT_FOUND, "there is nothing at this address");
    match uri.path().starts_with("/api/") {
        true => fault.into_response(),
        false => page::apology(&uri, &fault),
    }
}

async fn metrics(State(app): State<App>) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, METRICS_CONTENT_TYPE)],
        app.site.monitor.render_metrics(),
    )
}

async fn liveness(State(app): State<App>) -> Result<&'static str, Fault> {
    app.site
        .monitor
        .health
        .liveness()
        .map(|()| "ok\n")
        .map_err(Fault::unavailable)
}

async fn readiness(State(app): State<App>) -> impl IntoResponse {
    let readiness = app.site.monitor.health.readiness();
    let status = if readiness.ready {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (status, Json(readiness))
}
