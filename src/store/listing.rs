//! One page of the objects, in any order. Only that page is kept, however many objects are offered.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::summary::ObjectSummary;
use crate::engine::Status;

/// The field by which a listing is sorted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "they are the fields of a row")]
pub enum Sort {
    ObjectId,
    Time,
    Observations,
    Score,
    PeriodDays,
    #[default]
    FalseAlarmProbability,
}

impl Sort {
    fn number(self, summary: &ObjectSummary) -> Option<f64> {
        match self {
            Self::ObjectId => None,
            Self::Time => summary.time,
            Self::Observations => Some(summary.observations as f64),
            Self::Score => summary.score,
            Self::PeriodDays => summary.period_days,
            Self::FalseAlarmProbability => summary.false_alarm_probability,
        }
    }
}

/// One object in a listing.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ObjectRow {
    /// Its id.
    pub object_id: String,
    /// Its numbers.
    #[serde(flatten)]
    pub summary: ObjectSummary,
}

/// A position in the sort order: the sorted number, and the id.
type SortKey<'a> = (Option<f64>, &'a str);

impl ObjectRow {
    /// Its position in the sort order.
    pub fn sort_key(&self, sort: Sort) -> SortKey<'_> {
        (sort.number(&self.summary), &self.object_id)
    }
}

/// Which objects are wanted, in which order.
#[derive(Debug, Clone, Default)]
pub struct ListQuery {
    /// A part of the id, in any case. Empty for all objects.
    pub id_part: String,
    /// Only objects with this status.
    pub status: Option<Status>,
    /// The field to sort by. Objects without that number come last in either direction.
    pub sort: Sort,
    /// Whether the largest come first.
    pub descending: bool,
    /// The sort key of the last row of the page before.
    pub after: Option<(Option<f64>, String)>,
    /// The most rows, which is at least 1.
    pub limit: usize,
}

impl ListQuery {
    /// Sorts `rows`, keeps the first `count`, and says whether there were more.
    pub fn sort_and_truncate(&self, rows: &mut Vec<ObjectRow>, count: usize) -> bool {
        rows.sort_unstable_by(|a, b| self.compare(a.sort_key(self.sort), b.sort_key(self.sort)));
        // An object can be offered twice while it is updated, or moves between two instances.
        let mut seen = std::collections::HashSet::new();
        rows.retain(|row| seen.insert(row.object_id.clone()));
        rows.drain(count.min(rows.len())..).count() > 0
    }

    fn compare(&self, (a, a_id): SortKey, (b, b_id): SortKey) -> Ordering {
        let numbers = a.zip(b).map_or(Ordering::Equal, |(a, b)| a.total_cmp(&b));
        let ascending = numbers.then_with(|| a_id.cmp(b_id));
        let ordered = match self.descending {
            false => ascending,
            true => ascending.reverse(),
        };
        a.is_none().cmp(&b.is_none()).then(ordered)
    }

    fn matches(&self, id: &str, summary: &ObjectSummary) -> bool {
        let wanted = self.id_part.as_bytes();
        let mut parts = id.as_bytes().windows(wanted.len().max(1));
        self.status.is_none_or(|status| status == summary.status)
            && (wanted.is_empty() || parts.any(|part| part.eq_ignore_ascii_case(wanted)))
    }
}

/// The answer to a query, while the partitions add to it.
pub struct ObjectPage<'a> {
    pub(super) query: &'a ListQuery,
    rows: Vec<ObjectRow>,
    /// The last row of a full page. No row after it can be on the page.
    last: Option<ObjectRow>,
    /// How many objects match, on all pages.
    pub total: u64,
    /// How many objects were read one by one, because no index answers the query.
    pub scanned: u64,
    /// False if such a scan stopped at its limit, so that matching objects may be missing.
    pub is_complete: bool,
}

impl<'a> ObjectPage<'a> {
    /// An empty page.
    pub fn new(query: &'a ListQuery) -> Self {
        Self {
            query,
            rows: Vec::new(),
            last: None,
            total: 0,
            scanned: 0,
            is_complete: true,
        }
    }

    /// The rows, in order.
    pub fn into_rows(mut self) -> Vec<ObjectRow> {
        self.query
            .sort_and_truncate(&mut self.rows, self.query.limit);
        self.rows
    }

    /// Puts an object on the page if it belongs there. Says whether it matches the query.
    pub(super) fn offer(&mut self, id: &str, summary: ObjectSummary) -> bool {
        let query = self.query;
        if !query.matches(id, &summary) {
            return false;
        }
        let key = (query.sort.number(&summary), id);
        let follows = |(number, id): &(_, String)| query.compare(key, (*number, id)).is_gt();
        let precedes = |last: &ObjectRow| query.compare(key, last.sort_key(query.sort)).is_lt();
        if query.after.as_ref().is_none_or(follows) && self.last.as_ref().is_none_or(precedes) {
            let object_id = id.to_owned();
            self.rows.push(ObjectRow { object_id, summary });
            if self.rows.len() >= 2 * query.limit
                && query.sort_and_truncate(&mut self.rows, query.limit)
            {
                self.last = self.rows.last().cloned();
            }
        }
        true
    }
}
