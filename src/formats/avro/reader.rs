//! Reads datums by a plan.

use super::plan::Plan;
use super::schema::{Action, Field, Node, VARIABLE};
use super::{malformed, read_long};
use crate::formats::Limits;
use crate::formats::datum::{Allowance, Datum};
use crate::formats::outcome::DecodeError;

/// Nulls and empty records take no bytes, so a few bytes could ask for endless work.
const STEPS_PER_BYTE: usize = 16;

pub(in crate::formats) struct Reader<'a> {
    nodes: &'a [Node],
    rest: &'a [u8],
    limits: Limits,
    allowance: Allowance,
    steps: usize,
}

#[cold]
fn cut_short() -> DecodeError {
    malformed("it is cut short, or was written with another schema")
}

impl<'a> Reader<'a> {
    pub fn new(plan: &'a Plan, bytes: &'a [u8], limits: Limits) -> Self {
        Self {
            nodes: &plan.nodes,
            rest: bytes,
            limits,
            allowance: Allowance::new(limits),
            steps: (bytes.len() + 256) * STEPS_PER_BYTE,
        }
    }

    /// The next datum, and its bytes.
    pub fn datum(&mut self) -> Result<(Datum<'a>, &'a [u8]), DecodeError> {
        let start = self.rest;
        self.allowance = Allowance::new(self.limits);
        self.step(1)?;
        let datum = self.read(0, 0)?;
        Ok((datum, &start[..start.len() - self.rest.len()]))
    }

    /// Bytes that are left over are the usual sign of the wrong schema.
    pub fn finish(self) -> Result<(), DecodeError> {
        match self.rest.len() {
            0 => Ok(()),
            left => Err(malformed(format!(
                "{left} bytes are left over: was it written with another schema?"
            ))),
        }
    }

    fn read(&mut self, node: usize, depth: usize) -> Result<Datum<'a>, DecodeError> {
        let mut datum = Datum::Null;
        self.read_into(&mut datum, node, depth).map(|()| datum)
    }

    /// Passing each number back through a `Result` would take as long as all the rest.
    #[inline(always)]
    fn read_into(
        &mut self,
        null: &mut Datum<'a>,
        node: usize,
        depth: usize,
    ) -> Result<(), DecodeError> {
        match self.resolve(node)? {
            Node::Null => {}
            Node::Boolean => *null = Datum::Flag(self.array()? != [0]),
            Node::Long => *null = Datum::Integer(self.long()?),
            Node::Float => *null = Datum::Number(f32::from_le_bytes(self.array()?).into()),
            Node::Double => *null = Datum::Number(f64::from_le_bytes(self.array()?)),
            Node::Text => *null = Datum::Text(self.text()?.into()),
            other => *null = self.read_rarer(other, depth)?,
        }
        Ok(())
    }

    fn read_rarer(&mut self, node: &'a Node, depth: usize) -> Result<Datum<'a>, DecodeError> {
        Ok(match node {
            Node::Instant(unit) => Datum::Instant(self.long()? as f64 * unit),
            Node::Enum(symbols) => Datum::Text(self.choice(symbols)?.into()),
            Node::Array(item) => {
                let (depth, mut items) = (self.allowance.descend(depth)?, Vec::new());
                self.blocks(|reader| {
                    reader.allowance.take_item(items.len())?;
                    items.push(reader.read(*item, depth)?);
                    Ok(())
                })?;
                Datum::List(items)
            }
            Node::Map(value) => {
                let (depth, mut fields) = (self.allowance.descend(depth)?, Vec::new());
                self.blocks(|reader| {
                    reader.allowance.take(1)?;
                    fields.push((reader.text()?.into(), reader.read(*value, depth)?));
                    Ok(())
                })?;
                Datum::Record(fields)
            }
            Node::Record { fields, kept } => {
                let depth = self.allowance.descend(depth)?;
                self.step(fields.len())?;
                self.allowance.take(*kept)?;
                let mut record = Vec::with_capacity(*kept);
                for field in fields {
                    match field.action {
                        Action::Keep => {
                            let (_, slot) = record.push_mut(((&*field.name).into(), Datum::Null));
                            self.read_into(slot, field.node, depth)?;
                        }
                        _ => self.skip_field(field, depth)?,
                    }
                }
                Datum::Record(record)
            }
            other => self.skip(other, depth).map(|()| Datum::Null)?,
        })
    }

    #[inline(always)]
    fn skip_field(&mut self, field: &Field, depth: usize) -> Result<(), DecodeError> {
        let width = match (field.action, self.rest) {
            (Action::Jump(width), _) => width,
            (Action::JumpEither([width, _]), [0, ..])
            | (Action::JumpEither([_, width]), [2, ..])
                if width != VARIABLE =>
            {
                width + 1
            }
            _ => return self.skip_node(field.node, depth),
        };
        self.take(width.into()).map(drop)
    }

    fn skip_node(&mut self, node: usize, depth: usize) -> Result<(), DecodeError> {
        let node = self.resolve(node)?;
        self.skip(node, depth)
    }

    fn skip(&mut self, node: &Node, depth: usize) -> Result<(), DecodeError> {
        match node {
            Node::Null => Ok(()),
            Node::Boolean => self.take(1).map(drop),
            Node::Long | Node::Instant(_) | Node::Enum(_) => self.long().map(drop),
            Node::Float => self.take(4).map(drop),
            Node::Double => self.take(8).map(drop),
            Node::Bytes | Node::Text => self.bytes().map(drop),
            Node::Fixed(size) => self.take(*size).map(drop),
            Node::Union(_) => Err(malformed("its schema has a union in a union")),
            Node::Array(item) => {
                let depth = self.allowance.descend(depth)?;
                self.blocks(|reader| reader.skip_node(*item, depth))
            }
            Node::Map(value) => {
                let depth = self.allowance.descend(depth)?;
                self.blocks(|reader| reader.bytes().and_then(|_| reader.skip_node(*value, depth)))
            }
            Node::Record { fields, .. } => {
                let depth = self.allowance.descend(depth)?;
                self.step(fields.len())?;
                fields
                    .iter()
                    .try_for_each(|field| self.skip_field(field, depth))
            }
        }
    }

    /// The node, or for a union the branch that the bytes choose.
    #[inline(always)]
    fn resolve(&mut self, node: usize) -> Result<&'a Node, DecodeError> {
        let nodes = self.nodes;
        match &nodes[node] {
            Node::Union(branches) => Ok(&nodes[*self.choice(branches)?]),
            other => Ok(other),
        }
    }

    #[inline(always)]
    fn choice<'o, T>(&mut self, options: &'o [T]) -> Result<&'o T, DecodeError> {
        let chosen = usize::try_from(self.long()?)
            .ok()
            .and_then(|index| options.get(index));
        chosen.ok_or_else(|| {
            malformed("a value does not fit its type: was it written with another schema?")
        })
    }

    /// Calls `item` for each item of an array or a map.
    fn blocks(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        loop {
            let count = self.long()?;
            match count {
                0 => return Ok(()),
                // The block's size in bytes follows.
                ..0 => drop(self.long()?),
                _ => {}
            }
            self.step(usize::try_from(count.unsigned_abs()).unwrap_or(usize::MAX))?;
            (0..count.unsigned_abs()).try_for_each(|_| item(self))?;
        }
    }

    #[inline]
    fn step(&mut self, steps: usize) -> Result<(), DecodeError> {
        let refuse = || malformed("it claims far more values than it has bytes");
        self.steps = self.steps.checked_sub(steps).ok_or_else(refuse)?;
        Ok(())
    }

    #[inline(always)]
    fn take(&mut self, length: usize) -> Result<&'a [u8], DecodeError> {
        self.rest.split_off(..length).ok_or_else(cut_short)
    }

    #[inline(always)]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (array, rest) = self.rest.split_first_chunk().ok_or_else(cut_short)?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline(always)]
    fn long(&mut self) -> Result<i64, DecodeError> {
        read_long(|| self.array().map(|[byte]| byte))
    }

    fn bytes(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = usize::try_from(self.long()?).map_err(|_| cut_short())?;
        self.take(length)
    }

    fn text(&mut self) -> Result<&'a str, DecodeError> {
        str::from_utf8(self.bytes()?).map_err(|_| malformed("a string is not UTF-8"))
    }
}
