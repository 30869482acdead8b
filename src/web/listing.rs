//! One page of the objects, in any order, from one pass over them that keeps only that page.

use std::cmp::Ordering;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};

use super::fault::Fault;
use super::routes::App;
use super::{group, text};
use crate::engine::{Status, Summary};
use crate::monitor::Objects;

const USUAL_LIMIT: usize = 50;
const MOST_LIMIT: usize = 1000;

/// The size of a page, unless what was asked is out of range.
pub(super) fn page_size(asked: Option<usize>) -> Result<usize, Fault> {
    let size = Some(asked.unwrap_or(USUAL_LIMIT)).filter(|size| (1..=MOST_LIMIT).contains(size));
    size.ok_or_else(|| Fault::bad_request(format!("limit must be from 1 to {MOST_LIMIT}")))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Sort {
    ObjectId,
    Time,
    Observations,
    Score,
    PeriodDays,
    #[default]
    FalseAlarmProbability,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Order {
    Asc,
    Desc,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Request {
    /// A part of the id, in any case.
    pub q: String,
    pub status: Option<Status>,
    pub sort: Sort,
    pub order: Option<Order>,
    pub limit: Option<usize>,
    pub cursor: Option<String>,
    /// Only this instance's objects.
    pub local: Option<bool>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Row {
    pub object_id: String,
    pub time: Option<f64>,
    pub observations: usize,
    pub status: Status,
    pub score: Option<f64>,
    pub period_days: Option<f64>,
    pub false_alarm_probability: Option<f64>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Listing {
    pub objects: Vec<Row>,
    /// How many match, on all pages.
    pub total: u64,
    pub next_cursor: Option<String>,
    /// How many partitions were looked through, and how many there are.
    pub partitions_seen: usize,
    pub partitions: usize,
}

/// A place in the order: the sorted number, and the id.
type Place<'a> = (Option<f64>, &'a str);

impl Row {
    /// With no id yet, since most rows are dropped.
    fn unnamed(summary: Summary) -> Self {
        Self {
            object_id: String::new(),
            time: Some(summary.time).filter(|time| time.is_finite()),
            observations: summary.observations,
            status: summary.status,
            score: summary.score,
            period_days: summary.period_days,
            false_alarm_probability: summary.false_alarm_probability,
        }
    }

    fn place(&self, sort: Sort) -> Place<'_> {
        let number = match sort {
            Sort::ObjectId => None,
            Sort::Time => self.time,
            Sort::Observations => Some(self.observations as f64),
            Sort::Score => self.score,
            Sort::PeriodDays => self.period_days,
            Sort::FalseAlarmProbability => self.false_alarm_probability,
        };
        (number.filter(|number| number.is_finite()), &self.object_id)
    }
}

impl Request {
    /// Unless told, the most interesting come first.
    pub fn order(&self) -> Order {
        self.order.unwrap_or(match self.sort {
            Sort::Time | Sort::Observations | Sort::Score => Order::Desc,
            Sort::ObjectId | Sort::PeriodDays | Sort::FalseAlarmProbability => Order::Asc,
        })
    }

    /// The request as the end of a URL.
    pub fn query(&self) -> String {
        let fields = serde_json::to_value(self).unwrap_or_default();
        let given = fields
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(_, value)| !value.is_null() && **value != "");
        let pairs = given.map(|(name, value)| {
            let value = value
                .as_str()
                .map_or_else(|| value.to_string(), text::url_part);
            format!("{name}={value}")
        });
        format!("?{}", pairs.collect::<Vec<_>>().join("&"))
    }

    /// Objects without the number come last, either way.
    fn compare(&self, (a, a_id): Place, (b, b_id): Place) -> Ordering {
        let ascending = a
            .zip(b)
            .map_or(Ordering::Equal, |(a, b)| a.total_cmp(&b))
            .then_with(|| a_id.cmp(b_id));
        let ordered = if self.order() == Order::Asc {
            ascending
        } else {
            ascending.reverse()
        };
        a.is_none().cmp(&b.is_none()).then(ordered)
    }

    /// Keeps the first `count` rows, and says whether there were more.
    fn cut(&self, rows: &mut Vec<Row>, count: usize) -> bool {
        rows.sort_unstable_by(|a, b| self.compare(a.place(self.sort), b.place(self.sort)));
        // An object that is on its way between two instances can be with both.
        rows.dedup_by(|a, b| a.object_id == b.object_id);
        rows.drain(count.min(rows.len())..).count() > 0
    }

    fn scan(&self, objects: &Objects, after: Option<Place>, count: usize) -> Listing {
        let (partitions_seen, partitions) = objects.share();
        let mut listing = Listing {
            partitions_seen,
            partitions,
            ..Listing::default()
        };
        let wanted = self.q.trim().as_bytes();
        let mut last: Option<Row> = None;
        objects.for_each(|entry| {
            let mut parts = entry.id.as_bytes().windows(wanted.len().max(1));
            if !wanted.is_empty() && !parts.any(|part| part.eq_ignore_ascii_case(wanted)) {
                return;
            }
            let row = Row::unnamed(entry.object.summary());
            if self.status.is_some_and(|status| status != row.status) {
                return;
            }
            listing.total += 1;
            let place = (row.place(self.sort).0, entry.id.as_str());
            let is_due = after.is_none_or(|after| self.compare(place, after).is_gt());
            if is_due
                && last
                    .as_ref()
                    .is_none_or(|last| self.compare(place, last.place(self.sort)).is_lt())
            {
                listing.objects.push(Row {
                    object_id: entry.id.to_string(),
                    ..row
                });
                if listing.objects.len() == 2 * count {
                    self.cut(&mut listing.objects, count);
                    last = listing.objects.last().cloned();
                }
            }
        });
        listing
    }

    pub async fn answer(&self, app: &App) -> Result<Listing, Fault> {
        let limit = page_size(self.limit)?;
        let decode = |cursor: &String| {
            serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?).ok()
        };
        let invalid = || Fault::bad_request("cursor must be the next_cursor of an earlier page");
        let after: Option<(Option<f64>, String)> = self
            .cursor
            .as_ref()
            .map(|cursor| decode(cursor).ok_or_else(invalid))
            .transpose()?;

        let request = self.clone();
        let here = app.work(move |app| {
            let after = after.as_ref().map(|(number, id)| (*number, id.as_str()));
            request.scan(&app.site.monitor.objects, after, limit + 1)
        });
        let elsewhere = async {
            let local = Self {
                local: Some(true),
                ..self.clone()
            };
            match self.local {
                Some(true) => Vec::new(),
                _ => {
                    group::ask_all::<Listing>(app, &format!("/api/v1/objects{}", local.query()))
                        .await
                }
            }
        };
        let (here, elsewhere) = tokio::join!(here, elsewhere);
        let (mut listing, mut has_more) = (here?, false);
        for part in elsewhere {
            has_more |= part.next_cursor.is_some();
            listing.objects.extend(part.objects);
            listing.total += part.total;
            listing.partitions_seen += part.partitions_seen;
        }
        has_more |= self.cut(&mut listing.objects, limit);
        let last = listing.objects.last().filter(|_| has_more);
        let cursor = last.and_then(|last| serde_json::to_vec(&last.place(self.sort)).ok());
        listing.next_cursor = cursor.map(|cursor| BASE64_URL_SAFE_NO_PAD.encode(cursor));
        Ok(listing)
    }
}
