//! Alerts as the rows of a table, and as a sentence.

use std::sync::Arc;

use maud::{Markup, html};
use serde_json::Value;

use super::layout::object_link;
use super::links;
use crate::monitor::PublishedAlert;
use crate::web::alert_query::{novelty, period_days};
use crate::web::text;

/// `root` leads from the page to the home page.
pub(super) fn table(alerts: &[Arc<PublishedAlert>], root: &str) -> Markup {
    html! {
        .card.scroll { table.alerts {
            thead { tr {
                th { "Folded curve" } th { "Object" } th.number { "Period (d)" }
                th.number.wide { "Amplitude" }
                th.number.wide title="False-alarm probability" { "FAP" }
                th.number.wide { "Score" } th.number.wide { "Points" }
                th.wide { "Published (UTC)" }
            } }
            tbody { @for alert in alerts { (row(alert, root)) } }
        } }
    }
}

fn row(alert: &PublishedAlert, root: &str) -> Markup {
    let record = &alert.record;
    let number = |field: &str| record[field].as_f64();
    let id = record["object_id"].as_str().unwrap_or_default();
    let (event, class) = match (record["event"].as_str(), novelty(record)) {
        (_, Some("onset")) => ("Onset", "badge new"),
        (_, Some("new_variable")) => ("New variable", "badge new"),
        (Some("became_periodic"), _) => ("Periodic", "badge good"),
        (Some("period_changed"), _) => ("Period changed", "badge"),
        _ => ("Stopped", "badge"),
    };
    html! {
        tr {
            td.thumbnail {
                @if let Some(address) = thumbnail_address(record, id, root) {
                    a href={ (root) (links::object("objects", id, "")) } tabindex="-1" aria-hidden="true" {
                        img src=(address) alt="" width="160" height="56" loading="lazy" data-keep=(address);
                    }
                }
            }
            td {
                div { (object_link(root, id)) }
                span class=(class) title=(reason(record)) { (event) }
                @if let Some(name) = record["known_as"].as_str() { " " span.quiet { "known as " (text::shortened(name, 40)) } }
            }
            td.number {
                @if record["event"] != "no_longer_periodic" { (text::days(number("period_days"))) }
                @if let Some(days) = number("previous_period_days") { small { "was " (text::days(Some(days))) } }
            }
            td.number.wide { (number("amplitude").map_or(text::MISSING.to_owned(), |size| text::significant(size, 2))) }
            td.number.wide { (text::probability(number("false_alarm_probability"))) }
            td.number.wide { (text::score(number("score"))) }
            td.number.wide { (record["observations"]) }
            td.wide.quiet { (text::clock(alert.published_at_ms)) }
        }
    }
}

/// It folds the observations that raised the alert. Later ones need a more precise period.
fn thumbnail_address(record: &Value, id: &str, root: &str) -> Option<String> {
    let (period, until) = (period_days(record)?, record["time"].as_f64()?);
    let address = links::object("api/v1/objects", id, "/thumbnail.svg");
    let joint = if address.contains('?') { '&' } else { '?' };
    let since = record["onset_time"]
        .as_f64()
        .map(|time| format!("&since={time}"));
    Some(format!(
        "{root}{address}{joint}period={period}&until={until}{}",
        since.unwrap_or_default()
    ))
}

/// Why an alert was raised, and how new it is.
pub(super) fn reason(record: &Value) -> String {
    let time = |field: &str| record[field].as_f64().map(text::rough_time);
    let days = |field: &str| text::days(record[field].as_f64());
    let (period, previous) = (days("period_days"), days("previous_period_days"));
    let chance = text::probability(record["false_alarm_probability"].as_f64());
    let since = time("onset_time").map(|time| format!(" at about {time}"));
    let since = since.unwrap_or_default();
    let cause = match record["event"].as_str() {
        Some("became_periodic") => format!(
            "it repeats every {period} d, which red noise is unlikely to mimic (false-alarm probability {chance})"
        ),
        Some("period_changed") => {
            format!(
                "its period of {previous} d stopped fitting{since}, and one of {period} d took its place"
            )
        }
        _ => format!("its period of {previous} d stopped fitting{since}, and no other was found"),
    };
    let past = match novelty(record) {
        Some("onset") => {
            format!(" This began{since}: it was observed before, and was not periodic then.")
        }
        Some("new_variable") => format!(
            " It is a new variable: the survey had covered it and seen nothing until {}.",
            time("variable_since")
                .as_deref()
                .unwrap_or("shortly before")
        ),
        Some(_) => " It may always have been periodic.".to_owned(),
        None => String::new(),
    };
    let (when, points) = (time("time").unwrap_or_default(), &record["observations"]);
    format!("It alerted at {when}, after {points} observations, because {cause}.{past}")
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_kind_of_alert_has_its_reason() {
        for (event, novelty, phrase) in [
            (
                "became_periodic",
                json!("onset"),
                "began at about MJD 60010.0",
            ),
            ("became_periodic", json!(null), "began at about MJD 60010.0"),
            (
                "became_periodic",
                json!("new_variable"),
                "nothing until MJD 60005.0",
            ),
            ("became_periodic", json!("unknown"), "may always have been"),
            (
                "period_changed",
                json!(null),
                "one of 0.500000 d took its place.",
            ),
            (
                "no_longer_periodic",
                json!(null),
                "2.00000 d stopped fitting at about",
            ),
        ] {
            let sentence = reason(&json!({
                "event": event, "novelty": novelty, "time": 60_020.0, "observations": 30,
                "period_days": 0.5, "previous_period_days": 2.0, "onset_time": 60_010.0,
                "variable_since": 60_005.0, "false_alarm_probability": 1e-9,
            }));
            assert!(sentence.contains(phrase), "{sentence}");
        }
    }
}
