//! The frame of every page, and the elements that several pages use.

use axum::http::Uri;
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};

use super::links;
use crate::engine::Status;
use crate::web::error::HttpError;
use crate::web::text;

/// The way from a page up to the home page.
fn root_from(uri: &Uri) -> String {
    match uri.path().matches('/').count() {
        ..=1 => "./".to_owned(),
        depth => "../".repeat(depth - 1),
    }
}

pub(super) fn frame(uri: &Uri, title: &str, content: Markup) -> Html<String> {
    let root = root_from(uri);
    let current = |path: &str| (uri.path() == path).then_some("page");
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (text::shortened(title, 60)) " · Loopwatch" }
                link rel="icon" href={ (root) "assets/icon.svg" };
                link rel="stylesheet" href={ (root) "assets/style.css" };
                script type="module" src={ (root) "assets/live.js" } {}
            }
            body {
                header {
                    a.brand href=(root) { img src={ (root) "assets/icon.svg" } alt=""; "Loopwatch" }
                    nav {
                        a href=(root) aria-current=[current("/")] { "Alerts" }
                        a href={ (root) "objects" } aria-current=[current("/objects")] { "Objects" }
                    }
                    form action={ (root) "objects" } role="search" {
                        input type="search" name="q" placeholder="Find an object" aria-label="Find an object";
                    }
                }
                main { (content) }
                footer {
                    "Loopwatch " (env!("CARGO_PKG_VERSION")) " · "
                    a href={ (root) "api/v1/alerts" } { "API" } " · "
                    a href={ (root) "metrics" } { "Metrics" }
                }
            }
        }
    };
    Html(page.into_string())
}

/// An error, as a page.
pub(in crate::web) fn error_page(uri: &Uri, error: &HttpError) -> Response {
    let title = error.status.canonical_reason().unwrap_or("Error");
    let content = html! { .empty { h1 { (title) } p { (text::printable(&error.message)) } } };
    (error.status, frame(uri, title, content)).into_response()
}

pub(super) fn or_error_page(uri: &Uri, answer: Result<impl IntoResponse, HttpError>) -> Response {
    answer.map_or_else(|error| error_page(uri, &error), IntoResponse::into_response)
}

pub(super) fn status_badge(status: Status) -> Markup {
    html! { span.badge.good[status == Status::Periodic] { (text::status(status)) } }
}

pub(super) fn object_link(root: &str, id: &str) -> Markup {
    html! { a.id href={ (root) (links::object("objects", id, "")) } { (text::shortened(id, 48)) } }
}

/// Says so if some objects are missing from a count or a list.
pub(super) fn missing_partitions_notice(seen: usize, partitions: usize) -> Markup {
    html! {
        @if seen < partitions {
            p.notice { "This covers " (seen) " of " (partitions) " partitions. The others are being restored, or their instance does not answer." }
        }
    }
}
