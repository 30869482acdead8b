//! One object: the verdict, what is needed to observe it, and the evidence.

use axum::extract::State;
use axum::response::Response;
use maud::{Markup, html};
use serde::Deserialize;

use super::layout::{frame, or_error_page, status_badge};
use super::{alert_table, links};
use crate::engine::{Explanation, Status};
use crate::store::ObjectEntry;
use crate::web::alert_query::AlertQuery;
use crate::web::app::{App, AppState, QueryResult};
use crate::web::download::checked_period;
use crate::web::object_request::ObjectRequest;
use crate::web::{plot, text};

#[derive(Deserialize)]
pub(in crate::web) struct FoldQuery {
    /// To fold at, in days.
    period: Option<f64>,
}

pub(in crate::web) async fn object(
    State(app): State<App>,
    object_request: ObjectRequest,
    trial: QueryResult<FoldQuery>,
) -> Response {
    let page = async {
        let (period, uri) = (trial?.period, object_request.uri.clone());
        let period = period.map(checked_period).transpose()?;
        object_request
            .answer(&app, move |app, entry| {
                frame(&uri, &entry.id, content(app, entry, period))
            })
            .await
    };
    or_error_page(&object_request.uri, page.await)
}

const PANELS_EXPLAINED: &str = "Each vector of the embedding is a short run of evenly spaced \
    values, taken from the folded curve (the phase lattice) or from the curve in time (the time \
    lattice). If the curve repeats, the vectors lie on a loop. The persistence diagram joins vectors \
    that are ever further apart, and marks the distances at which each separate piece (H₀) and each \
    loop (H₁) appears and disappears. The loop score is the longest loop's life divided by √3.";

fn content(app: &AppState, entry: &ObjectEntry, trial_period: Option<f64>) -> Markup {
    let (id, object) = (entry.id.as_str(), &entry.object);
    let explanation = app.engine().explain(id, object);
    let score = &explanation.score;
    let request = AlertQuery {
        object_id: Some(id.to_owned()),
        ..AlertQuery::default()
    };
    let (own_alerts, _) = request.answer(app).unwrap_or_default();
    let file = |part| links::object("../api/v1/objects", id, part);
    html! {
        .heading {
            h1.id { (text::printable(id)) }
            (status_badge(score.status))
            @if let Some(name) = app.known_as(entry) { span.quiet { "known as " (text::shortened(&name, 60)) } }
            nav.links {
                @for (name, address) in links::external(id, object.position()) {
                    a href=(address) target="_blank" rel="noopener" { (name) " ↗" }
                }
                a.button href=(file("/light-curve.csv")) { "CSV" }
                a.button href=(file("/plot.svg")) { "SVG" }
                a.button href=(file("")) { "JSON" }
            }
        }
        @if let Some(place) = object.position() {
            p.position.quiet {
                span { "RA " (format!("{:.5}", place.ra)) "°, Dec " (format!("{:+.5}", place.dec)) "°" } " "
                span { "(" (text::sexagesimal(place)) ")" }
            }
        }
        @if let Some(alert) = own_alerts.first() {
            p.reason { (alert_table::reason(&alert.record)) }
        } @else if score.status == Status::Periodic {
            p.reason { "It is periodic, but has no alert among the recent ones. Its alert may be older, or its data came from a muted archive." }
        }
        @if let Some(reason) = &score.reason { p.notice { "No period can be confirmed yet: " (reason) "." } }
        dl.facts.card {
            @for (name, value, remark) in facts(entry, &explanation) {
                div { dt { (name) } dd { (value) @if let Some(remark) = remark { small { (remark) } } } }
            }
        }
        .panels {
            @for (index, panel) in plot::panels(object, &explanation, trial_period).iter().enumerate() {
                figure.card {
                    figcaption { h2 { (panel.title) } span.quiet { (panel.note) } }
                    (panel.inline())
                    @if index == 1 { (fold_form(id, &explanation, trial_period)) }
                }
            }
        }
        p.quiet { (PANELS_EXPLAINED) }
        @if !own_alerts.is_empty() {
            .heading { h2 { "Its recent alerts" } }
            (alert_table::table(&own_alerts, "../"))
        }
    }
}

/// Each with a name, a value and a remark.
fn facts(
    entry: &ObjectEntry,
    explanation: &Explanation,
) -> Vec<(&'static str, String, Option<String>)> {
    let (score, ephemeris) = (&explanation.score, &explanation.score.ephemeris);
    let is_periodic = score.status == Status::Periodic;
    let mut facts = Vec::new();
    if is_periodic {
        let other = ephemeris.alternative.map(|other| {
            format!(
                "or {} d ({})",
                text::days(Some(other.period_days)),
                text::relation(other.relation)
            )
        });
        facts.extend(text::period(ephemeris).map(|period| ("Period", period, other)));
    }
    if score.status != Status::InsufficientData {
        let chance = text::probability(score.false_alarm_probability);
        facts.push((
            "False-alarm probability",
            chance,
            Some("against red noise".to_owned()),
        ));
        let in_time = score
            .time_lattice
            .score
            .map(|score| format!("{score:.2} on the time lattice"));
        facts.push(("Loop score", text::score(score.score), in_time));
    }
    if is_periodic {
        let band = ephemeris
            .amplitude_band
            .as_deref()
            .filter(|band| !band.is_empty());
        let remark = band.map(|band| format!("peak to peak, in {}", text::shortened(band, 20)));
        facts.extend(
            ephemeris
                .amplitude
                .map(|size| ("Amplitude", text::significant(size, 2), remark)),
        );
        let (name, epochs) = match plot::epochs_of_light(&entry.object, ephemeris) {
            Some(epochs) => ("Last maximum light", Some(epochs)),
            None => (
                "Last maximum",
                ephemeris
                    .epoch_of_maximum
                    .zip(ephemeris.epoch_of_minimum)
                    .map(Into::into),
            ),
        };
        facts.extend(epochs.map(|[most, least]| {
            (
                name,
                text::time(most),
                Some(format!("minimum {}", text::time(least))),
            )
        }));
    }
    let last = format!("last {}", text::time(score.time));
    facts.push((
        "Observations",
        text::count(score.observations as u64),
        Some(last),
    ));
    facts
}

/// A form to fold the curve at another period, which shows at a glance whether that fits better.
fn fold_form(id: &str, explanation: &Explanation, trial_period: Option<f64>) -> Markup {
    let ephemeris = &explanation.score.ephemeris;
    let shown = trial_period.or(ephemeris.period_days);
    let here = links::object(".", id, "");
    let at = |days: f64| {
        format!(
            "{here}{}period={days}",
            if here.contains('?') { '&' } else { '?' }
        )
    };
    html! {
        form.fold {
            @if here.contains('?') { input type="hidden" name="id" value=(id); }
            input type="number" name="period" step="any" min="0" required aria-label="Period in days"
                value=[shown.map(|days| text::significant(days, 8))];
            button { "Fold" }
            @if let Some(days) = shown { a href=(at(2.0 * days)) { "× 2" } a href=(at(days / 2.0)) { "÷ 2" } }
            @if let Some(other) = ephemeris.alternative.filter(|_| trial_period.is_none()) {
                a href=(at(other.period_days)) { "Alternative" }
            }
            @if trial_period.is_some() { a href=(here) { "Best" } }
        }
    }
}
