//! The home page: how the service is, and its newest alerts.

use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use maud::{Markup, html};

use super::layout::{frame, missing_partitions_notice, object_link, or_error_page};
use crate::monitor::{PublishedAlert, StagePhase};
use crate::web::api::AlertQuery;
use crate::web::app::{App, InstanceStatus, QueryResult};
use crate::web::error::HttpError;
use crate::web::text;

pub(in crate::web) async fn alerts(
    State(app): State<App>,
    uri: Uri,
    request: QueryResult<AlertQuery>,
) -> Response {
    let content = content(&app, request).await;
    or_error_page(&uri, content.map(|content| frame(&uri, "Alerts", content)))
}

async fn content(app: &App, request: QueryResult<AlertQuery>) -> Result<Markup, HttpError> {
    let request = request?;
    let (alerts, next_cursor) = request.answer(app)?;
    let mut all = app.status();
    for share in app
        .peers
        .fetch_from_all::<InstanceStatus>(&app.context.store.peers(), "/api/v1/status")
        .await
    {
        all.totals += share.totals;
        all.partitions_held += share.partitions_held;
    }
    let tiles = [
        (
            "Periodic",
            all.totals.periodic,
            Some("objects?status=periodic"),
        ),
        (
            "Not periodic",
            all.totals.not_periodic,
            Some("objects?status=not_periodic"),
        ),
        (
            "Too little data",
            all.totals.insufficient_data,
            Some("objects?status=insufficient_data"),
        ),
        ("Observations", all.totals.observations, None),
    ];
    let stages = app.context.monitor.health.readiness().stages;
    let is_new_only = request.known == Some(false);
    let filter = if is_new_only { "known=false&" } else { "" };
    Ok(html! {
        div id=[request.cursor.is_none().then_some("live")] {
            @for stage in stages.iter().filter(|stage| stage.phase != StagePhase::Running) {
                p.notice { "The " (stage.stage.name()) " stage is " (stage.phase) }
            }
            (missing_partitions_notice(all.partitions_held, all.partitions))
            .tiles {
                @for (name, count, link) in tiles {
                    a.tile href=[link] { strong { (text::count(count.unsigned_abs())) } (name) }
                }
            }
            .heading {
                h1 { "Alerts" }
                @if request.cursor.is_none() { span #pulse { "live" } }
                nav.tabs {
                    a href="./" aria-current=[(!is_new_only).then_some("true")] { "All" }
                    a href="?known=false" aria-current=[is_new_only.then_some("true")] { "Not yet known" }
                }
            }
            @if alerts.is_empty() {
                .empty.card {
                    h2 { "No alerts yet" }
                    @if all.totals.objects() == 0 {
                        p { "No observations have come in. When they do, objects that turn out to be periodic appear here." }
                    } @else {
                        p { "Observations are coming in. Most periodic stars need 20 to 45 before their period is beyond doubt." }
                    }
                }
            } @else {
                (table(&alerts, ""))
            }
            @if let Some(cursor) = next_cursor {
                p.more { a.button href={ "?" (filter) "cursor=" (text::url_part(&cursor)) } { "Older alerts" } }
            }
        }
    })
}

/// `root` leads from the page to the home page.
pub(super) fn table(alerts: &[Arc<PublishedAlert>], root: &str) -> Markup {
    html! {
        .card.scroll { table {
            thead { tr {
                th { "Object" } th { "Event" } th.number { "Period (d)" }
                th.number.wide title="False-alarm probability" { "FAP" }
                th.number.wide { "Score" } th.number.wide { "Amplitude" } th.number.wide { "Points" }
                th.wide { "Published (UTC)" }
            } }
            tbody { @for alert in alerts { (row(alert, root)) } }
        } }
    }
}

fn row(alert: &PublishedAlert, root: &str) -> Markup {
    let record = &alert.record;
    let number = |field: &str| record[field].as_f64();
    let (event, class) = match record["event"].as_str() {
        Some("became_periodic") if number("onset_time").is_some() => ("Started", "badge new"),
        Some("became_periodic") => ("Periodic", "badge good"),
        Some("period_changed") => ("Period changed", "badge new"),
        _ => ("Stopped", "badge"),
    };
    let onset = number("onset_time").map(|time| format!("Since {}", text::time(time)));
    html! {
        tr {
            td {
                (object_link(root, record["object_id"].as_str().unwrap_or_default()))
                @if let Some(name) = record["known_as"].as_str() { small { "known as " (text::shortened(name, 40)) } }
            }
            td { span class=(class) title=[onset] { (event) } }
            td.number {
                @if record["event"] != "no_longer_periodic" { (text::days(number("period_days"))) }
                @if let Some(days) = number("previous_period_days") { small { "was " (text::days(Some(days))) } }
            }
            td.number.wide { (text::probability(number("false_alarm_probability"))) }
            td.number.wide { (text::score(number("score"))) }
            td.number.wide { (number("amplitude").map_or(text::MISSING.to_owned(), |size| text::significant(size, 2))) }
            td.number.wide { (record["observations"]) }
            td.wide.quiet { (text::clock(alert.published_at_ms)) }
        }
    }
}
