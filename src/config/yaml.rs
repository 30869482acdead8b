//! Settings from YAML.
//!
//! The tree is built from the parser's events, which keep each scalar's line and exact text.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle, StrInput};

use super::ConfigError;
use super::error::key_part;
use super::tree::{ConfigNode, ConfigValue};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_DEPTH: usize = 16;
/// Aliases can make a small file expand without end.
const MAX_NODES: usize = 100_000;

/// The settings in a file, in UTF-8 or UTF-16.
pub(super) fn read(path: &Path) -> Result<ConfigNode, ConfigError> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| ConfigError::at(&name, &format!("cannot read the config: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(ConfigError::at(&name, "a config may be at most 1 MiB"));
    }
    let tree = parse(&decode(&bytes), &|line| format!("{name}, line {line}"))?;
    match tree.value {
        ConfigValue::Map(_) => Ok(tree),
        ConfigValue::Null => Ok(ConfigNode::empty()),
        _ => Err(ConfigError::at(
            &name,
            "a config is made of `key: value` lines",
        )),
    }
}

/// Bytes that are not text become U+FFFD, which does no harm in a comment and is refused elsewhere.
fn decode(bytes: &[u8]) -> String {
    let unless_marked = match bytes {
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    unless_marked.decode(bytes).0.into_owned()
}

/// The one document in `text`. `place` names a line of it.
pub(super) fn parse(
    text: &str,
    place: &dyn Fn(usize) -> String,
) -> Result<ConfigNode, ConfigError> {
    let mut builder = TreeBuilder {
        events: Parser::new_from_str(text),
        place,
        anchors: HashMap::new(),
        nodes: 0,
    };
    let mut only = ConfigNode::new(ConfigValue::Null, &place(1));
    while let Some(document) = builder.node(0)? {
        match (&only.value, &document.value) {
            (_, ConfigValue::Null) => {}
            (ConfigValue::Null, _) => only = document,
            _ => return Err(ConfigError::at(&document.place, "a second document begins")),
        }
    }
    Ok(only)
}

struct TreeBuilder<'a> {
    events: Parser<'a, StrInput<'a>>,
    place: &'a dyn Fn(usize) -> String,
    /// Each anchored node, and how many nodes it holds.
    anchors: HashMap<usize, (ConfigNode, usize)>,
    nodes: usize,
}

impl<'a> TreeBuilder<'a> {
    /// The next node; none at the end of a collection or of the text.
    fn node(&mut self, depth: usize) -> Result<Option<ConfigNode>, ConfigError> {
        let nodes_before = self.nodes;
        self.nodes += 1;
        while let Some((event, place)) = self.event()? {
            if depth > MAX_DEPTH || self.nodes > MAX_NODES {
                return Err(ConfigError::at(&place, "this is too deep or too large"));
            }
            let (value, anchor) = match event {
                Event::Scalar {
                    value,
                    style,
                    anchor_id,
                    ..
                } => (scalar(&value, style, &place)?, anchor_id),
                Event::SequenceStart { anchor_id, .. } => (self.list(depth + 1)?, anchor_id),
                Event::MappingStart { anchor_id, .. } => (self.map(depth + 1)?, anchor_id),
                Event::Alias { anchor_id, .. } => (self.alias(anchor_id, &place)?, 0),
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => break,
                _ => continue,
            };
            let node = ConfigNode { value, place };
            if anchor != 0 {
                let size = self.nodes - nodes_before;
                self.anchors.insert(anchor, (node.clone(), size));
            }
            return Ok(Some(node));
        }
        Ok(None)
    }

    fn event(&mut self) -> Result<Option<(Event<'a>, String)>, ConfigError> {
        match self.events.next().transpose() {
            Ok(event) => Ok(event.map(|(event, span)| (event, (self.place)(span.start.line())))),
            Err(error) => Err(ConfigError::at(
                &(self.place)(error.marker().line()),
                &format!("this is not valid YAML: {}", error.info()),
            )),
        }
    }

    fn alias(&mut self, anchor: usize, place: &str) -> Result<ConfigValue, ConfigError> {
        let circular = || ConfigError::at(place, "an alias refers to what holds it");
        let (node, size) = self.anchors.get(&anchor).ok_or_else(circular)?;
        self.nodes += size;
        Ok(node.value.clone())
    }

    fn list(&mut self, depth: usize) -> Result<ConfigValue, ConfigError> {
        let items = std::iter::from_fn(|| self.node(depth).transpose());
        Ok(ConfigValue::List(items.collect::<Result<_, _>>()?))
    }

    fn map(&mut self, depth: usize) -> Result<ConfigValue, ConfigError> {
        let mut entries: Vec<(String, ConfigNode)> = Vec::new();
        let mut inherited = Vec::new();
        while let Some(ConfigNode { value: key, place }) = self.node(depth)? {
            let (ConfigValue::Text(key), Some(node)) = (key, self.node(depth)?) else {
                return Err(ConfigError::at(&place, "a key must be a name"));
            };
            if entries.iter().any(|(known, _)| *known == key) {
                let problem = format!("`{}` is given twice", key_part(&key));
                return Err(ConfigError::at(&place, &problem));
            }
            match node.value {
                ConfigValue::Map(merged) if key == "<<" => inherited.extend(merged),
                value => entries.push((key, ConfigNode { value, place })),
            }
        }
        inherited.retain(|(key, _)| entries.iter().all(|(own, _)| own != key));
        entries.extend(inherited);
        Ok(ConfigValue::Map(entries))
    }
}

fn scalar(text: &str, style: ScalarStyle, place: &str) -> Result<ConfigValue, ConfigError> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        let problem = "this is not UTF-8 or UTF-16: save the file as UTF-8";
        return Err(ConfigError::at(place, problem));
    }
    Ok(match (style, text) {
        (ScalarStyle::Plain { .. }, "" | "~" | "null" | "Null" | "NULL") => ConfigValue::Null,
        _ => ConfigValue::Text(text.to_owned()),
    })
}
