//! A client of a Confluent schema registry.

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

use super::plan::MAX_SCHEMA_BYTES;
use crate::formats::Schemas;

const TIMEOUT: Duration = Duration::from_secs(5);

/// The registry's own code for "no such schema". A bare 404 may come from a wrong URL or a proxy,
/// and must not have good messages rejected.
const SCHEMA_NOT_FOUND: u32 = 40403;

/// The schema with this id, or none if the registry says that it has none.
pub(super) fn fetch(url: &str, settings: &Schemas, id: u32) -> Result<Option<Vec<u8>>, String> {
    let failed =
        |cause: String| format!("cannot get schema {id} from the registry at {url}: {cause}");
    let tls = TlsConfig::builder()
        .provider(TlsProvider::NativeTls)
        .root_certs(RootCerts::PlatformVerifier);
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .timeout_global(Some(TIMEOUT))
        .http_status_as_error(false);
    let address = format!("{}/schemas/ids/{id}", url.trim_end_matches('/'));
    let mut request = config.build().new_agent().get(address);
    if let Some(path) = &settings.registry_login_file {
        let login =
            std::fs::read(path).map_err(|error| failed(format!("{}: {error}", path.display())))?;
        let login = BASE64_STANDARD.encode(login.trim_ascii());
        request = request.header("Authorization", format!("Basic {login}"));
    }
    let mut response = request.call().map_err(|error| failed(error.to_string()))?;
    let body = response
        .body_mut()
        .with_config()
        .limit(4 * MAX_SCHEMA_BYTES as u64);
    let body = body
        .read_to_vec()
        .map_err(|error| failed(error.to_string()))?;
    let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
    match (response.status().as_u16(), answer["schema"].as_str()) {
        (200, Some(schema)) => Ok(Some(schema.into())),
        (404, _) if answer["error_code"] == SCHEMA_NOT_FOUND => Ok(None),
        (status, _) => Err(failed(format!(
            "it answers with status {status} and no schema"
        ))),
    }
}
