//! A schema's text, with the types that it names but does not define.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

/// The most files or registry subjects that one schema may draw on.
pub(super) const MAX_REFERENCES: usize = 100;

#[derive(Default)]
pub(super) struct Definition<'a> {
    pub text: Vec<u8>,
    /// By their full names, as a registry gives them.
    pub references: HashMap<String, Value>,
    /// A folder with a file for each type, as Rubin and ZTF publish their schemas.
    pub folder: Option<&'a Path>,
}

impl Definition<'_> {
    pub fn of_text(text: &[u8]) -> Self {
        Self {
            text: text.to_vec(),
            ..Self::default()
        }
    }

    /// The schema of a type that the text does not define. None if there is none.
    pub fn look_up(&self, full_name: &str) -> Result<Option<Value>, String> {
        let short_name = full_name.rsplit('.').next().unwrap_or_default();
        let names = [full_name, short_name];
        if let Some(schema) = names.iter().find_map(|name| self.references.get(*name)) {
            return Ok(Some(schema.clone()));
        }
        let is_name = full_name
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || "._".contains(letter));
        let Some(folder) = self.folder.filter(|_| is_name) else {
            return Ok(None);
        };
        let mut paths = names.iter().map(|name| folder.join(format!("{name}.avsc")));
        let Some(path) = paths.find(|path| path.is_file()) else {
            return Ok(None);
        };
        let text = std::fs::read(&path).map_err(|error| error.to_string());
        let schema = text.and_then(|text| parse_json(&text));
        schema
            .map(Some)
            .map_err(|error| format!("{}: {error}", path.display()))
    }
}

pub(super) fn parse_json(text: &[u8]) -> Result<Value, String> {
    let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
    serde_json::from_slice(text).map_err(|error| error.to_string())
}

/// What a registry has under an id.
pub(super) enum Registered {
    Avro(Definition<'static>),
    /// It has no such schema, or lacks one that this refers to. With the reason.
    NotFound(String),
    /// It has a schema that can never be used. With the reason.
    Unusable(String),
}
