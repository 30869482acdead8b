//! The JSON API. `docs/api.md` describes it.

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use serde::Serialize;
use serde_json::{Value, json};

use super::alert_query::AlertQuery;
use super::app::{App, AppState, InstanceStatus, QueryResult};
use super::error::HttpError;
use super::listing::{Listing, ObjectQuery};
use super::object_request::ObjectRequest;
use crate::engine::Score;
use crate::store::ObjectEntry;

pub(super) async fn status(State(app): State<App>) -> Json<InstanceStatus> {
    Json(app.status())
}

pub(super) async fn alerts(
    State(app): State<App>,
    request: QueryResult<AlertQuery>,
) -> Result<Json<Value>, HttpError> {
    let (alerts, next_cursor) = request?.answer(&app)?;
    let records: Vec<_> = alerts.iter().map(|alert| &alert.record).collect();
    Ok(Json(json!({"alerts": records, "next_cursor": next_cursor})))
}

pub(super) async fn objects(
    State(app): State<App>,
    request: QueryResult<ObjectQuery>,
) -> Result<Json<Listing>, HttpError> {
    request?.answer(&app).await.map(Json)
}

#[derive(Serialize)]
struct ObjectDetails {
    #[serde(flatten)]
    score: Score,
    ra: Option<f64>,
    dec: Option<f64>,
    known_as: Option<String>,
    light_curve: Vec<Value>,
}

pub(super) async fn object(
    State(app): State<App>,
    object_request: ObjectRequest,
) -> Result<Response, HttpError> {
    let details = |app: &AppState, entry: &ObjectEntry| {
        let points = entry.object.window().observations().map(|point| {
            json!({
                "time": point.time, "band": point.band(), "value": point.value, "error": point.error,
                "magnitude": point.magnitude(), "unit": point.unit, "field": point.field,
            })
        });
        Json(ObjectDetails {
            score: app.engine().last_score(&entry.id, &entry.object),
            ra: entry.object.position().map(|position| position.ra),
            dec: entry.object.position().map(|position| position.dec),
            known_as: app.known_as(entry),
            light_curve: points.collect(),
        })
    };
    object_request.answer(&app, details).await
}

pub(super) async fn evidence(
    State(app): State<App>,
    object_request: ObjectRequest,
) -> Result<Response, HttpError> {
    object_request
        .answer(&app, |app, entry| {
            Json(app.engine().explain(&entry.id, &entry.object))
        })
        .await
}
