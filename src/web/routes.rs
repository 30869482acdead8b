//! Every route. None changes anything.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header::{self, HeaderValue};
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router, middleware};

use super::app::{App, AppState, ServerContext};
use super::error::{HttpError, ServerError};
use super::{api, download, page, targets};
use crate::monitor::METRICS_CONTENT_TYPE;

/// Nothing comes from elsewhere, and no text can become a script.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; form-action 'self'; base-uri 'none'";

pub(super) fn router(context: ServerContext) -> Result<Router, ServerError> {
    let app = Arc::new(AppState::new(context)?);
    let router = Router::new()
        .route("/metrics", get(metrics))
        .route("/healthz", get(liveness))
        .route("/readyz", get(readiness))
        .route("/api/v1/status", get(api::status))
        .route("/api/v1/alerts", get(api::alerts))
        .route("/api/v1/targets.csv", get(targets::list))
        .route("/api/v1/objects", get(api::objects))
        .route("/api/v1/objects/{id}", get(api::object))
        .route("/api/v1/objects/{id}/evidence", get(api::evidence))
        .route(
            "/api/v1/objects/{id}/light-curve.csv",
            get(download::light_curve),
        )
        .route("/api/v1/objects/{id}/plot.svg", get(download::picture))
        .route(
            "/api/v1/objects/{id}/thumbnail.svg",
            get(download::thumbnail),
        )
        .route("/api/v1/objects/{id}/ephemeris", get(targets::ephemeris))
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
        .layer(middleware::map_response(add_security_headers));
    Ok(router.with_state(app))
}

fn asset(kind: &'static str, text: &'static str) -> MethodRouter<App> {
    get(move || std::future::ready(([(header::CONTENT_TYPE, kind)], text)))
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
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
    let error = HttpError::new(StatusCode::NOT_FOUND, "there is nothing at this address");
    match uri.path().starts_with("/api/") {
        true => error.into_response(),
        false => page::error_page(&uri, &error),
    }
}

async fn metrics(State(app): State<App>) -> impl IntoResponse {
    (
        [(header::CONTENT_TYPE, METRICS_CONTENT_TYPE)],
        app.context
            .monitor
            .render_metrics(app.context.store.totals()),
    )
}

async fn liveness(State(app): State<App>) -> Result<&'static str, HttpError> {
    app.context
        .monitor
        .health
        .liveness()
        .map(|()| "ok\n")
        .map_err(HttpError::unavailable)
}

async fn readiness(State(app): State<App>) -> impl IntoResponse {
    let readiness = app.context.monitor.health.readiness();
    let status = if readiness.ready {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (status, Json(readiness))
}
