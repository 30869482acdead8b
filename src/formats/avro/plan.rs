//! A schema, turned into what to keep and how to skip the rest.

use serde_avro_fast::schema::{LogicalType, RegularType, SchemaKey, SchemaMut, SchemaNode};

use crate::formats::outcome::{DecodeError, OVER_LIMIT, UNKNOWN_SCHEMA};
use crate::formats::{FormatSettings, surveys};

/// Thirty times the largest that a survey sends.
pub(super) const MAX_SCHEMA_BYTES: usize = 1 << 20;

/// Types refer to one another by their places in [`Plan::nodes`].
pub(super) enum Node {
    Null,
    Boolean,
    Long,
    /// A long, in so many seconds since 1970.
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
    pub action: Action,
    pub node: usize,
    pub name: Box<str>,
}

/// Stands for a width that only the value tells.
pub(super) const VARIABLE: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub(super) enum Action {
    Keep,
    /// Skip so many bytes.
    Jump(u8),
    /// Skip a union of two, each of so many bytes.
    JumpEither([u8; 2]),
    Skip,
}

pub(in crate::formats) struct Plan {
    /// The root comes first.
    pub(super) nodes: Vec<Node>,
    /// The schema's text.
    pub schema: Box<[u8]>,
}

impl Plan {
    pub fn new(schema: &[u8], settings: &FormatSettings) -> Result<Self, DecodeError> {
        if schema.len() > MAX_SCHEMA_BYTES {
            let cause = format!("its schema has more than {MAX_SCHEMA_BYTES} bytes");
            return Err(DecodeError::new(OVER_LIMIT, cause));
        }
        let text = String::from_utf8_lossy(schema);
        let parsed = text
            .trim_start_matches('\u{feff}')
            .parse::<SchemaMut>()
            .map_err(|error| {
                DecodeError::new(
                    UNKNOWN_SCHEMA,
                    format!("its Avro schema is not valid: {error}"),
                )
            })?;
        let has = |name: &str| match &parsed.root().type_ {
            RegularType::Record(root) => root.fields.iter().any(|field| field.name == name),
            _ => false,
        };
        let is_packet = surveys::is_packet(has, settings);
        let is_wanted = |name: &str| !is_packet || surveys::reads(name, settings);
        let nodes = parsed.nodes().iter();
        Ok(Self {
            nodes: nodes
                .map(|node| compile(node, &parsed, &is_wanted))
                .collect(),
            schema: schema.into(),
        })
    }
}

fn compile(node: &SchemaNode, schema: &SchemaMut, is_wanted: &dyn Fn(&str) -> bool) -> Node {
    match &node.type_ {
        RegularType::Null => Node::Null,
        RegularType::Boolean => Node::Boolean,
        RegularType::Int | RegularType::Long => match node.logical_type {
            Some(LogicalType::Date) => Node::Instant(86_400.0),
            Some(LogicalType::TimestampMillis) => Node::Instant(1e-3),
            Some(LogicalType::TimestampMicros) => Node::Instant(1e-6),
            _ => Node::Long,
        },
        RegularType::Float => Node::Float,
        RegularType::Double => Node::Double,
        RegularType::Bytes => Node::Bytes,
        RegularType::String => Node::Text,
        RegularType::Fixed(fixed) => Node::Fixed(fixed.size),
        RegularType::Enum(names) => Node::Enum(names.symbols.clone()),
        RegularType::Array(array) => Node::Array(array.items.idx()),
        RegularType::Map(map) => Node::Map(map.values.idx()),
        RegularType::Union(union) => {
            Node::Union(union.variants.iter().map(|key| key.idx()).collect())
        }
        RegularType::Record(record) => {
            let fields = record.fields.iter().map(|field| Field {
                action: if is_wanted(&field.name) {
                    Action::Keep
                } else {
                    skipping(field.type_, schema)
                },
                node: field.type_.idx(),
                name: field.name.as_str().into(),
            });
            let fields: Vec<_> = fields.collect();
            let kept = fields
                .iter()
                .filter(|field| matches!(field.action, Action::Keep))
                .count();
            Node::Record { fields, kept }
        }
    }
}

fn skipping(key: SchemaKey, schema: &SchemaMut) -> Action {
    let width = |key: SchemaKey| match schema[key].type_ {
        RegularType::Null => 0,
        RegularType::Boolean => 1,
        RegularType::Float => 4,
        RegularType::Double => 8,
        _ => VARIABLE,
    };
    match &schema[key].type_ {
        RegularType::Union(union) if union.variants.len() == 2 => {
            Action::JumpEither([0, 1].map(|branch| width(union.variants[branch])))
        }
        _ if width(key) == VARIABLE => Action::Skip,
        _ => Action::Jump(width(key)),
    }
}
