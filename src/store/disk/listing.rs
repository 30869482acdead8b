//! Answers a listing from a partition's tree: from an index if there is one, or by a bounded scan.

use std::ops::Bound::{Excluded, Included};

use super::keys;
use super::tree::{Bytes, LsmTree};
use crate::engine::Status;
use crate::store::changelog::Head;
use crate::store::entry::ObjectTotals;
use crate::store::error::StoreError;
use crate::store::listing::{ObjectPage, Sort};
use crate::store::summary::{ObjectSummary, STATUSES, StoredSummary};

type KeyValue = Result<(Bytes, Bytes), StoreError>;

pub fn list(
    tree: &LsmTree,
    totals: ObjectTotals,
    page: &mut ObjectPage<'_>,
    scan_limit: u64,
) -> Result<(), StoreError> {
    let query = page.query;
    let with_status = totals.with_status(query.status) as u64;
    let is_search = !query.id_part.is_empty();
    if !is_search {
        page.total += with_status;
    }
    match (query.sort, query.status) {
        (Sort::FalseAlarmProbability, _) if !is_search => by_probability(tree, page),
        (Sort::ObjectId, None) if !is_search => {
            let after = query.after.as_ref().map(|(_, id)| keys::head(id));
            let mut heads = section(tree, keys::HEADS, after, query.descending).take(query.limit);
            heads.try_for_each(|item| offer(tree, page, item).map(drop))
        }
        (_, Some(status @ (Status::Periodic | Status::NotPeriodic)))
            if !is_search || with_status <= scan_limit =>
        {
            let sections = [true, false].map(|numbered| keys::status_section(status, numbered));
            let [first, second] = sections.map(|prefix| section(tree, &prefix, None, false));
            scan(tree, page, first.chain(second), scan_limit)
        }
        _ => {
            // The scan starts at the text, so that a whole id or its beginning is always found.
            let start = keys::head(&query.id_part);
            let from_text = tree.range(Included(start.clone()), keys::end_of(keys::HEADS));
            let before_text = tree.range(Included(keys::HEADS.to_vec()), start);
            scan(tree, page, from_text.chain(before_text), scan_limit)
        }
    }
}

/// Each status has its objects in this order: those with a probability, and then those without.
fn by_probability(tree: &LsmTree, page: &mut ObjectPage<'_>) -> Result<(), StoreError> {
    let query = page.query;
    let is_wanted = |status: &Status| query.status.is_none_or(|wanted| wanted == *status);
    for status in STATUSES.into_iter().filter(is_wanted) {
        let rest_of = |has_probability: bool| {
            let after = match &query.after {
                Some((None, _)) if has_probability => return None,
                Some((number, id)) if number.is_some() == has_probability => {
                    Some(keys::status_position(status, *number, id))
                }
                _ => None,
            };
            let prefix = keys::status_section(status, has_probability);
            Some(section(tree, &prefix, after, query.descending))
        };
        let items = [true, false].into_iter().filter_map(rest_of).flatten();
        for item in items.take(query.limit) {
            offer(tree, page, item)?;
        }
    }
    Ok(())
}

/// The keys with a prefix, in either direction, that come after the key `after`.
fn section<'a>(
    tree: &'a LsmTree,
    prefix: &[u8],
    after: Option<Vec<u8>>,
    descending: bool,
) -> Box<dyn Iterator<Item = KeyValue> + 'a> {
    let (start, end) = (Included(prefix.to_vec()), keys::end_of(prefix));
    match descending {
        false => Box::new(tree.range(after.map_or(start, Excluded), end)),
        true => Box::new(tree.range(start, after.unwrap_or(end)).rev()),
    }
}

fn scan(
    tree: &LsmTree,
    page: &mut ObjectPage<'_>,
    mut items: impl Iterator<Item = KeyValue>,
    limit: u64,
) -> Result<(), StoreError> {
    let is_search = !page.query.id_part.is_empty();
    for item in items.by_ref().take(limit as usize) {
        page.scanned += 1;
        page.total += u64::from(offer(tree, page, item)? && is_search);
    }
    page.is_complete &= items.next().is_none();
    Ok(())
}

/// Offers the object of a head or of an entry of the status index. Says whether it matches.
fn offer(tree: &LsmTree, page: &mut ObjectPage<'_>, item: KeyValue) -> Result<bool, StoreError> {
    let (key, value) = item?;
    if let Some(id) = keys::id_in_head(&key) {
        let head = Head::decode(&value).map_err(|_| unreadable(tree))?;
        return Ok(page.offer(id, head.summary));
    }
    let id = keys::id_in_status(&key).ok_or_else(|| unreadable(tree))?;
    let summary = if value.is_empty() {
        // The object may have expired since its key was read.
        read_head(tree, id, |head| head.summary)?
    } else {
        let stored = postcard::from_bytes::<StoredSummary>(&value).ok();
        let summary = stored.and_then(|stored| ObjectSummary::try_from(stored).ok());
        Some(summary.ok_or_else(|| unreadable(tree))?)
    };
    Ok(summary.is_some_and(|summary| page.offer(id, summary)))
}

/// Something from an object's head, if it has one.
pub fn read_head<T>(
    tree: &LsmTree,
    id: &str,
    pick: impl FnOnce(Head<'_>) -> T,
) -> Result<Option<T>, StoreError> {
    let decode = |value: Bytes| Head::decode(&value).map(pick).map_err(|_| unreadable(tree));
    tree.get(&keys::head(id))?.map(decode).transpose()
}

/// The error for a key or a value in a tree that this release cannot have written.
pub fn unreadable(tree: &LsmTree) -> StoreError {
    tree.mark_corrupt("an entry does not open")
}
