//! The HTTP client that asks the other instances of the group.
//!
//! A request is proxied and not redirected, since a client behind a load balancer could not reach
//! the other instances.

use std::time::Duration;

use futures::future::join_all;
use serde::de::DeserializeOwned;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

use super::settings::is_base_url;

/// Marks a request that has been forwarded, so that it is never forwarded again.
pub(super) const FORWARDED_HEADER: &str = "loopwatch-passed-on";

const MAX_RESPONSE_BYTES: u64 = 64 << 20;

pub(super) struct PeerClient(Agent);

impl Default for PeerClient {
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

impl PeerClient {
    /// The JSON at `target` of each of the `peers`, asked all at once. Those that do not answer
    /// are left out.
    pub async fn fetch_from_all<T: DeserializeOwned>(
        &self,
        peers: &[String],
        target: &str,
    ) -> Vec<T> {
        let answers = join_all(peers.iter().map(|peer| self.get(peer, target))).await;
        let parse =
            |answer: axum::http::Response<Vec<u8>>| serde_json::from_slice(answer.body()).ok();
        answers.into_iter().flatten().filter_map(parse).collect()
    }

    /// Begins at once to get `target` from the instance at `base`.
    pub fn get(
        &self,
        base: &str,
        target: &str,
    ) -> impl Future<Output = Option<axum::http::Response<Vec<u8>>>> + use<> {
        let request = is_base_url(base).then(|| {
            self.0
                .get(format!("{base}{target}"))
                .header(FORWARDED_HEADER, "true")
        });
        let asking = tokio::task::spawn_blocking(move || {
            let (head, body) = request?.call().ok()?.into_parts();
            let body = body
                .into_with_config()
                .limit(MAX_RESPONSE_BYTES)
                .read_to_vec()
                .ok()?;
            Some(axum::http::Response::from_parts(head, body))
        });
        async { asking.await.ok().flatten() }
    }
}
