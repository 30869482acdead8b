//! Which of the recent alerts a request asks for, and in what order.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use serde::de::{DeserializeOwned, Error, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use super::app::AppState;
use super::error::HttpError;
use super::listing::page_size;
use super::text::url_part;
use crate::engine::Event;
use crate::monitor::PublishedAlert;

const NOVELTIES: [&str; 3] = ["onset", "new_variable", "unknown"];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum AlertOrder {
    Newest,
    /// Onsets and new variables, then the others; each the newest first.
    Novelty,
}

/// A form sends its blank fields too, so an empty value is the same as none.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct AlertQuery {
    pub limit: Option<usize>,
    #[serde(skip_serializing)]
    pub cursor: Option<String>,
    #[serde(deserialize_with = "word")]
    pub sort: Option<AlertOrder>,
    #[serde(deserialize_with = "word")]
    pub event: Option<Event>,
    pub object_id: Option<String>,
    #[serde(deserialize_with = "parsed")]
    pub known: Option<bool>,
    /// One value, or several with commas between.
    #[serde(deserialize_with = "parsed")]
    pub novelty: Option<String>,
    #[serde(deserialize_with = "parsed")]
    pub min_period_days: Option<f64>,
    #[serde(deserialize_with = "parsed")]
    pub max_period_days: Option<f64>,
    #[serde(deserialize_with = "parsed")]
    pub min_amplitude: Option<f64>,
    #[serde(deserialize_with = "parsed")]
    pub max_amplitude: Option<f64>,
}

fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let parse = || text.parse().map_err(D::Error::custom);
    (!text.is_empty()).then(parse).transpose()
}

/// The name of an enum's variant.
fn word<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let text: Option<String> = parsed(deserializer)?;
    text.map(|text| T::deserialize(text.into_deserializer()))
        .transpose()
}

/// An alert's `novelty`. The topic may still hold alerts from before there was such a field.
pub(super) fn novelty(record: &Value) -> Option<&str> {
    let implied = match record["onset_time"].is_null() {
        true => "unknown",
        false => "onset",
    };
    let is_first = record["event"] == "became_periodic";
    record["novelty"].as_str().or(is_first.then_some(implied))
}

/// The period that an alert is about: for one that has stopped, the one that it had.
pub(super) fn period_days(record: &Value) -> Option<f64> {
    match record["event"] == "no_longer_periodic" {
        true => record["previous_period_days"].as_f64(),
        false => record["period_days"].as_f64(),
    }
}

impl AlertQuery {
    /// One page, and the cursor of the next. That is an alert's id, which means the same to every
    /// instance.
    pub fn answer(
        &self,
        app: &AppState,
    ) -> Result<(Vec<Arc<PublishedAlert>>, Option<String>), HttpError> {
        let limit = page_size(self.limit)?;
        let mut alerts = self.in_order(app)?;
        if let Some(cursor) = &self.cursor {
            let place = alerts
                .iter()
                .position(|alert| alert.record["alert_id"] == **cursor);
            alerts.drain(..place.map_or(alerts.len(), |place| place + 1));
        }
        alerts.retain(|alert| self.matches(&alert.record));
        let has_more = alerts.len() > limit;
        alerts.truncate(limit);
        let last = alerts.last().filter(|_| has_more);
        let cursor = last
            .and_then(|alert| alert.record["alert_id"].as_str())
            .map(str::to_owned);
        Ok((alerts, cursor))
    }

    /// Every alert that passes the filters, whatever the limit and the cursor.
    pub fn all_matches(&self, app: &AppState) -> Result<Vec<Arc<PublishedAlert>>, HttpError> {
        let mut alerts = self.in_order(app)?;
        alerts.retain(|alert| self.matches(&alert.record));
        Ok(alerts)
    }

    /// The same request without its cursor, as the query of an address.
    pub fn to_query_string(&self) -> String {
        let fields = json!(self);
        let pairs = fields.as_object().into_iter().flatten();
        let pairs = pairs.filter(|(_, value)| !value.is_null());
        let pairs = pairs.map(|(name, value)| {
            let text = value.as_str().map_or(value.to_string(), str::to_owned);
            format!("{name}={}", url_part(&text))
        });
        pairs.collect::<Vec<_>>().join("&")
    }

    fn in_order(&self, app: &AppState) -> Result<Vec<Arc<PublishedAlert>>, HttpError> {
        self.validate()?;
        let mut alerts = app.context.monitor.alerts.after(0);
        alerts.reverse();
        if self.sort == Some(AlertOrder::Novelty) {
            alerts.sort_by_key(|alert| {
                !matches!(novelty(&alert.record), Some("onset" | "new_variable"))
            });
        }
        Ok(alerts)
    }

    fn validate(&self) -> Result<(), HttpError> {
        let mut novelties = self.novelty.iter().flat_map(|list| list.split(','));
        if !novelties.all(|name| NOVELTIES.contains(&name)) {
            return Err(HttpError::bad_request(
                "novelty must be onset, new_variable or unknown, or several with commas between",
            ));
        }
        let bounds = [
            self.min_period_days,
            self.max_period_days,
            self.min_amplitude,
            self.max_amplitude,
        ];
        match bounds.into_iter().flatten().all(f64::is_finite) {
            true => Ok(()),
            false => Err(HttpError::bad_request(
                "the bounds of period and amplitude must be finite",
            )),
        }
    }

    fn matches(&self, record: &Value) -> bool {
        let is = |field: &str, wanted: Value| wanted.is_null() || record[field] == wanted;
        let is_within = |number: Option<f64>, least: Option<f64>, most: Option<f64>| {
            least.is_none_or(|least| number.is_some_and(|number| number >= least))
                && most.is_none_or(|most| number.is_some_and(|number| number <= most))
        };
        let is_listed = |list: &String| list.split(',').any(|name| novelty(record) == Some(name));
        is("event", json!(self.event))
            && is("object_id", json!(self.object_id))
            && is("known", json!(self.known))
            && self.novelty.as_ref().is_none_or(is_listed)
            && is_within(
                period_days(record),
                self.min_period_days,
                self.max_period_days,
            )
            && is_within(
                record["amplitude"].as_f64(),
                self.min_amplitude,
                self.max_amplitude,
            )
    }
}
