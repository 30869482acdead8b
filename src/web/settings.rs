//! The `http` section of the config.

use axum::http::Uri;
use serde::{Deserialize, Serialize};

use super::error::ServerError;

/// Where the HTTP server listens, and where its peers find it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct HttpSettings {
    /// `HOST:PORT`. Port 0 takes any free one.
    pub listen: String,
    /// Where other instances reach this one, if not at `listen`.
    pub advertised_url: Option<String>,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:9464".to_owned(),
            advertised_url: None,
        }
    }
}

impl HttpSettings {
    /// Checks the settings, without touching the network.
    ///
    /// # Errors
    /// With the key that is wrong.
    pub fn validate(&self) -> Result<(), ServerError> {
        let parts = self.listen.rsplit_once(':');
        if !parts.is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok()) {
            return Err(ServerError::Setting {
                key: "http.listen",
                expected: "HOST:PORT, such as 127.0.0.1:9464 or 0.0.0.0:9464",
            });
        }
        if !self.base_url().as_deref().is_none_or(is_base_url) {
            return Err(ServerError::Setting {
                key: "http.advertised_url",
                expected: "an http or https URL with no password or query, \
                           such as http://10.0.0.5:9464",
            });
        }
        Ok(())
    }

    /// `advertised_url`, with no slash at the end. An IPv6 address before the port gets its
    /// brackets, so that one template such as `http://$(POD_IP):9464` serves both kinds of address.
    pub(super) fn base_url(&self) -> Option<String> {
        let url = self.advertised_url.as_deref()?.trim_end_matches('/');
        let bracketed = || {
            let (scheme, rest) = url.split_once("://")?;
            let (host, port_and_path) = rest.rsplit_once(':')?;
            let host: std::net::Ipv6Addr = host.parse().ok()?;
            Some(format!("{scheme}://[{host}]:{port_and_path}"))
        };
        Some(bracketed().unwrap_or_else(|| url.to_owned()))
    }
}

/// Whether a path can be appended to `url`, and it holds no secret: it is shown to the whole group.
pub(super) fn is_base_url(url: &str) -> bool {
    let is_http = |uri: Uri| {
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.host().is_some_and(|host| !host.is_empty())
    };
    !url.contains(['@', '?', '#']) && url.parse().is_ok_and(is_http)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(listen: &str, advertised_url: Option<&str>) -> Option<String> {
        let settings = HttpSettings {
            listen: listen.to_owned(),
            advertised_url: advertised_url.map(str::to_owned),
        };
        settings.validate().err().map(|error| error.to_string())
    }

    #[test]
    fn listens_on_loopback_by_default() {
        let address: std::net::SocketAddr = HttpSettings::default().listen.parse().unwrap();
        assert!(address.ip().is_loopback());
    }

    #[test]
    fn a_bare_ipv6_address_gets_its_brackets() {
        for (given, expected) in [
            ("http://fd00::1:5:9464", "http://[fd00::1:5]:9464"),
            ("http://[fd00::5]:9464/", "http://[fd00::5]:9464"),
            ("http://10.0.0.5:9464", "http://10.0.0.5:9464"),
        ] {
            let settings = HttpSettings {
                advertised_url: Some(given.to_owned()),
                ..HttpSettings::default()
            };
            assert!(settings.validate().is_ok());
            assert_eq!(settings.base_url().unwrap(), expected);
        }
    }

    #[test]
    fn names_the_key_that_is_wrong() {
        assert_eq!(refusal("[::]:0", Some("https://host/loopwatch/")), None);
        for listen in ["9464", ":9464", "localhost", "localhost:99999"] {
            assert!(refusal(listen, None).unwrap().contains("http.listen"));
        }
        for url in ["host:9464", "ftp://host", "http://me:secret@host", ""] {
            let message = refusal("localhost:1", Some(url)).unwrap();
            assert!(message.contains("http.advertised_url") && !message.contains("secret"));
        }
    }
}
