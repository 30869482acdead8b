//! An object's light curve and pictures, as files.

use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::Response;
use serde::Deserialize;

use super::app::{App, QueryResult};
use super::error::HttpError;
use super::object_request::ObjectRequest;
use super::plot;
use crate::store::ObjectEntry;

pub(super) async fn picture(
    State(app): State<App>,
    object_request: ObjectRequest,
) -> Result<Response, HttpError> {
    let drawn = object_request.answer(&app, |app, entry| {
        let explanation = app.engine().explain(&entry.id, &entry.object);
        (
            [(CONTENT_TYPE, "image/svg+xml")],
            plot::object_figure(&entry.object, &explanation),
        )
    });
    drawn.await
}

#[derive(Deserialize)]
pub(super) struct ThumbnailQuery {
    period: f64,
    since: Option<f64>,
    until: Option<f64>,
}

pub(super) async fn thumbnail(
    State(app): State<App>,
    object_request: ObjectRequest,
    query: QueryResult<ThumbnailQuery>,
) -> Result<Response, HttpError> {
    let query = query?;
    let period = checked_period(query.period)?;
    let times = query.since.unwrap_or(f64::MIN)..=query.until.unwrap_or(f64::MAX);
    let drawn = object_request.answer(&app, move |_, entry| {
        let picture = plot::thumbnail(&entry.object, period, times);
        ([(CONTENT_TYPE, "image/svg+xml")], picture)
    });
    drawn.await
}

/// A period to fold at.
pub(super) fn checked_period(days: f64) -> Result<f64, HttpError> {
    let refusal = || HttpError::bad_request("the period must be a positive number of days");
    (1e-9..=1e9)
        .contains(&days)
        .then_some(days)
        .ok_or_else(refusal)
}

pub(super) async fn light_curve(
    State(app): State<App>,
    object_request: ObjectRequest,
) -> Result<Response, HttpError> {
    let written = object_request.answer(&app, |_, entry| {
        let name = plot::file_name(&entry.id);
        let disposition = format!(
            "attachment; filename=\"{}.csv\"",
            name.trim_end_matches(".svg")
        );
        let kind = "text/csv; charset=utf-8".to_owned();
        (
            [(CONTENT_TYPE, kind), (CONTENT_DISPOSITION, disposition)],
            table(entry),
        )
    });
    written.await
}

/// With the columns that `score` and `replay` read back.
fn table(entry: &ObjectEntry) -> String {
    let number = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
    let mut table =
        "object_id,time,band,value,error,magnitude,unit,field,reference_flux,ra,dec,time_frame\r\n"
            .to_owned();
    let (window, position) = (entry.object.window(), entry.object.position());
    for (point, stored) in window.observations().zip(window.points()) {
        let channel = &window.channels()[usize::from(stored.channel)];
        let frame = serde_json::to_value(channel.time_frame).unwrap_or_default();
        let unit = serde_json::to_value(point.unit).unwrap_or_default();
        let cells = [
            text_cell(&entry.id),
            point.time.to_string(),
            text_cell(point.band()),
            point.value.to_string(),
            point
                .error
                .map(|error| (error as f32).to_string())
                .unwrap_or_default(),
            number(point.magnitude()),
            unit.as_str().unwrap_or_default().to_owned(),
            point.field.to_string(),
            number(point.reference_flux),
            number(position.map(|position| position.ra)),
            number(position.map(|position| position.dec)),
            frame.as_str().unwrap_or_default().to_owned(),
        ];
        table += &(cells.join(",") + "\r\n");
    }
    table
}

/// A spreadsheet would run a cell that begins as a formula does, even in quotes.
pub(super) fn text_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) {
        "'"
    } else {
        ""
    };
    match text.contains(|letter: char| !letter.is_alphanumeric() && !"_.".contains(letter)) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    }
}
