//! How to reach a cluster: the `kafka` section of the config, and `source.kafka`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;
use serde::{Deserialize, Serialize};

use crate::stream::error::InvalidSetting;
use crate::stream::kafka::{Cluster, RESERVED, Secret};

/// With these, OpenSSL is told where the trusted authorities are.
const CA_VARIABLES: [&str; 2] = ["SSL_CERT_FILE", "SSL_CERT_DIR"];

/// The SASL mechanism to log in with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mechanism {
    /// The password itself is sent.
    #[serde(rename = "PLAIN", alias = "plain")]
    Plain,
    /// A salted challenge, with SHA-256.
    #[serde(rename = "SCRAM-SHA-256", alias = "scram-sha-256")]
    ScramSha256,
    /// A salted challenge, with SHA-512.
    #[serde(rename = "SCRAM-SHA-512", alias = "scram-sha-512")]
    ScramSha512,
}

/// The address of a cluster, and the credentials for it.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ClusterSettings {
    /// `HOST:PORT`, or several with commas between.
    pub brokers: Option<String>,
    /// Whether to encrypt.
    pub tls: bool,
    /// The authorities to trust, in PEM; the system's unless set.
    pub tls_ca_file: Option<PathBuf>,
    /// Our certificate, in PEM, if the brokers ask for one.
    pub tls_certificate_file: Option<PathBuf>,
    /// Its key.
    pub tls_key_file: Option<PathBuf>,
    /// How to log in, if at all.
    pub sasl_mechanism: Option<Mechanism>,
    /// Who logs in.
    pub username: Option<String>,
    /// The password, best given in a variable.
    pub password: Option<Secret>,
    /// A file that holds the password.
    pub password_file: Option<PathBuf>,
    /// Passed to librdkafka. Any of them may be a secret.
    pub properties: BTreeMap<String, Secret>,
    /// The same, with each value in a file.
    pub property_files: BTreeMap<String, PathBuf>,
}

impl ClusterSettings {
    /// A cluster that asks for no credentials.
    pub fn at(brokers: &str) -> Self {
        Self {
            brokers: Some(brokers.to_owned()),
            ..Self::default()
        }
    }

    /// Checks all that needs no file and no network. `section` names these settings in an error.
    ///
    /// # Errors
    /// With the first key that is wrong.
    pub fn validate(&self, section: &str) -> Result<(), InvalidSetting> {
        let refuse = |key, problem| Err(InvalidSetting::new(format!("{section}.{key}"), problem));
        let has_password = self.password.is_some() || self.password_file.is_some();
        let tls_files = [
            &self.tls_ca_file,
            &self.tls_certificate_file,
            &self.tls_key_file,
        ];
        if self.brokers.as_ref().is_some_and(|b| b.trim().is_empty()) {
            return refuse("brokers", "must be HOST:PORT");
        }
        if !self.tls && tls_files.iter().any(|file| file.is_some()) {
            return refuse("tls", "must be true when a TLS file is given");
        }
        if self.tls_certificate_file.is_some() != self.tls_key_file.is_some() {
            return refuse("tls_certificate_file", "and tls_key_file go together");
        }
        if self.password.is_some() && self.password_file.is_some() {
            return refuse("password", "and password_file are both set: keep one");
        }
        if self.sasl_mechanism.is_none() && (has_password || self.username.is_some()) {
            return refuse("sasl_mechanism", "must be set for a username or password");
        }
        if self.sasl_mechanism.is_some() && !(has_password && self.username.is_some()) {
            return refuse(
                "sasl_mechanism",
                "needs a username, and a password or password_file",
            );
        }
        for (name, value) in &self.properties {
            check_property(&format!("{section}.properties"), name, value.reveal())?;
        }
        Ok(())
    }

    /// What every client of this cluster is given, over its own defaults.
    pub(in crate::stream) fn resolve(&self, section: &str) -> Result<Cluster, InvalidSetting> {
        self.validate(section)?;
        let key = |name: &str| format!("{section}.{name}");
        let Some(brokers) = self.brokers.clone() else {
            let problem = "is not set: give --brokers HOST:PORT";
            return Err(InvalidSetting::new(key("brokers"), problem));
        };
        let mut properties = BTreeMap::new();
        let mut set = |name: &str, value: &str| {
            properties.insert(name.to_owned(), Secret::from(value));
        };
        set("bootstrap.servers", &brokers);
        set("security.protocol", self.protocol());
        // The built-in OpenSSL looks for authorities only where it was built, unless a variable
        // names a place. With this, librdkafka tries the places that systems use.
        if CA_VARIABLES
            .iter()
            .all(|name| std::env::var_os(name).is_none())
        {
            set("ssl.ca.location", "probe");
        }
        for (name, property, file) in [
            ("tls_ca_file", "ssl.ca.location", &self.tls_ca_file),
            (
                "tls_certificate_file",
                "ssl.certificate.location",
                &self.tls_certificate_file,
            ),
            ("tls_key_file", "ssl.key.location", &self.tls_key_file),
        ] {
            if let Some(file) = file {
                read_value(&key(name), file)?;
                set(property, &file.to_string_lossy());
            }
        }
        if let (Some(mechanism), Some(username)) = (self.sasl_mechanism, &self.username) {
            let mechanism = match mechanism {
                Mechanism::Plain => "PLAIN",
                Mechanism::ScramSha256 => "SCRAM-SHA-256",
                Mechanism::ScramSha512 => "SCRAM-SHA-512",
            };
            set("sasl.mechanisms", mechanism);
            set("sasl.username", username);
        }
        if let Some(password) = &self.password {
            set("sasl.password", password.reveal());
        }
        if let Some(file) = &self.password_file {
            set("sasl.password", &read_value(&key("password_file"), file)?);
        }
        for (name, file) in &self.property_files {
            let value = read_value(&key("property_files"), file)?;
            check_property(&key("property_files"), name, &value)?;
            set(name, &value);
        }
        properties.extend(self.properties.clone());
        Ok(Cluster::new(brokers, properties))
    }

    fn protocol(&self) -> &'static str {
        match (self.sasl_mechanism.is_some(), self.tls) {
            (false, false) => "plaintext",
            (false, true) => "ssl",
            (true, false) => "sasl_plaintext",
            (true, true) => "sasl_ssl",
        }
    }
}

fn read_value(key: &str, file: &Path) -> Result<String, InvalidSetting> {
    let text = std::fs::read_to_string(file).map_err(|error| {
        let problem = format!("names {}, which cannot be read: {error}", file.display());
        InvalidSetting::new(key, problem)
    })?;
    let text = text.trim_start_matches('\u{feff}');
    Ok(text.trim_end_matches(['\r', '\n']).to_owned())
}

/// librdkafka's own message would quote the value, which may be a secret.
fn check_property(key: &str, name: &str, value: &str) -> Result<(), InvalidSetting> {
    use rdkafka::types::RDKafkaConfRes::RD_KAFKA_CONF_UNKNOWN;
    let problem = if RESERVED.contains(&name.strip_prefix("topic.").unwrap_or(name)) {
        "which Loopwatch sets itself, as its guarantees rest on it"
    } else {
        match ClientConfig::new().set(name, value).create_native_config() {
            Ok(_) => return Ok(()),
            Err(KafkaError::ClientConfig(RD_KAFKA_CONF_UNKNOWN, ..)) => {
                "which librdkafka does not know"
            }
            Err(_) => "with a value that librdkafka does not take",
        }
    };
    Err(InvalidSetting::new(
        key,
        format!("holds {name:?}, {problem}"),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_property(name: &str, value: &str) -> ClusterSettings {
        ClusterSettings {
            properties: [(name.to_owned(), value.into())].into(),
            ..ClusterSettings::at("broker:9092")
        }
    }

    #[test]
    fn a_property_is_passed_on_over_the_defaults() {
        let cluster = with_property("linger.ms", "7").resolve("kafka").unwrap();
        let config = cluster.config(&[("linger.ms", "1")]);
        assert_eq!(config.get("linger.ms"), Some("7"));
    }

    #[test]
    fn a_bad_property_is_refused_without_its_value() {
        for name in ["sasl.pasword", "linger.ms", "isolation.level", "topic.acks"] {
            let settings = with_property(name, "hunter2");
            let error = settings.validate("kafka").unwrap_err().to_string();
            assert!(
                error.contains(name) && !error.contains("hunter2"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_secret_is_never_printed() {
        let mut settings = with_property("ssl.key.password", "hunter2");
        settings.password = Some("hunter2".into());
        let printed = format!("{settings:?} {}", serde_json::to_string(&settings).unwrap());
        assert!(!printed.contains("hunter2"));
    }

    #[test]
    fn a_password_file_may_end_in_a_line_break() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "pass word \r\n").unwrap();
        let settings = ClusterSettings {
            sasl_mechanism: Some(Mechanism::ScramSha512),
            username: Some("user".to_owned()),
            password_file: Some(file.path().to_owned()),
            ..ClusterSettings::at("broker:9092")
        };
        let config = settings.resolve("kafka").unwrap().config(&[]);
        assert_eq!(config.get("sasl.password"), Some("pass word "));
        assert_eq!(config.get("security.protocol"), Some("sasl_plaintext"));
    }
}
