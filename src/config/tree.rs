//! Settings as they were written: text with no type yet, each piece with its place.

/// A value, and where it was given: a file and line, a variable or a flag.
#[derive(Debug, Clone)]
pub(super) struct ConfigNode {
    pub value: ConfigValue,
    pub place: String,
}

#[derive(Debug, Clone)]
pub(super) enum ConfigValue {
    Null,
    /// Kept letter for letter, so that the password `007` does not become the number 7.
    Text(String),
    List(Vec<ConfigNode>),
    Map(Vec<(String, ConfigNode)>),
}

impl ConfigNode {
    pub fn new(value: ConfigValue, place: &str) -> Self {
        Self {
            value,
            place: place.to_owned(),
        }
    }

    pub fn text(text: &str, place: &str) -> Self {
        Self::new(ConfigValue::Text(text.to_owned()), place)
    }

    pub fn empty() -> Self {
        Self::new(ConfigValue::Map(Vec::new()), "the defaults")
    }

    /// The tree that holds only this node, at `path`.
    pub fn under(self, path: &[String]) -> Self {
        path.iter().rev().fold(self, |node, key| Self {
            place: node.place.clone(),
            value: ConfigValue::Map(vec![(key.clone(), node)]),
        })
    }

    /// Lays `above` over this tree. Maps are merged key by key; anything else is replaced.
    pub fn merge(&mut self, above: Self) {
        match (&mut self.value, above.value) {
            (ConfigValue::Map(entries), ConfigValue::Map(new_entries)) => {
                for (key, new) in new_entries {
                    match entries.iter_mut().find(|(known, _)| *known == key) {
                        Some((_, old)) => old.merge(new),
                        None => entries.push((key, new)),
                    }
                }
            }
            (_, value) => *self = Self::new(value, &above.place),
        }
    }

    /// Where the key with this dotted name was given, if it was.
    pub fn place_of(&self, name: &str) -> Option<&str> {
        let ConfigValue::Map(entries) = &self.value else {
            return None;
        };
        entries
            .iter()
            .find_map(|(key, node)| match name.strip_prefix(key.as_str())? {
                "" => Some(node.place.as_str()),
                rest => node.place_of(rest.strip_prefix('.')?),
            })
    }
}
