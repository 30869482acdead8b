//! A schema's text, as a list of types. Defaults, versions and documentation are not looked at:
//! ZTF's break the specification, and no datum's bytes depend on them.

use std::collections::HashMap;

use serde_json::Value;

use crate::formats::outcome::excerpt;

/// Types refer to one another by their places in the list.
pub(super) enum SchemaNode {
    Null,
    Boolean,
    Long,
    /// A long that counts ticks since 1970, each of this many seconds.
    Instant(f64),
    Float,
    Double,
    Bytes,
    Text,
    Fixed(usize),
    Enum(Vec<String>),
    Array(usize),
    Map(usize),
    Union(Vec<usize>),
    Record {
        fields: Vec<Field>,
        kept: usize,
    },
}

pub(super) struct Field {
    pub action: FieldAction,
    pub node: usize,
    pub name: Box<str>,
}

/// Marks a type whose width depends on its value.
pub(super) const VARIABLE_WIDTH: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub(super) enum FieldAction {
    Keep,
    /// Skip so many bytes.
    Jump(u8),
    /// Skip a union of two, each of so many bytes.
    JumpEither([u8; 2]),
    Skip,
}

/// Each name that is looked up is joined to its namespace first.
const MAX_NAME_BYTES: usize = 1000;

/// The types, the root first. Every field is to be kept.
pub(super) fn parse(text: &[u8]) -> Result<Vec<SchemaNode>, String> {
    let schema = serde_json::from_slice(text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text));
    let mut parser = Parser::default();
    parser.add(&schema.map_err(|error| error.to_string())?, "")?;
    Ok(parser.nodes)
}

#[derive(Default)]
struct Parser {
    nodes: Vec<SchemaNode>,
    named: HashMap<String, usize>,
}

impl Parser {
    /// Gives the type's place. The JSON parser has bounded the depth.
    fn add(&mut self, schema: &Value, namespace: &str) -> Result<usize, String> {
        let kind = match (schema, &schema["type"]) {
            (Value::String(kind), _) | (_, Value::String(kind)) => kind.as_str(),
            (Value::Array(_), _) => "",
            (_, Value::Null) => return Err("a type is missing".to_owned()),
            (_, inner) => return self.add(inner, namespace),
        };
        let place = self.nodes.len();
        self.nodes.push(SchemaNode::Null);
        let list = |key: &str| {
            schema[key]
                .as_array()
                .ok_or_else(|| format!("a {kind} has no `{key}`"))
        };
        self.nodes[place] = match (kind, schema) {
            (_, Value::Array(branches)) => {
                let branches = branches.iter().map(|branch| self.add(branch, namespace));
                SchemaNode::Union(branches.collect::<Result<_, _>>()?)
            }
            ("null", _) => SchemaNode::Null,
            ("boolean", _) => SchemaNode::Boolean,
            ("int" | "long", _) => seconds_per_tick(&schema["logicalType"])
                .map_or(SchemaNode::Long, SchemaNode::Instant),
            ("float", _) => SchemaNode::Float,
            ("double", _) => SchemaNode::Double,
            ("bytes", _) => SchemaNode::Bytes,
            ("string", _) => SchemaNode::Text,
            ("array", Value::Object(_)) => {
                SchemaNode::Array(self.add(&schema["items"], namespace)?)
            }
            ("map", Value::Object(_)) => SchemaNode::Map(self.add(&schema["values"], namespace)?),
            ("fixed", Value::Object(_)) => {
                self.define(schema, namespace, place)?;
                let size = schema["size"]
                    .as_u64()
                    .and_then(|size| size.try_into().ok());
                SchemaNode::Fixed(size.ok_or("a fixed has no `size`")?)
            }
            ("enum", Value::Object(_)) => {
                self.define(schema, namespace, place)?;
                let symbols = list("symbols")?
                    .iter()
                    .map(|symbol| symbol.as_str().map(str::to_owned));
                SchemaNode::Enum(
                    symbols
                        .collect::<Option<_>>()
                        .ok_or("a symbol is not text")?,
                )
            }
            ("record" | "error", Value::Object(_)) => {
                let own = self.define(schema, namespace, place)?;
                let fields = list("fields")?.iter().map(|field| {
                    let name = field["name"].as_str().ok_or("a field has no name")?.into();
                    Ok(Field {
                        action: FieldAction::Keep,
                        node: self.add(&field["type"], &own)?,
                        name,
                    })
                });
                let fields = fields.collect::<Result<Vec<_>, String>>()?;
                SchemaNode::Record {
                    kept: fields.len(),
                    fields,
                }
            }
            (name, _) => {
                self.nodes.pop();
                let known = self
                    .named
                    .get(&full_name(namespace, name))
                    .or(self.named.get(name));
                return known
                    .copied()
                    .ok_or_else(|| format!("the type {} is not defined", excerpt(name)));
            }
        };
        Ok(place)
    }

    /// Remembers a named type, and gives the namespace of what it holds.
    fn define(&mut self, schema: &Value, around: &str, place: usize) -> Result<String, String> {
        let name = schema["name"].as_str().ok_or("a type has no name")?;
        let name = full_name(schema["namespace"].as_str().unwrap_or(around), name);
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("a name has more than {MAX_NAME_BYTES} bytes"));
        }
        let namespace = name.rsplit_once('.').unwrap_or_default().0.to_owned();
        self.named.insert(name, place);
        Ok(namespace)
    }
}

fn full_name(namespace: &str, name: &str) -> String {
    match namespace.is_empty() || name.contains('.') {
        true => name.to_owned(),
        false => format!("{namespace}.{name}"),
    }
}

/// The unit of a timestamp.
fn seconds_per_tick(logical_type: &Value) -> Option<f64> {
    match logical_type.as_str()?.trim_start_matches("local-") {
        "date" => Some(86_400.0),
        "timestamp-millis" => Some(1e-3),
        "timestamp-micros" => Some(1e-6),
        "timestamp-nanos" => Some(1e-9),
        _ => None,
    }
}
