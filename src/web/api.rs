//! The JSON API. `docs/api.md` describes it.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::app::{App, AppState, InstanceStatus, QueryResult};
use super::error::HttpError;
use super::listing::{Listing, ObjectQuery, page_size};
use super::object_request::ObjectRequest;
use crate::engine::{Event, Score};
use crate::monitor::PublishedAlert;
use crate::store::ObjectEntry;

pub(super) async fn status(State(app): State<App>) -> Json<InstanceStatus> {
    Json(app.status())
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct AlertQuery {
    pub limit: Option<usize>,
    pub cursor: Option<String>,
    pub event: Option<Event>,
    pub object_id: Option<String>,
    pub known: Option<bool>,
}

impl AlertQuery {
    /// The newest first, and the cursor of the next page. That is an alert's id, which means the
    /// same to every instance.
    pub fn answer(
        &self,
        app: &AppState,
    ) -> Result<(Vec<Arc<PublishedAlert>>, Option<String>), HttpError> {
        let limit = page_size(self.limit)?;
        let mut alerts = app.context.monitor.alerts.after(0);
        if let Some(cursor) = &self.cursor {
            let place = alerts
                .iter()
                .position(|alert| alert.record["alert_id"] == **cursor);
            alerts.truncate(place.unwrap_or(0));
        }
        let wanted = [
            ("event", json!(self.event)),
            ("object_id", json!(self.object_id)),
            ("known", json!(self.known)),
        ];
        alerts.retain(|alert| {
            wanted
                .iter()
                .all(|(field, value)| value.is_null() || alert.record[field] == *value)
        });
        alerts.reverse();
        let has_more = alerts.len() > limit;
        alerts.truncate(limit);
        let last = alerts.last().filter(|_| has_more);
        let cursor = last
            .and_then(|alert| alert.record["alert_id"].as_str())
            .map(str::to_owned);
        Ok((alerts, cursor))
    }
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
