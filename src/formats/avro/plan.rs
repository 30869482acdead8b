//! A schema, turned into what to keep and how to skip the rest.

use super::definition::Definition;
use super::layout::RecordLayout;
use super::schema::{self, Field, SchemaNode};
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
        let has = |name: &str| {
            fields_of(&nodes[0])
                .iter()
                .any(|field| *field.name == *name)
        };
        let is_packet = surveys::is_packet(has, settings);
        lay_out_records(&mut nodes, |name| {
            !is_packet || surveys::uses_field(name, settings)
        });
        if is_packet {
            lay_out_tables(&mut nodes, settings);
        }
        Ok(Self {
            nodes,
            schema: text.into(),
        })
    }
}

fn fields_of(node: &SchemaNode) -> &[Field] {
    match node {
        SchemaNode::Record { fields, .. } => fields,
        _ => &[],
    }
}

fn lay_out_records(nodes: &mut [SchemaNode], is_wanted: impl Fn(&str) -> bool) {
    for place in 0..nodes.len() {
        let new = RecordLayout::new(fields_of(&nodes[place]), nodes, &is_wanted);
        if let SchemaNode::Record { layout, .. } = &mut nodes[place] {
            *layout = new;
        }
    }
}

/// Turns the packet's long arrays of records into tables. An array has no name by which another
/// field could share it, so it can be replaced where it is.
fn lay_out_tables(nodes: &mut [SchemaNode], settings: &FormatSettings) {
    for name in surveys::TABLES {
        let field = fields_of(&nodes[0])
            .iter()
            .find(|field| *field.name == **name);
        let Some(field) = field else { continue };
        let branches = match &nodes[field.node] {
            SchemaNode::Union(branches) => branches,
            _ => std::slice::from_ref(&field.node),
        };
        let array = branches.iter().find_map(|&place| match nodes[place] {
            SchemaNode::Array(item) => Some((place, item)),
            _ => None,
        });
        if let Some((place, item)) = array
            && let SchemaNode::Record { fields, .. } = &nodes[item]
        {
            let is_wanted = |name: &str| surveys::uses_column(name, settings);
            nodes[place] = SchemaNode::Table(RecordLayout::new(fields, nodes, is_wanted));
        }
    }
}
