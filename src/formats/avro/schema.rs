//! A schema's text, as a list of types. Defaults, versions and documentation are not looked at:
//! ZTF's break the specification, and no datum's bytes depend on them.

use std::collections::HashMap;

use serde_json::Value;

use super::definition::{Definition, MAX_REFERENCES, parse_json};
use super::layout::RecordLayout;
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
    /// A big-endian integer over 10 to the power `scale`, in `size` bytes or in as many as it says.
    Decimal {
        scale: i64,
        size: Option<usize>,
    },
    /// Bytes that hold such an integer and then its scale.
    BigDecimal,
    Text,
    Fixed(usize),
    Enum(Vec<String>),
    Array(usize),
    Map(usize),
    Union(Vec<usize>),
    Record {
        fields: Vec<Field>,
        /// Empty until a plan fills it.
        layout: RecordLayout,
    },
    /// An array of records that a plan reads as a table.
    Table(RecordLayout),
}

pub(super) struct Field {
    pub node: usize,
    pub name: Box<str>,
}

/// Each name that is looked up is joined to its namespace first.
const MAX_NAME_BYTES: usize = 1000;

/// As deep as the JSON parser lets one text be. References could otherwise go deeper.
const MAX_DEPTH: usize = 128;

/// The types, the root first.
pub(super) fn parse(definition: &Definition) -> Result<Vec<SchemaNode>, String> {
    let mut parser = Parser {
        definition,
        nodes: Vec::new(),
        named: HashMap::new(),
        looked_up: Vec::new(),
        depth: 0,
    };
    parser.add(&parse_json(&definition.text)?, "")?;
    Ok(parser.nodes)
}

struct Parser<'a> {
    definition: &'a Definition<'a>,
    nodes: Vec<SchemaNode>,
    named: HashMap<String, usize>,
    /// The names that were sought outside the schema's own text.
    looked_up: Vec<String>,
    depth: usize,
}

impl Parser<'_> {
    /// Gives the type's place.
    fn add(&mut self, schema: &Value, namespace: &str) -> Result<usize, String> {
        if self.depth == MAX_DEPTH {
            return Err(format!("its types are nested more than {MAX_DEPTH} deep"));
        }
        self.depth += 1;
        let place = self.add_type(schema, namespace);
        self.depth -= 1;
        place
    }

    /// A type by its name: one that has been defined, or else one from another file or subject.
    fn add_named(&mut self, name: &str, namespace: &str) -> Result<usize, String> {
        let full = full_name(namespace, name);
        let known = |parser: &Self| parser.named.get(&full).or(parser.named.get(name)).copied();
        if known(self).is_none()
            && self.looked_up.len() < MAX_REFERENCES
            && !self.looked_up.contains(&full)
        {
            self.looked_up.push(full.clone());
            if let Some(schema) = self.definition.look_up(&full)? {
                self.add(&schema, full.rsplit_once('.').unwrap_or_default().0)?;
            }
        }
        known(self).ok_or_else(|| match self.definition.folder {
            Some(_) => format!(
                "the type {} is not defined in it, nor in a file of that name with .avsc beside it",
                excerpt(&full)
            ),
            None => format!("the type {} is not defined", excerpt(name)),
        })
    }

    fn add_type(&mut self, schema: &Value, namespace: &str) -> Result<usize, String> {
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
            ("bytes", _) if schema["logicalType"] == "big-decimal" => SchemaNode::BigDecimal,
            ("bytes", _) => decimal(schema, None).unwrap_or(SchemaNode::Bytes),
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
                let size = size.ok_or("a fixed has no `size`")?;
                decimal(schema, Some(size)).unwrap_or(SchemaNode::Fixed(size))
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
                        node: self.add(&field["type"], &own)?,
                        name,
                    })
                });
                SchemaNode::Record {
                    fields: fields.collect::<Result<_, String>>()?,
                    layout: RecordLayout::default(),
                }
            }
            (name, _) => {
                self.nodes.pop();
                return self.add_named(name, namespace);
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

fn decimal(schema: &Value, size: Option<usize>) -> Option<SchemaNode> {
    let scale = schema["scale"].as_i64().unwrap_or(0);
    (schema["logicalType"] == "decimal").then_some(SchemaNode::Decimal { scale, size })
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
