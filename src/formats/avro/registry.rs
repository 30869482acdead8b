//! A client of a Confluent schema registry.

use std::collections::HashSet;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::Agent;
use ureq::tls::{RootCerts, TlsConfig, TlsProvider};

use super::definition::{Definition, MAX_REFERENCES, Registered, parse_json};
use super::plan::MAX_SCHEMA_BYTES;
use crate::formats::Schemas;
use crate::formats::outcome::excerpt;

const TIMEOUT: Duration = Duration::from_secs(5);

/// The registry's own codes for "no such subject", "version" and "schema". A bare 404 may come from a
/// wrong URL or a proxy, and must not have good messages rejected.
const NOT_FOUND: [u32; 3] = [40401, 40402, 40403];

/// The schema with this id, and all that it refers to.
///
/// # Errors
/// If the registry gives no proper answer.
pub(super) fn fetch(url: &str, settings: &Schemas, id: u32) -> Result<Registered, String> {
    let get = |path: &str| {
        get(&format!("{}/{path}", url.trim_end_matches('/')), settings)
            .map_err(|cause| format!("cannot get schema {id} from the registry at {url}: {cause}"))
    };
    let Some(root) = get(&format!("schemas/ids/{id}"))? else {
        return Ok(Registered::NotFound(
            "the registry does not have it".to_owned(),
        ));
    };
    if let Some(kind) = root["schemaType"].as_str().filter(|kind| *kind != "AVRO") {
        return Ok(Registered::Unusable(format!(
            "the registry gives its type as {}, and only Avro is read in this framing",
            excerpt(kind)
        )));
    }
    let text = |answer: &Value| {
        answer["schema"]
            .as_str()
            .unwrap_or_default()
            .as_bytes()
            .to_vec()
    };
    let references = |answer: &Value| answer["references"].as_array().cloned().unwrap_or_default();
    let (mut definition, mut pending) = (Definition::of_text(&text(&root)), references(&root));
    let mut seen = HashSet::new();
    while let Some(reference) = pending.pop() {
        let [name, subject] =
            ["name", "subject"].map(|key| reference[key].as_str().unwrap_or_default());
        if !seen.insert(name.to_owned()) {
            continue;
        } else if seen.len() > MAX_REFERENCES {
            return Ok(Registered::Unusable(format!(
                "it refers to more than {MAX_REFERENCES} others"
            )));
        }
        // The registry takes −1 for the latest version.
        let version = reference["version"].as_i64().unwrap_or(-1);
        let escaped = utf8_percent_encode(subject, NON_ALPHANUMERIC);
        let Some(answer) = get(&format!("subjects/{escaped}/versions/{version}"))? else {
            return Ok(Registered::NotFound(format!(
                "the registry does not have version {version} of {}, to which it refers",
                excerpt(subject)
            )));
        };
        match parse_json(&text(&answer)) {
            Ok(schema) => definition.references.insert(name.to_owned(), schema),
            Err(error) => {
                return Ok(Registered::Unusable(format!(
                    "{}, to which it refers, is not valid: {error}",
                    excerpt(subject)
                )));
            }
        };
        pending.extend(references(&answer));
    }
    Ok(Registered::Avro(definition))
}

/// An answer with a `schema`, or none if the registry says that it has none.
fn get(address: &str, settings: &Schemas) -> Result<Option<Value>, String> {
    let tls = TlsConfig::builder()
        .provider(TlsProvider::NativeTls)
        .root_certs(RootCerts::PlatformVerifier);
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .timeout_global(Some(TIMEOUT))
        .http_status_as_error(false);
    let mut request = config.build().new_agent().get(address);
    if let Some(path) = &settings.registry_login_file {
        let login = std::fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let login = BASE64_STANDARD.encode(login.trim_ascii());
        request = request.header("Authorization", format!("Basic {login}"));
    }
    let mut response = request.call().map_err(|error| error.to_string())?;
    let body = response
        .body_mut()
        .with_config()
        .limit(4 * MAX_SCHEMA_BYTES as u64);
    let body = body.read_to_vec().map_err(|error| error.to_string())?;
    let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
    match response.status().as_u16() {
        200 if answer["schema"].is_string() => Ok(Some(answer)),
        404 if NOT_FOUND.iter().any(|code| answer["error_code"] == *code) => Ok(None),
        status => Err(format!("it answers with status {status} and no schema")),
    }
}
