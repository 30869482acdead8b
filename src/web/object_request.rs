//! A request about one object, which is answered here or forwarded to the instance that has it.

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;

use super::app::{App, AppState};
use super::error::HttpError;
use super::peers::FORWARDED_HEADER;
use crate::store::{Lookup, ObjectEntry};

/// A request about one object.
pub(super) struct ObjectRequest {
    pub id: String,
    pub uri: Uri,
    is_forwarded: bool,
}

impl FromRequestParts<App> for ObjectRequest {
    type Rejection = HttpError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, HttpError> {
        /// Browsers take `.` and `..` out of a path, so such an id goes in the query.
        #[derive(Deserialize)]
        struct IdParameter {
            id: Option<String>,
        }
        let Path(id) = Path::<String>::from_request_parts(parts, app).await?;
        let Query(parameter) = Query::<IdParameter>::try_from_uri(&parts.uri)?;
        Ok(Self {
            id: parameter.id.unwrap_or(id),
            uri: parts.uri.clone(),
            is_forwarded: parts.headers.contains_key(FORWARDED_HEADER),
        })
    }
}

impl ObjectRequest {
    /// A request of this instance's own. Another instance would be asked for `uri`.
    pub fn new(id: &str, uri: Uri) -> Self {
        Self {
            id: id.to_owned(),
            uri,
            is_forwarded: false,
        }
    }

    /// Answers from the object if it is here, and otherwise as the instance that has it does.
    pub async fn answer<R: IntoResponse>(
        &self,
        app: &App,
        answer: impl FnOnce(&AppState, &ObjectEntry) -> R + Send + 'static,
    ) -> Result<Response, HttpError> {
        let moving = || {
            HttpError::unavailable(
                "this object's partition is being restored or moved: try again in a moment",
            )
        };
        let id = self.id.clone();
        match app
            .run_blocking(move |app| app.context.store.lookup(&id))
            .await??
        {
            Lookup::Found(entry) => {
                app.run_blocking(move |app| answer(app, &entry).into_response())
                    .await
            }
            Lookup::Unknown => Err(HttpError::new(
                StatusCode::NOT_FOUND,
                "there is no object with this id",
            )),
            Lookup::Elsewhere(peer) if !self.is_forwarded => {
                let target = self
                    .uri
                    .path_and_query()
                    .map_or("/", |target| target.as_str());
                let silent = || {
                    HttpError::unavailable(format!(
                        "this object is with the instance at {peer}, which does not answer"
                    ))
                };
                let (head, body) = app
                    .peers
                    .get(&peer, target)
                    .await
                    .ok_or_else(silent)?
                    .into_parts();
                let mut response = (head.status, body).into_response();
                for name in [CONTENT_TYPE, CONTENT_DISPOSITION] {
                    response
                        .headers_mut()
                        .extend(head.headers.get(&name).map(|value| (name, value.clone())));
                }
                Ok(response)
            }
            Lookup::Elsewhere(_) | Lookup::Unavailable => Err(moving()),
        }
    }
}
