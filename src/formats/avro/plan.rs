//! A schema, turned into what to keep and how to skip the rest.

use super::schema::{self, Action, Node, VARIABLE};
use crate::formats::outcome::{DecodeError, OVER_LIMIT, UNKNOWN_SCHEMA};
use crate::formats::{FormatSettings, surveys};

/// Thirty times the largest that a survey sends.
pub(super) const MAX_SCHEMA_BYTES: usize = 1 << 20;

pub(in crate::formats) struct Plan {
    /// The root comes first.
    pub(super) nodes: Vec<Node>,
    /// The schema's text.
    pub schema: Box<[u8]>,
}

impl Plan {
    pub fn new(text: &[u8], settings: &FormatSettings) -> Result<Self, DecodeError> {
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
        let mut nodes = schema::parse(text).map_err(invalid)?;
        let has = |name: &str| match &nodes[0] {
            Node::Record { fields, .. } => fields.iter().any(|field| *field.name == *name),
            _ => false,
        };
        if surveys::is_packet(has, settings) {
            skip_unless(|name| surveys::reads(name, settings), &mut nodes);
        }
        Ok(Self {
            nodes,
            schema: text.into(),
        })
    }
}

fn skip_unless(is_wanted: impl Fn(&str) -> bool, nodes: &mut [Node]) {
    let ways: Vec<_> = nodes.iter().map(|node| way_to_skip(node, nodes)).collect();
    for node in nodes {
        if let Node::Record { fields, kept } = node {
            for field in fields.iter_mut().filter(|field| !is_wanted(&field.name)) {
                field.action = ways[field.node];
                *kept -= 1;
            }
        }
    }
}

fn way_to_skip(node: &Node, nodes: &[Node]) -> Action {
    let width = |node: &Node| match node {
        Node::Null => 0,
        Node::Boolean => 1,
        Node::Float => 4,
        Node::Double => 8,
        _ => VARIABLE,
    };
    match node {
        Node::Union(branches) if branches.len() == 2 => {
            Action::JumpEither([0, 1].map(|branch| width(&nodes[branches[branch]])))
        }
        _ if width(node) == VARIABLE => Action::Skip,
        _ => Action::Jump(width(node)),
    }
}
