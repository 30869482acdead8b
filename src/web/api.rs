//! The JSON API. `docs/api.md` describes it.

use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fault::Fault;
use super::group::About;
use super::listing::{self, Listing, page_size};
use super::routes::{App, Shared};
use crate::engine::{Event, Score};
use crate::monitor::{Census, Entry, PublishedAlert};

pub(super) type Asked<T> = Result<Query<T>, QueryRejection>;

/// One instance's share of the objects.
#[derive(Serialize, Deserialize)]
pub(super) struct Share {
    #[serde(flatten)]
    pub census: Census,
    pub partitions_held: usize,
    pub partitions: usize,
}

impl Shared {
    pub fn share(&self) -> Share {
        let objects = &self.site.monitor.objects;
        let (partitions_held, partitions) = objects.share();
        Share {
            census: objects.census(),
            partitions_held,
            partitions,
        }
    }

    pub fn known_as(&self, entry: &Entry) -> Option<String> {
        self.site.known.as_ref()?(&entry.id, entry.object.position())
    }
}

pub(super) async fn status(State(app): State<App>) -> Json<Share> {
    Json(app.share())
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct AlertRequest {
    pub limit: Option<usize>,
    pub cursor: Option<String>,
    pub event: Option<Event>,
    pub object_id: Option<String>,
    pub known: Option<bool>,
}

impl AlertRequest {
    /// The newest first, and the cursor of the next page. That is an alert's id, which means the
    /// same to every instance.
    pub fn answer(
        &self,
        app: &Shared,
    ) -> Result<(Vec<Arc<PublishedAlert>>, Option<String>), Fault> {
        let limit = page_size(self.limit)?;
        let mut alerts = app.site.monitor.alerts.after(0);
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
    request: Asked<AlertRequest>,
) -> Result<Json<Value>, Fault> {
    let (alerts, next_cursor) = request?.answer(&app)?;
    let records: Vec<_> = alerts.iter().map(|alert| &alert.record).collect();
    Ok(Json(json!({"alerts": records, "next_cursor": next_cursor})))
}

pub(super) async fn objects(
    State(app): State<App>,
    request: Asked<listing::Request>,
) -> Result<Json<Listing>, Fault> {
    request?.answer(&app).await.map(Json)
}

#[derive(Serialize)]
struct Details {
    #[serde(flatten)]
    score: Score,
    ra: Option<f64>,
    dec: Option<f64>,
    known_as: Option<String>,
    light_curve: Vec<Value>,
}

pub(super) async fn object(State(app): State<App>, about: About) -> Result<Response, Fault> {
    let details = |app: &Shared, entry: &Entry| {
        let points = entry.object.window().observations().map(|point| {
            json!({
                "time": point.time, "band": point.band(), "value": point.value, "error": point.error,
                "magnitude": point.magnitude(), "unit": point.unit, "field": point.field,
            })
        });
        Json(Details {
            score: app.engine().last_score(&entry.id, &entry.object),
            ra: entry.object.position().map(|position| position.ra),
            dec: entry.object.position().map(|position| position.dec),
            known_as: app.known_as(entry),
            light_curve: points.collect(),
        })
    };
    about.answer(&app, details).await
}

pub(super) async fn evidence(State(app): State<App>, about: About) -> Result<Response, Fault> {
    about
        .answer(&app, |app, entry| {
            Json(app.engine().explain(&entry.id, &entry.object))
        })
        .await
}
