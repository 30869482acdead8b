//! The list of objects.

use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use maud::{Markup, html};

use super::layout::{frame, missing_partitions_notice, object_link, or_error_page, status_badge};
use crate::engine::Status;
use crate::store::ObjectRow;
use crate::web::app::{App, QueryResult};
use crate::web::error::HttpError;
use crate::web::listing::{Listing, ObjectQuery, Sort, SortOrder};
use crate::web::text;

const STATUSES: [Option<Status>; 4] = [
    None,
    Some(Status::Periodic),
    Some(Status::NotPeriodic),
    Some(Status::InsufficientData),
];

pub(in crate::web) async fn objects(
    State(app): State<App>,
    uri: Uri,
    request: QueryResult<ObjectQuery>,
) -> Response {
    let page = async {
        let request = request?;
        let listing = request.answer(&app).await?;
        Ok::<_, HttpError>(frame(&uri, "Objects", content(&request, &listing)))
    };
    or_error_page(&uri, page.await)
}

fn content(request: &ObjectQuery, listing: &Listing) -> Markup {
    let first_page = ObjectQuery {
        cursor: None,
        ..request.clone()
    };
    html! {
        (missing_partitions_notice(listing.partitions_seen, listing.partitions))
        @if listing.truncated {
            p.notice { "This search stopped after " (text::count(listing.scanned)) " objects, so others may match too. A whole id is always found, and the list by false-alarm probability is always complete." }
        }
        .heading {
            h1 { "Objects" }
            span.quiet {
                (text::count(listing.total))
                @if !request.q.is_empty() { " with “" (text::shortened(&request.q, 40)) "” in the id" }
            }
            nav.tabs {
                @for status in STATUSES {
                    a href=(ObjectQuery { status, ..first_page.clone() }.query()) aria-current=[(status == request.status).then_some("true")] {
                        (status.map_or("All", text::status))
                    }
                }
            }
        }
        @if listing.objects.is_empty() {
            .empty.card { h2 { "No such objects" } p { "An object is listed from its first observation on." } }
        } @else {
            (table(&first_page, listing))
        }
        p.more {
            @if request.cursor.is_some() { a.button href=(first_page.query()) { "First page" } }
            @if listing.next_cursor.is_some() {
                a.button href=(ObjectQuery { cursor: listing.next_cursor.clone(), ..first_page.clone() }.query()) { "Next page" }
            }
        }
    }
}

fn table(request: &ObjectQuery, listing: &Listing) -> Markup {
    let title = |sort: Sort, name: &str, class: &str| {
        let (state, order) = match (sort == request.sort, request.order()) {
            (false, _) => (None, None),
            (true, SortOrder::Asc) => (Some("ascending"), Some(SortOrder::Desc)),
            (true, SortOrder::Desc) => (Some("descending"), Some(SortOrder::Asc)),
        };
        html! { th class=(class) aria-sort=[state] { a href=(ObjectQuery { sort, order, ..request.clone() }.query()) { (name) } } }
    };
    html! {
        .card.scroll { table {
            thead { tr {
                (title(Sort::ObjectId, "Object", ""))
                th { "Status" }
                (title(Sort::PeriodDays, "Period (d)", "number"))
                (title(Sort::FalseAlarmProbability, "FAP", "number wide"))
                (title(Sort::Score, "Score", "number wide"))
                (title(Sort::Observations, "Points", "number wide"))
                (title(Sort::Time, "Last seen", "wide"))
            } }
            tbody {
                @for ObjectRow { object_id, summary: row } in &listing.objects {
                    tr {
                        td { (object_link("", object_id)) }
                        td { (status_badge(row.status)) }
                        td.number.quiet[row.status != Status::Periodic] { (text::days(row.period_days)) }
                        td.number.wide { (text::probability(row.false_alarm_probability)) }
                        td.number.wide { (text::score(row.score)) }
                        td.number.wide { (row.observations) }
                        td.wide.quiet { (row.time.map(text::time).unwrap_or_default()) }
                    }
                }
            }
        } }
    }
}
