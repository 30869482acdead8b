//! The home page: how the service is, and its recent alerts, with filters.

use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use maud::{Markup, html};

use super::alert_table::table;
use super::layout::{frame, missing_partitions_notice, or_error_page};
use crate::monitor::StagePhase;
use crate::web::alert_query::{AlertOrder, AlertQuery};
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
    let mut request = request?.0;
    request.sort.get_or_insert(AlertOrder::Novelty);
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
    let query = request.to_query_string();
    let has_any_alert = !app.context.monitor.alerts.after(0).is_empty();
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
                nav { a.button href={ "api/v1/targets.csv?" (query) } { "Download target list" } }
            }
            (filters(&request))
            @if alerts.is_empty() && has_any_alert {
                .empty.card {
                    h2 { "No alert passes these filters" }
                    p { a href="./" { "Show all alerts" } }
                }
            } @else if alerts.is_empty() {
                .empty.card {
                    h2 { "No alerts yet" }
                    @if all.totals.objects() == 0 {
                        p { "No observations have come in. When they do, objects that turn out to be periodic appear here." }
                    } @else {
                        p { "Observations are coming in. A periodic star usually needs a few dozen before it raises an alert." }
                    }
                }
            } @else {
                (table(&alerts, ""))
            }
            @if let Some(cursor) = next_cursor {
                p.more { a.button href={ "?" (query) "&cursor=" (text::url_part(&cursor)) } { "More alerts" } }
            }
        }
    })
}

fn filters(request: &AlertQuery) -> Markup {
    let menu = |label: &str, name: &str, chosen: &str, choices: &[(&str, &str)]| {
        html! {
            label {
                span { (label) }
                select name=(name) {
                    @for (value, text) in choices { option value=(value) selected[*value == chosen] { (text) } }
                }
            }
        }
    };
    let range = |label: &str, name: &str, least: Option<f64>, most: Option<f64>| {
        html! {
            div role="group" aria-label=(label) {
                span { (label) }
                @for (end, value) in [("min", least), ("max", most)] {
                    input type="number" step="any" min="0" name={ (end) "_" (name) } value=[value]
                        placeholder=(end) aria-label={ (label) ", " (end) };
                }
            }
        }
    };
    let known = request.known.map(|known| known.to_string());
    let is_by_time = request.sort == Some(AlertOrder::Newest);
    html! {
        form.filters action="./" data-keep="filters" {
            (menu("Novelty", "novelty", request.novelty.as_deref().unwrap_or_default(), &[
                ("", "Any"),
                ("onset,new_variable", "Onset or new"),
                ("onset", "Onset"),
                ("new_variable", "New variable"),
                ("unknown", "Unknown"),
            ]))
            (menu("Known variables", "known", &known.unwrap_or_default(), &[
                ("", "Show"), ("false", "Hide"), ("true", "Only those"),
            ]))
            (range("Period (d)", "period_days", request.min_period_days, request.max_period_days))
            (range("Amplitude", "amplitude", request.min_amplitude, request.max_amplitude))
            (menu("Order", "sort", if is_by_time { "newest" } else { "novelty" }, &[
                ("novelty", "Novelty first"), ("newest", "Latest first"),
            ]))
            button { "Filter" }
        }
    }
}
