//! Settings and where they come from: defaults, then a file, then variables, then flags.
//!
//! Each source becomes a tree of text that remembers its place. The trees are merged, and only then
//! given types, so every source is checked alike and every error can say where to look. No error
//! quotes a value, since any value may be a secret in the wrong place.
//!
//! `figment` does not do this: its errors quote the value and give no line, and it reads the
//! password `007` from a variable as the number 7.

mod deserialize;
mod error;
mod flags;
mod keys;
mod log;
mod tree;
mod variables;
mod yaml;

use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use error::ConfigError;
pub use flags::Flags;
pub use log::{LogFormat, LogLevel, LogSettings};

use crate::engine::{AnalysisSettings, Engine};
use crate::formats::FormatSettings;
use crate::known::KnownSettings;
use crate::series::WindowSettings;
#[cfg(feature = "cli")]
use crate::stream::{ClusterSettings, SourceSettings, StreamSettings};
#[cfg(feature = "cli")]
use crate::web::HttpSettings;
use keys::Keys;
use tree::ConfigNode;

/// Every setting. `config.yaml` explains them. The Python package has none of the service's.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Config {
    pub window: WindowSettings,
    pub analysis: AnalysisSettings,
    pub format: FormatSettings,
    pub known: KnownSettings,
    #[cfg(feature = "cli")]
    pub kafka: ClusterSettings,
    #[cfg(feature = "cli")]
    pub source: SourceSettings,
    #[cfg(feature = "cli")]
    pub stream: StreamSettings,
    #[cfg(feature = "cli")]
    pub http: HttpSettings,
    pub log: LogSettings,
}

/// A valid config, and the variables that looked like settings but are none.
#[derive(Debug)]
pub struct LoadedConfig {
    pub config: Config,
    pub ignored_variables: Vec<String>,
}

impl Config {
    /// Lays the file, the variables and the flags over the defaults, in that order.
    ///
    /// # Errors
    /// With the first key that is unknown or wrong, and where it was given.
    pub fn load(
        file: Option<&Path>,
        environment: impl IntoIterator<Item = (OsString, OsString)>,
        flags: &Flags,
    ) -> Result<LoadedConfig, ConfigError> {
        let keys = Keys::of(&Self::default());
        let mut tree = ConfigNode::empty();
        if let Some(path) = file {
            tree.merge(yaml::read(path)?);
        }
        let variables = variables::read(environment, &keys)?;
        for layer in variables.layers.into_iter().chain(flags.layers(&keys)?) {
            tree.merge(layer);
        }
        let config: Self = deserialize::from_tree(&tree, &keys)?;
        config.validate().map_err(|error| {
            // Every section's error begins with the key at fault.
            let problem = error.to_string();
            let key = problem.split([' ', ':']).next().unwrap_or_default();
            ConfigError::new(tree.place_of(key), &problem)
        })?;
        Ok(LoadedConfig {
            config,
            ignored_variables: variables.ignored,
        })
    }

    /// A new engine, for one thread.
    ///
    /// # Panics
    /// If the settings were changed to invalid ones after loading.
    pub fn engine(&self) -> Engine {
        Engine::new(self.window.clone(), self.analysis.clone())
            .expect("loading validates the engine's settings")
    }

    fn validate(&self) -> Result<(), Box<dyn std::error::Error>> {
        Engine::new(self.window.clone(), self.analysis.clone())?;
        self.format.validate()?;
        self.known.validate()?;
        #[cfg(feature = "cli")]
        {
            self.http.validate()?;
            self.kafka.validate("kafka")?;
            self.source.validate()?;
            self.stream.validate()?;
        }
        Ok(())
    }
}
