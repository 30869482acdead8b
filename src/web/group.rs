//! Answers for the whole group of instances, by asking the others.
//!
//! They are asked on the client's behalf, and it is not sent there, since behind a load balancer
//! it could not reach them.

use std::time::Duration;

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

use super::fault::Fault;
use super::routes::{App, Shared};
use super::settings::is_base_url;
use crate::monitor::{Entry, Lookup};

/// Marks a request that has been passed on once, so that it cannot go round in a circle.
const PASSED_ON: &str = "loopwatch-passed-on";

const MOST_BYTES: u64 = 64 << 20;

pub(super) struct Peers(Agent);

impl Default for Peers {
    fn default() -> Self {
        let tls = TlsConfig::builder()
            .provider(TlsProvider::NativeTls)
            .root_certs(RootCerts::PlatformVerifier);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(None)
            .max_redirects(0)
            .max_idle_connections(0)
            .http_status_as_error(false)
            .timeout_connect(Some(Duration::from_secs(2)))
            .timeout_global(Some(Duration::from_secs(15)));
        Self(config.build().new_agent())
    }
}

impl Peers {
    /// Begins at once to get `target` from the instance at `base`.
    fn get(
        &self,
        base: &str,
        target: &str,
    ) -> impl Future<Output = Option<axum::http::Response<Vec<u8>>>> + use<> {
        let request = is_base_url(base).then(|| {
            self.0
                .get(format!("{base}{target}"))
                .header(PASSED_ON, "true")
        });
        let asking = tokio::task::spawn_blocking(move || {
            let (head, body) = request?.call().ok()?.into_parts();
            let body = body
                .into_with_config()
                .limit(MOST_BYTES)
                .read_to_vec()
                .ok()?;
            Some(axum::http::Response::from_parts(head, body))
        });
        async { asking.await.ok().flatten() }
    }
}

/// What each other instance answers at `target`; those that do not are left out.
pub(super) async fn ask_all<T: DeserializeOwned>(app: &App, target: &str) -> Vec<T> {
    let peers = app.site.monitor.objects.peers();
    let asked: Vec<_> = peers
        .iter()
        .map(|peer| app.peers.get(peer, target))
        .collect();
    let mut answers = Vec::new();
    for answer in asked {
        answers.extend(
            answer
                .await
                .and_then(|answer| serde_json::from_slice(answer.body()).ok()),
        );
    }
    answers
}

/// A request about one object.
pub(super) struct About {
    pub id: String,
    pub uri: Uri,
    is_passed_on: bool,
}

impl FromRequestParts<App> for About {
    type Rejection = Fault;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Fault> {
        /// Browsers take `.` and `..` out of a path, so such an id goes in the query.
        #[derive(Deserialize)]
        struct Aside {
            id: Option<String>,
        }
        let Path(id) = Path::<String>::from_request_parts(parts, app).await?;
        let Query(aside) = Query::<Aside>::try_from_uri(&parts.uri)?;
        Ok(Self {
            id: aside.id.unwrap_or(id),
            uri: parts.uri.clone(),
            is_passed_on: parts.headers.contains_key(PASSED_ON),
        })
    }
}

impl About {
    /// Answers from the object if it is here, and otherwise as the instance that has it does.
    pub async fn answer<R: IntoResponse>(
        &self,
        app: &App,
        answer: impl FnOnce(&Shared, &Entry) -> R + Send + 'static,
    ) -> Result<Response, Fault> {
        let moving = || {
            Fault::unavailable(
                "this object's partition is being restored or moved: try again in a moment",
            )
        };
        match app.site.monitor.objects.lookup(&self.id) {
            Lookup::Found(entry) => {
                app.work(move |app| answer(app, &entry).into_response())
                    .await
            }
            Lookup::Unknown => Err(Fault::new(
                StatusCode::NOT_FOUND,
                "there is no object with this id",
            )),
            Lookup::Elsewhere(peer) if !self.is_passed_on => {
                let target = self
                    .uri
                    .path_and_query()
                    .map_or("/", |target| target.as_str());
                let silent = || {
                    Fault::unavailable(format!(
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
