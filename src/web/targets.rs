//! The target list: the objects of some alerts, with what is needed to point a telescope at them.

use std::collections::HashSet;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::{Instant, timeout_at};

use super::alert_query::{AlertQuery, novelty};
use super::app::{App, AppState, QueryResult};
use super::download::text_cell;
use super::error::HttpError;
use super::object_request::ObjectRequest;
use super::{plot, text};
use crate::engine::{Ephemeris, Status};
use crate::series::Position;
use crate::store::ObjectEntry;

/// How many objects are asked for at once. Some are with other instances.
const CONCURRENT_REQUESTS: usize = 8;

/// After so long, the remaining objects are listed from their alerts alone.
const DEADLINE: Duration = Duration::from_secs(30);

const TITLES: &str = "object_id,ra,dec,ra_hms,dec_dms,event,novelty,known_as,alert_time,onset_time,\
    status,period_days,period_error_days,alternative_period_days,amplitude,amplitude_band,\
    false_alarm_probability,next_maximum_1,next_maximum_2,next_maximum_3,next_maximum_1_utc,\
    maximum_error_days\r\n";

/// What an object's newest fit says. It is more precise than the one in its alert.
#[derive(Serialize, Deserialize)]
struct CurrentEphemeris {
    status: Status,
    time: f64,
    period_days: Option<f64>,
    period_error_days: Option<f64>,
    alternative_period_days: Option<f64>,
    amplitude: Option<f64>,
    amplitude_band: Option<String>,
    false_alarm_probability: Option<f64>,
    /// Of maximum light if the values are magnitudes or fluxes, and otherwise of the highest value.
    last_maximum: Option<f64>,
}

fn current_ephemeris(app: &AppState, entry: &ObjectEntry) -> Json<CurrentEphemeris> {
    let score = app.engine().last_score(&entry.id, &entry.object);
    let is_periodic = score.status == Status::Periodic;
    let fit = match is_periodic {
        true => score.ephemeris,
        false => Ephemeris::default(),
    };
    Json(CurrentEphemeris {
        status: score.status,
        time: score.time,
        last_maximum: plot::last_maximum(&entry.object, &fit),
        period_days: fit.period_days,
        period_error_days: fit.period_error_days,
        alternative_period_days: fit.alternative.map(|other| other.period_days),
        amplitude: fit.amplitude,
        amplitude_band: fit.amplitude_band,
        false_alarm_probability: score.false_alarm_probability,
    })
}

pub(super) async fn ephemeris(
    State(app): State<App>,
    object_request: ObjectRequest,
) -> Result<Response, HttpError> {
    object_request.answer(&app, current_ephemeris).await
}

/// None if the object has been forgotten, or its instance does not answer.
async fn fetch_ephemeris(app: &App, id: &str) -> Option<CurrentEphemeris> {
    let address = format!("/api/v1/objects/_/ephemeris?id={}", text::url_part(id));
    let request = ObjectRequest::new(id, address.parse().ok()?);
    let body = request
        .answer(app, current_ephemeris)
        .await
        .ok()?
        .into_body();
    serde_json::from_slice(&axum::body::to_bytes(body, usize::MAX).await.ok()?).ok()
}

#[derive(Deserialize)]
pub(super) struct TargetQuery {
    /// The maxima are the first ones after this time. By default that is now.
    after: Option<f64>,
}

pub(super) async fn list(
    State(app): State<App>,
    alerts: QueryResult<AlertQuery>,
    query: QueryResult<TargetQuery>,
) -> Result<Response, HttpError> {
    let after = query?.after;
    if after.is_some_and(|time| !time.is_finite()) {
        return Err(HttpError::bad_request("after must be an MJD"));
    }
    let (mut alerts, mut seen) = (alerts?.all_matches(&app)?, HashSet::new());
    alerts.retain(|alert| seen.insert(alert.record["object_id"].to_string()));

    let (now, deadline) = (text::mjd_now(), Instant::now() + DEADLINE);
    let rows = futures::stream::iter(alerts).map(|alert| {
        let app = app.clone();
        async move {
            let id = alert.record["object_id"].as_str().unwrap_or_default();
            let mut current = None;
            if Instant::now() < deadline {
                current = timeout_at(deadline, fetch_ephemeris(&app, id))
                    .await
                    .ok()
                    .flatten();
            }
            row(&alert.record, current, after, now)
        }
    });
    let rows: String = rows.buffered(CONCURRENT_REQUESTS).collect().await;
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8"),
        (CONTENT_DISPOSITION, "attachment; filename=\"targets.csv\""),
    ];
    Ok((headers, TITLES.to_owned() + &rows).into_response())
}

impl CurrentEphemeris {
    /// The first three maxima after a time, and the error that the period's gives the first.
    fn next_maxima(&self, after: f64) -> Option<([f64; 3], Option<f64>)> {
        let (last, period) = (self.last_maximum?, self.period_days?);
        let cycles = ((after - last) / period).floor() + 1.0;
        let error = self.period_error_days.map(|error| cycles.abs() * error);
        Some((
            [0.0, 1.0, 2.0].map(|more| last + (cycles + more) * period),
            error,
        ))
    }
}

fn row(alert: &Value, current: Option<CurrentEphemeris>, after: Option<f64>, now: f64) -> String {
    let number = |number: Option<f64>| {
        number
            .map(|number| Value::from(number).to_string())
            .unwrap_or_default()
    };
    let words = |words: Option<&str>| words.map(text_cell).unwrap_or_default();
    let (ra, dec) = (alert["ra"].as_f64(), alert["dec"].as_f64());
    let place = ra
        .zip(dec)
        .map(|(ra, dec)| text::sexagesimal(Position { ra, dec }));
    let mut cells = vec![
        words(alert["object_id"].as_str()),
        number(ra),
        number(dec),
        place.map_or(",".to_owned(), |place| place.replace(' ', ",")),
        words(alert["event"].as_str()),
        words(novelty(alert)),
        words(alert["known_as"].as_str()),
        number(alert["time"].as_f64()),
        number(alert["onset_time"].as_f64()),
    ];
    let maxima = current.as_ref().and_then(|current| {
        // Days that are no MJD have no "now", and a simulation may run ahead of the clock.
        let is_behind_clock = text::is_mjd(current.time) && current.time < now;
        current.next_maxima(after.unwrap_or(if is_behind_clock { now } else { current.time }))
    });
    let fit = current.map_or_else(|| alert.clone(), |current| serde_json::json!(current));
    let alternative = fit["alternative_period_days"].as_f64();
    cells.extend([
        words(fit["status"].as_str().or(Some("unavailable"))),
        number(fit["period_days"].as_f64()),
        number(fit["period_error_days"].as_f64()),
        number(alternative.or(fit["alternative"]["period_days"].as_f64())),
        number(fit["amplitude"].as_f64()),
        words(fit["amplitude_band"].as_str()),
        number(fit["false_alarm_probability"].as_f64()),
    ]);
    cells.extend(match maxima {
        Some(([first, second, third], error)) => [
            format!("{first:.6}"),
            format!("{second:.6}"),
            format!("{third:.6}"),
            text::utc(first).unwrap_or_default(),
            error
                .map(|error| text::significant(error, 2))
                .unwrap_or_default(),
        ],
        None => Default::default(),
    });
    cells.join(",") + "\r\n"
}
