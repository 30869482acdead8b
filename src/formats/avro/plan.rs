//! A schema, turned into what to keep and how to skip the rest.

use super::definition::Definition;
use super::schema::{self, FieldAction, SchemaNode, VARIABLE_WIDTH};
use crate::formats::outcome::{DecodeError, OVER_LIMIT, UNKNOWN_SCHEMA};
use crate::formats::{FormatSettings, surveys};

/// Thirty times the largest that a survey sends.
pub(super) const MAX_SCHEMA_BYTES: usize = 1 << 20;

pub(in crate::formats) struct ReadPlan {
    /// The root comes first.
    pub(super) nodes: Vec<SchemaNode>,
    /// The schema's text.
    pub schema: Box<[u8]>,
}

impl ReadPlan {
    pub(super) fn new(
        definition: &Definition,
        settings: &FormatSettings,
    ) -> Result<Self, DecodeError> {
        let text = &definition.text[..];
        if text.len() > MAX_SCHEMA_BYTES {
            let cause = format!("its schema has more than {MAX_SCHEMA_BYTES} bytes");
            return Err(DecodeError::new(OVER_LIMIT, cause));
        }
        let invalid = |cause| {
            DecodeError::new(
                UNKNOWN_SCHEMA,
                format!("its Avro schema is not valid: {cause}"),
            )
        };
        let mut nodes = schema::parse(definition).map_err(invalid)?;
        let has = |name: &str| match &nodes[0] {
            SchemaNode::Record { fields, .. } => fields.iter().any(|field| *field.name == *name),
            _ => false,
        };
        if surveys::is_packet(has, settings) {
            skip_unless(|name| surveys::uses_field(name, settings), &mut nodes);
        }
        Ok(Self {
            nodes,
            schema: text.into(),
        })
    }
}

fn skip_unless(is_wanted: impl Fn(&str) -> bool, nodes: &mut [SchemaNode]) {
    let ways: Vec<_> = nodes.iter().map(|node| skip_action(node, nodes)).collect();
    for node in nodes {
        if let SchemaNode::Record { fields, kept } = node {
            for field in fields.iter_mut().filter(|field| !is_wanted(&field.name)) {
                field.action = ways[field.node];
                *kept -= 1;
            }
        }
    }
}

fn skip_action(node: &SchemaNode, nodes: &[SchemaNode]) -> FieldAction {
    let width = |node: &SchemaNode| match node {
        SchemaNode::Null => 0,
        SchemaNode::Boolean => 1,
        SchemaNode::Float => 4,
        SchemaNode::Double => 8,
        _ => VARIABLE_WIDTH,
    };
    match node {
        SchemaNode::Union(branches) if branches.len() == 2 => {
            FieldAction::JumpEither([0, 1].map(|branch| width(&nodes[branches[branch]])))
        }
        _ if width(node) == VARIABLE_WIDTH => FieldAction::Skip,
        _ => FieldAction::Jump(width(node)),
    }
}
