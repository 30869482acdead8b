//! Reads datums by a plan.

use super::binary::{decimal, malformed, read_long};
use super::plan::ReadPlan;
use super::schema::{Field, FieldAction, SchemaNode, VARIABLE_WIDTH};
use crate::formats::InputLimits;
use crate::formats::datum::{Datum, ValueBudget};
use crate::formats::outcome::DecodeError;

/// Nulls and empty records take no bytes, so a few bytes could ask for endless work.
const STEPS_PER_BYTE: usize = 16;

pub(in crate::formats) struct DatumReader<'a> {
    nodes: &'a [SchemaNode],
    rest: &'a [u8],
    limits: InputLimits,
    budget: ValueBudget,
    steps: usize,
}

#[cold]
fn truncated() -> DecodeError {
    malformed("it is cut short, or was written with another schema")
}

impl<'a> DatumReader<'a> {
    pub fn new(plan: &'a ReadPlan, bytes: &'a [u8], limits: InputLimits) -> Self {
        Self {
            nodes: &plan.nodes,
            rest: bytes,
            limits,
            budget: ValueBudget::new(limits),
            steps: (bytes.len() + 256) * STEPS_PER_BYTE,
        }
    }

    /// The next datum, and its bytes.
    pub fn datum(&mut self) -> Result<(Datum<'a>, &'a [u8]), DecodeError> {
        let start = self.rest;
        self.budget = ValueBudget::new(self.limits);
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

    /// Writes into its argument, because returning each number in a `Result` doubles the time.
    #[inline(always)]
    fn read_into(
        &mut self,
        null: &mut Datum<'a>,
        node: usize,
        depth: usize,
    ) -> Result<(), DecodeError> {
        match self.resolve(node)? {
            SchemaNode::Null => {}
            SchemaNode::Boolean => *null = Datum::Flag(self.array()? != [0]),
            SchemaNode::Long => *null = Datum::Integer(self.long()?),
            SchemaNode::Float => *null = Datum::Number(f32::from_le_bytes(self.array()?).into()),
            SchemaNode::Double => *null = Datum::Number(f64::from_le_bytes(self.array()?)),
            SchemaNode::Text => *null = Datum::Text(self.text()?.into()),
            other => *null = self.read_compound(other, depth)?,
        }
        Ok(())
    }

    fn read_compound(
        &mut self,
        node: &'a SchemaNode,
        depth: usize,
    ) -> Result<Datum<'a>, DecodeError> {
        Ok(match node {
            SchemaNode::Instant(unit) => Datum::Instant(self.long()? as f64 * unit),
            SchemaNode::Decimal {
                scale,
                size: Some(size),
            } => decimal(self.take(*size)?, *scale),
            SchemaNode::Decimal { scale, size: None } => decimal(self.bytes()?, *scale),
            SchemaNode::BigDecimal => {
                let inside = self.bytes()?;
                let after = std::mem::replace(&mut self.rest, inside);
                let number = decimal(self.bytes()?, self.long()?);
                self.rest = after;
                number
            }
            SchemaNode::Enum(symbols) => Datum::Text(self.choice(symbols)?.into()),
            SchemaNode::Array(item) => {
                let (depth, mut items) = (self.budget.descend(depth)?, Vec::new());
                self.blocks(|reader| {
                    reader.budget.take_item(items.len())?;
                    items.push(reader.read(*item, depth)?);
                    Ok(())
                })?;
                Datum::List(items)
            }
            SchemaNode::Map(value) => {
                let (depth, mut fields) = (self.budget.descend(depth)?, Vec::new());
                self.blocks(|reader| {
                    reader.budget.take(1)?;
                    fields.push((reader.text()?.into(), reader.read(*value, depth)?));
                    Ok(())
                })?;
                Datum::Record(fields)
            }
            SchemaNode::Record { fields, kept } => {
                let depth = self.budget.descend(depth)?;
                self.step(fields.len())?;
                self.budget.take(*kept)?;
                // Filling slots is quicker than pushing, which builds each on the stack first.
                let mut record = Vec::new();
                record.resize_with(*kept, || ("".into(), Datum::Null));
                let (mut slots, mut fields) = (record.iter_mut(), &fields[..]);
                while let Some((field, later)) = self.jump_over(fields)?.split_first() {
                    fields = later;
                    if let FieldAction::Keep = field.action
                        && let Some((name, slot)) = slots.next()
                    {
                        *name = (&*field.name).into();
                        self.read_into(slot, field.node, depth)?;
                    } else {
                        self.skip_node(field.node, depth)?;
                    }
                }
                Datum::Record(record)
            }
            other => self.skip(other, depth).map(|()| Datum::Null)?,
        })
    }

    /// Skips the first fields while their widths need no decoding, and returns the others.
    #[inline(always)]
    fn jump_over<'f>(&mut self, mut fields: &'f [Field]) -> Result<&'f [Field], DecodeError> {
        let (bytes, mut length) = (self.rest, 0);
        while let [field, later @ ..] = fields {
            length += match (field.action, bytes.get(length)) {
                (FieldAction::Jump(width), _) => usize::from(width),
                (FieldAction::JumpEither([width, _]), Some(0))
                | (FieldAction::JumpEither([_, width]), Some(2))
                    if width != VARIABLE_WIDTH =>
                {
                    usize::from(width) + 1
                }
                _ => break,
            };
            fields = later;
        }
        self.take(length).map(|_| fields)
    }

    #[inline(always)]
    fn skip_node(&mut self, node: usize, depth: usize) -> Result<(), DecodeError> {
        match self.resolve(node)? {
            SchemaNode::Null => Ok(()),
            SchemaNode::Long => self.long().map(drop),
            other => self.skip(other, depth),
        }
    }

    fn skip(&mut self, node: &SchemaNode, depth: usize) -> Result<(), DecodeError> {
        match node {
            SchemaNode::Null => Ok(()),
            SchemaNode::Boolean => self.take(1).map(drop),
            SchemaNode::Long | SchemaNode::Instant(_) | SchemaNode::Enum(_) => {
                self.long().map(drop)
            }
            SchemaNode::Float => self.take(4).map(drop),
            SchemaNode::Double => self.take(8).map(drop),
            SchemaNode::Bytes
            | SchemaNode::Text
            | SchemaNode::BigDecimal
            | SchemaNode::Decimal { size: None, .. } => self.bytes().map(drop),
            SchemaNode::Fixed(size)
            | SchemaNode::Decimal {
                size: Some(size), ..
            } => self.take(*size).map(drop),
            SchemaNode::Union(_) => Err(malformed("its schema has a union in a union")),
            SchemaNode::Array(item) => {
                let depth = self.budget.descend(depth)?;
                self.blocks(|reader| reader.skip_node(*item, depth))
            }
            SchemaNode::Map(value) => {
                let depth = self.budget.descend(depth)?;
                self.blocks(|reader| reader.bytes().and_then(|_| reader.skip_node(*value, depth)))
            }
            SchemaNode::Record { fields, .. } => {
                let depth = self.budget.descend(depth)?;
                self.step(fields.len())?;
                let mut fields = &fields[..];
                while let Some((field, later)) = self.jump_over(fields)?.split_first() {
                    fields = later;
                    self.skip_node(field.node, depth)?;
                }
                Ok(())
            }
        }
    }

    /// The node, or for a union the branch that the bytes choose.
    #[inline(always)]
    fn resolve(&mut self, node: usize) -> Result<&'a SchemaNode, DecodeError> {
        let nodes = self.nodes;
        match &nodes[node] {
            SchemaNode::Union(branches) => Ok(&nodes[*self.choice(branches)?]),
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
        self.rest.split_off(..length).ok_or_else(truncated)
    }

    #[inline(always)]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (array, rest) = self.rest.split_first_chunk().ok_or_else(truncated)?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline(always)]
    fn long(&mut self) -> Result<i64, DecodeError> {
        read_long(|| self.array().map(|[byte]| byte))
    }

    fn bytes(&mut self) -> Result<&'a [u8], DecodeError> {
        let length = usize::try_from(self.long()?).map_err(|_| truncated())?;
        self.take(length)
    }

    fn text(&mut self) -> Result<&'a str, DecodeError> {
        str::from_utf8(self.bytes()?).map_err(|_| malformed("a string is not UTF-8"))
    }
}
