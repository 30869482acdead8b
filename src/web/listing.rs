//! One page of the objects of the whole group: this instance's page, merged with the others'.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};

use super::app::App;
use super::error::HttpError;
use crate::engine::Status;
pub(super) use crate::store::Sort;
use crate::store::{ListQuery, ObjectRow};

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 1000;

/// The size of a page, unless what was asked is out of range.
pub(super) fn page_size(asked: Option<usize>) -> Result<usize, HttpError> {
    let size = Some(asked.unwrap_or(DEFAULT_LIMIT)).filter(|size| (1..=MAX_LIMIT).contains(size));
    size.ok_or_else(|| HttpError::bad_request(format!("limit must be from 1 to {MAX_LIMIT}")))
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

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Listing {
    pub objects: Vec<ObjectRow>,
    /// How many match, on all pages.
    pub total: u64,
    pub next_cursor: Option<String>,
    /// How many partitions were looked through, and how many there are.
    pub partitions_seen: usize,
    pub partitions: usize,
    /// How many objects were read one by one, because no index answers the query.
    #[serde(default)]
    pub scanned: u64,
    /// Whether such a scan stopped at its limit, so that matching objects may be missing.
    #[serde(default)]
    pub truncated: bool,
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

        let query = ListQuery {
            id_part: self.q.trim().to_owned(),
            status: self.status,
            sort: self.sort,
            descending: self.order() == SortOrder::Desc,
            after,
            // One more shows whether there is another page.
            limit: limit + 1,
        };
        let local_query = query.clone();
        let here = app.run_blocking(move |app| {
            let (partitions_seen, partitions) = app.context.store.partition_counts();
            let page = app.context.store.list(&local_query)?;
            Ok::<_, HttpError>(Listing {
                total: page.total,
                next_cursor: None,
                partitions_seen,
                partitions,
                scanned: page.scanned,
                truncated: !page.is_complete,
                objects: page.into_rows(),
            })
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
        let (mut listing, mut has_more) = (here??, false);
        for part in elsewhere {
            has_more |= part.next_cursor.is_some();
            listing.objects.extend(part.objects);
            listing.total += part.total;
            listing.scanned += part.scanned;
            listing.truncated |= part.truncated;
            listing.partitions_seen += part.partitions_seen;
        }
        has_more |= query.sort_and_truncate(&mut listing.objects, limit);
        let last = listing.objects.last().filter(|_| has_more);
        let cursor = last.and_then(|last| serde_json::to_vec(&last.sort_key(self.sort)).ok());
        listing.next_cursor = cursor.map(|cursor| BASE64_URL_SAFE_NO_PAD.encode(cursor));
        Ok(listing)
    }
}
