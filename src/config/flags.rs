//! Settings from the command line.

use std::fmt::Display;

use super::ConfigError;
use super::error::key_part;
use super::keys::{Keys, assign};
use super::tree::{ConfigNode, ConfigValue};

/// The top layer of the settings. A flag with a name of its own wins over `--set`.
#[derive(Clone, Default)]
pub struct Flags {
    assignments: Vec<String>,
    named: Vec<(&'static str, ConfigNode)>,
}

impl Flags {
    /// Adds the `key=value` arguments of `--set`.
    pub fn assignments(mut self, assignments: &[String]) -> Self {
        self.assignments.extend_from_slice(assignments);
        self
    }

    /// Lets `flag` set `key`, if it was given.
    pub fn value(mut self, flag: &str, key: &'static str, value: Option<impl Display>) -> Self {
        if let Some(value) = value {
            self.named
                .push((key, ConfigNode::text(&value.to_string(), flag)));
        }
        self
    }

    /// Lets a repeatable `flag` replace the list `key`, if it was given.
    pub fn list(mut self, flag: &str, key: &'static str, values: &[impl Display]) -> Self {
        if !values.is_empty() {
            let items = values
                .iter()
                .map(|value| ConfigNode::text(&value.to_string(), flag));
            let list = ConfigNode::new(ConfigValue::List(items.collect()), flag);
            self.named.push((key, list));
        }
        self
    }

    pub(super) fn layers(&self, keys: &Keys) -> Result<Vec<ConfigNode>, ConfigError> {
        let assigned = self.assignments.iter().map(|assignment| {
            let Some((name, text)) = assignment.split_once('=') else {
                let problem = format!("`{}` is not KEY=VALUE", key_part(assignment));
                return Err(ConfigError::at("--set", &problem));
            };
            assign(&keys.path_of(name.trim()), text, "--set")
        });
        let named = self.named.iter();
        let named = named.map(|(name, node)| Ok(node.clone().under(&keys.path_of(name))));
        assigned.chain(named).collect()
    }
}
