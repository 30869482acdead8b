//! The steps that read one record: which fields are kept, and how the others are passed over.

use super::primitive::{Primitive, PrimitiveType};
use super::schema::{Field, SchemaNode};

/// One field, or several in a row. A `node` is the place of a field's type in the schema's list.
/// The reader goes by it wherever there is no shortcut, or the shortcut fails.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Keep {
        node: usize,
        shortcut: Option<PrimitiveType>,
    },
    Skip {
        node: usize,
        shortcut: Option<PrimitiveType>,
    },
    /// Skip so many bytes.
    Jump(usize),
    /// Skip `count` unions like `node`, whose two branches are each of a fixed number of bytes.
    JumpUnions {
        node: usize,
        count: u32,
        widths: [u8; 2],
    },
}

#[derive(Default)]
pub(super) struct RecordLayout {
    /// Of the fields that are kept: one for each [`Step::Keep`].
    pub names: Vec<Box<str>>,
    pub steps: Vec<Step>,
    /// Kept or not.
    pub field_count: usize,
}

impl RecordLayout {
    pub fn new(fields: &[Field], nodes: &[SchemaNode], is_wanted: impl Fn(&str) -> bool) -> Self {
        let (mut names, mut steps) = (Vec::new(), Vec::new());
        for &Field { node, ref name } in fields {
            if is_wanted(name) {
                let shortcut = primitive_type(node, nodes);
                names.push(name.clone());
                steps.push(Step::Keep { node, shortcut });
                continue;
            }
            match (steps.last_mut(), skip_step(node, nodes)) {
                (Some(Step::Jump(bytes)), Step::Jump(more)) => *bytes += more,
                (
                    Some(Step::JumpUnions { count, widths, .. }),
                    Step::JumpUnions { widths: next, .. },
                ) if *widths == next => *count += 1,
                (_, step) => steps.push(step),
            }
        }
        Self {
            names,
            steps,
            field_count: fields.len(),
        }
    }
}

fn skip_step(node: usize, nodes: &[SchemaNode]) -> Step {
    let width = |node: usize| match nodes[node] {
        SchemaNode::Null => Some(0_u8),
        SchemaNode::Boolean => Some(1),
        SchemaNode::Float => Some(4),
        SchemaNode::Double => Some(8),
        _ => None,
    };
    if let Some(bytes) = width(node) {
        return Step::Jump(bytes.into());
    }
    match two_branches(&nodes[node]).map(|branches| branches.map(width)) {
        Some([Some(first), Some(second)]) => Step::JumpUnions {
            node,
            count: 1,
            widths: [first, second],
        },
        _ => Step::Skip {
            node,
            shortcut: primitive_type(node, nodes),
        },
    }
}

fn primitive_type(node: usize, nodes: &[SchemaNode]) -> Option<PrimitiveType> {
    let branches = two_branches(&nodes[node]).map(|branches| branches.map(|place| &nodes[place]));
    let (value, null_branch) = match branches {
        Some([SchemaNode::Null, value]) => (value, Some(0)),
        Some([value, SchemaNode::Null]) => (value, Some(1)),
        _ => (&nodes[node], None),
    };
    let primitive = match value {
        SchemaNode::Boolean => Primitive::Boolean,
        SchemaNode::Long => Primitive::Long,
        SchemaNode::Float => Primitive::Float,
        SchemaNode::Double => Primitive::Double,
        SchemaNode::Text => Primitive::Text,
        _ => return None,
    };
    Some(PrimitiveType {
        primitive,
        null_branch,
    })
}

fn two_branches(node: &SchemaNode) -> Option<[usize; 2]> {
    match node {
        SchemaNode::Union(branches) => branches[..].try_into().ok(),
        _ => None,
    }
}
