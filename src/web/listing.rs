//! One page of the objects, in any order, from one pass over them that keeps only that page.

use std::cmp::Ordering;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};

use super::app::App;
use super::error::HttpError;
use crate::engine::{Status, Summary};
use crate::store::ObjectStore;

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 1000;

/// The size of a page, unless what was asked is out of range.
pub(super) fn page_size(asked: Option<usize>) -> Result<usize, HttpError> {
    let size = Some(asked.unwrap_or(DEFAULT_LIMIT)).filter(|size| (1..=MAX_LIMIT).contains(size));
    size.ok_or_else(|| HttpError::bad_request(format!("limit must be from 1 to {MAX_LIMIT}")))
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
pub(super) enum SortOrder {
    Asc,
    Desc,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct ObjectQuery {
    /// A part of the id, in any case.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub q: String,
    pub status: Option<Status>,
    pub sort: Sort,
    pub order: Option<SortOrder>,
    pub limit: Option<usize>,
    pub cursor: Option<String>,
    /// Only this instance's objects.
    pub local: Option<bool>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct ObjectRow {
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
    pub objects: Vec<ObjectRow>,
    /// How many match, on all pages.
    pub total: u64,
    pub next_cursor: Option<String>,
    /// How many partitions were looked through, and how many there are.
    pub partitions_seen: usize,
    pub partitions: usize,
}

/// A position in the sort order: the sorted number, and the id.
type SortKey<'a> = (Option<f64>, &'a str);

impl ObjectRow {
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

    fn sort_key(&self, sort: Sort) -> SortKey<'_> {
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

impl ObjectQuery {
    /// Unless told, the most interesting come first.
    pub fn order(&self) -> SortOrder {
        self.order.unwrap_or(match self.sort {
            Sort::Time | Sort::Observations | Sort::Score => SortOrder::Desc,
            Sort::ObjectId | Sort::PeriodDays | Sort::FalseAlarmProbability => SortOrder::Asc,
        })
    }

    /// The request as the end of a URL.
    pub fn query(&self) -> String {
        let query = serde_urlencoded::to_string(self);
        format!("?{}", query.expect("every field is a scalar"))
    }

    /// Objects without the number come last, either way.
    fn compare(&self, (a, a_id): SortKey, (b, b_id): SortKey) -> Ordering {
        let ascending = a
            .zip(b)
            .map_or(Ordering::Equal, |(a, b)| a.total_cmp(&b))
            .then_with(|| a_id.cmp(b_id));
        let ordered = if self.order() == SortOrder::Asc {
            ascending
        } else {
            ascending.reverse()
        };
        a.is_none().cmp(&b.is_none()).then(ordered)
    }

    /// Keeps the first `count` rows, and says whether there were more.
    fn sort_and_truncate(&self, rows: &mut Vec<ObjectRow>, count: usize) -> bool {
        rows.sort_unstable_by(|a, b| self.compare(a.sort_key(self.sort), b.sort_key(self.sort)));
        // An object that is on its way between two instances can be with both.
        rows.dedup_by(|a, b| a.object_id == b.object_id);
        rows.drain(count.min(rows.len())..).count() > 0
    }

    fn scan(&self, objects: &ObjectStore, after: Option<SortKey>, count: usize) -> Listing {
        let (partitions_seen, partitions) = objects.partition_counts();
        let mut listing = Listing {
            partitions_seen,
            partitions,
            ..Listing::default()
        };
        let wanted = self.q.trim().as_bytes();
        let mut last: Option<ObjectRow> = None;
        objects.for_each(|entry| {
            let mut parts = entry.id.as_bytes().windows(wanted.len().max(1));
            if !wanted.is_empty() && !parts.any(|part| part.eq_ignore_ascii_case(wanted)) {
                return;
            }
            let row = ObjectRow::unnamed(entry.object.summary());
            if self.status.is_some_and(|status| status != row.status) {
                return;
            }
            listing.total += 1;
            let sort_key = (row.sort_key(self.sort).0, entry.id.as_str());
            let is_due = after.is_none_or(|after| self.compare(sort_key, after).is_gt());
            if is_due
                && last
                    .as_ref()
                    .is_none_or(|last| self.compare(sort_key, last.sort_key(self.sort)).is_lt())
            {
                listing.objects.push(ObjectRow {
                    object_id: entry.id.to_string(),
                    ..row
                });
                if listing.objects.len() == 2 * count {
                    self.sort_and_truncate(&mut listing.objects, count);
                    last = listing.objects.last().cloned();
                }
            }
        });
        listing
    }

    pub async fn answer(&self, app: &App) -> Result<Listing, HttpError> {
        let limit = page_size(self.limit)?;
        let decode = |cursor: &String| {
            serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?).ok()
        };
        let invalid =
            || HttpError::bad_request("cursor must be the next_cursor of an earlier page");
        let after: Option<(Option<f64>, String)> = self
            .cursor
            .as_ref()
            .map(|cursor| decode(cursor).ok_or_else(invalid))
            .transpose()?;

        let request = self.clone();
        let here = app.run_blocking(move |app| {
            let after = after.as_ref().map(|(number, id)| (*number, id.as_str()));
            request.scan(&app.context.store, after, limit + 1)
        });
        let elsewhere = async {
            let local = Self {
                local: Some(true),
                ..self.clone()
            };
            match self.local {
                Some(true) => Vec::new(),
                _ => {
                    app.peers
                        .fetch_from_all::<Listing>(
                            &app.context.store.peers(),
                            &format!("/api/v1/objects{}", local.query()),
                        )
                        .await
                }
            }
        };
        let (here, elsewhere) = futures::future::join(here, elsewhere).await;
        let (mut listing, mut has_more) = (here?, false);
        for part in elsewhere {
            has_more |= part.next_cursor.is_some();
            listing.objects.extend(part.objects);
            listing.total += part.total;
            listing.partitions_seen += part.partitions_seen;
        }
        has_more |= self.sort_and_truncate(&mut listing.objects, limit);
        let last = listing.objects.last().filter(|_| has_more);
        let cursor = last.and_then(|last| serde_json::to_vec(&last.sort_key(self.sort)).ok());
        listing.next_cursor = cursor.map(|cursor| BASE64_URL_SAFE_NO_PAD.encode(cursor));
        Ok(listing)
    }
}
