//! Settings from the environment: `LOOPWATCH_WINDOW_MAX_BANDS` is `window.max_bands`.

use std::ffi::OsString;

use super::ConfigError;
use super::keys::{Key, Keys, assign, closest};
use super::tree::ConfigNode;

const PREFIX: &str = "LOOPWATCH_";

/// Variables named after a flag. The key's own variable wins over them.
const SHORT_NAMES: [(&str, &str); 5] = [
    ("BROKERS", "kafka.brokers"),
    ("INPUT_TOPIC", "source.topics"),
    ("LISTEN", "http.listen"),
    ("PREFIX", "stream.prefix"),
    ("STATE_DIR", "stream.state_directory"),
];

/// A name this few edits from a setting's is taken for a typing mistake.
const MAX_TYPO_EDITS: usize = 2;

/// What the environment says.
#[derive(Default)]
pub(super) struct Variables {
    pub layers: Vec<ConfigNode>,
    /// The names of those that are not settings, nor known to belong to something else.
    pub ignored: Vec<String>,
}

pub(super) fn read(
    environment: impl IntoIterator<Item = (OsString, OsString)>,
    keys: &Keys,
) -> Result<Variables, ConfigError> {
    // Templates and Compose files leave a variable empty to mean that it is not set.
    let mut ours: Vec<(String, OsString)> = environment
        .into_iter()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value)))
        .filter(|(name, value)| name.starts_with(PREFIX) && !value.is_empty())
        .collect();
    ours.sort_by_key(|(name, _)| (short_key(&name[PREFIX.len()..]).is_none(), name.clone()));

    let mut variables = Variables::default();
    for (variable, value) in ours {
        let name = variable[PREFIX.len()..].replace("__", "_");
        if let Some(path) = path_of(&name, keys) {
            let not_text = || ConfigError::at(&variable, "its value is not UTF-8");
            let text = value.to_str().ok_or_else(not_text)?;
            variables.layers.push(assign(&path, text, &variable)?);
        } else if belongs_to_something_else(&name) {
            continue;
        } else if is_misspelt(&name, keys) && !may_hold_a_secret(&name) {
            return Err(unknown(&variable, &name, keys));
        } else {
            variables.ignored.push(variable);
        }
    }
    Ok(variables)
}

fn name_of(key: &Key) -> String {
    key.path.join("_").to_uppercase()
}

fn short_key(name: &str) -> Option<&'static str> {
    let (_, key) = SHORT_NAMES.iter().find(|(short, _)| *short == name)?;
    Some(key)
}

fn path_of(name: &str, keys: &Keys) -> Option<Vec<String>> {
    let own = || keys.iter().find(|key| name_of(key) == name);
    let in_open_map = || {
        keys.iter().filter(|key| key.is_open).find_map(|key| {
            let entry = name.strip_prefix(&name_of(key))?.strip_prefix('_')?;
            Some([&key.path[..], &[entry.to_lowercase().replace('_', ".")]].concat())
        })
    };
    short_key(name)
        .map(|key| keys.path_of(key))
        .or_else(|| own().map(|key| key.path.clone()))
        .or_else(in_open_map)
}

/// Whether the variable is read elsewhere, is the tests', or is one that Kubernetes and Docker
/// make for each service whose name begins with `loopwatch`.
fn belongs_to_something_else(name: &str) -> bool {
    let words: Vec<&str> = name.split('_').collect();
    matches!(words[..], ["CONFIG"] | ["SURVEY", "DATA"] | ["TEST", ..])
        || words.ends_with(&["SERVICE", "HOST"])
        || words.contains(&"PORT")
}

/// Deployments hand secrets around under names of their own.
fn may_hold_a_secret(name: &str) -> bool {
    name.split('_')
        .any(|word| matches!(word, "PASSWORD" | "SECRET" | "TOKEN"))
}

fn is_misspelt(name: &str, keys: &Keys) -> bool {
    let section = name.split('_').next().unwrap_or_default();
    keys.iter().any(|key| {
        key.path[0].eq_ignore_ascii_case(section)
            || strsim::damerau_levenshtein(name, &name_of(key)) <= MAX_TYPO_EDITS
    })
}

fn unknown(variable: &str, name: &str, keys: &Keys) -> ConfigError {
    let names: Vec<String> = keys.iter().map(name_of).collect();
    let advice = match closest(name, names.iter().map(String::as_str)) {
        Some(meant) => format!("did you mean {PREFIX}{meant}?"),
        None => "`loopwatch config` lists the keys".to_owned(),
    };
    ConfigError::at(variable, &format!("there is no such setting; {advice}"))
}
