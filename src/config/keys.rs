//! The keys that exist, read off the default config.

use serde::Serialize;
use serde_json::Value as Json;

use super::tree::{ConfigNode, ConfigValue};
use super::{ConfigError, yaml};

/// The Jaro similarity, from 0 to 1, that two names need for one to be suggested for the other.
const MIN_SIMILARITY: f64 = 0.8;

/// A key that takes a value.
pub(super) struct Key {
    pub path: Vec<String>,
    /// Whether it is a map whose own keys the user chooses.
    pub is_open: bool,
}

impl Key {
    pub fn name(&self) -> String {
        self.path.join(".")
    }
}

pub(super) struct Keys(Vec<Key>);

impl Keys {
    pub fn of(defaults: &impl Serialize) -> Self {
        let defaults = serde_json::to_value(defaults).expect("the defaults are plain data");
        let mut keys = Self(Vec::new());
        keys.collect(&defaults, &[]);
        keys
    }

    fn collect(&mut self, value: &Json, path: &[String]) {
        match value {
            Json::Object(fields) if !fields.is_empty() => {
                for (name, field) in fields {
                    self.collect(field, &[path, std::slice::from_ref(name)].concat());
                }
            }
            _ => self.0.push(Key {
                path: path.to_vec(),
                is_open: value.is_object(),
            }),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Key> {
        self.0.iter()
    }

    /// The path of a dotted name. Below an open map, dots belong to the user's key.
    pub fn path_of(&self, name: &str) -> Vec<String> {
        let in_open_map = self.iter().filter(|key| key.is_open).find_map(|key| {
            let entry = name.strip_prefix(&key.name())?.strip_prefix('.')?;
            Some([&key.path[..], &[entry.to_owned()]].concat())
        });
        in_open_map.unwrap_or_else(|| name.split('.').map(str::to_owned).collect())
    }

    /// The key that was most likely meant by `name`, which stands among `siblings` in `section`.
    pub fn suggest(&self, section: &str, name: &str, siblings: &[&str]) -> Option<String> {
        let name = name.to_lowercase();
        let in_another_section = || {
            let is_meant = |key: &&Key| key.path.last() == Some(&name) || key.name() == name;
            self.iter().find(is_meant).map(Key::name)
        };
        match closest(&name, siblings.iter().copied()) {
            Some(sibling) => Some(dotted(section, sibling)),
            None => in_another_section(),
        }
    }
}

/// The candidate most like `name`, if any is much like it.
pub(super) fn closest<'a>(
    name: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    candidates
        .map(|candidate| (strsim::jaro(name, candidate), candidate))
        .filter(|(similarity, _)| *similarity >= MIN_SIMILARITY)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

pub(super) fn dotted(section: &str, name: &str) -> String {
    if section.is_empty() {
        name.to_owned()
    } else {
        format!("{section}.{name}")
    }
}

/// The tree that gives `path` the value of a variable or of `--set`.
///
/// The value is plain text, unless it is `null` or a YAML list or map in brackets. A secret is
/// always plain text.
pub(super) fn assign(path: &[String], text: &str, place: &str) -> Result<ConfigNode, ConfigError> {
    let is_secret = match path {
        [.., map, _] if map == "properties" => true,
        [.., key] => key == "password" || key == "token",
        [] => false,
    };
    let is_bracketed = |open, close| text.starts_with(open) && text.ends_with(close);
    let node = if is_secret {
        ConfigNode::text(text, place)
    } else if text == "null" {
        ConfigNode::new(ConfigValue::Null, place)
    } else if is_bracketed('[', ']') || is_bracketed('{', '}') {
        yaml::parse(text, &|_| place.to_owned())?
    } else {
        ConfigNode::text(text, place)
    };
    Ok(node.under(path))
}
