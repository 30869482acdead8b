//! Reads datums by a plan.

use super::binary::{decimal, malformed, read_long};
use super::layout::{RecordLayout, Step};
use super::plan::ReadPlan;
use super::primitive::skip_unions;
use super::schema::SchemaNode;
use crate::formats::InputLimits;
use crate::formats::datum::{Datum, ValueBudget};
use crate::formats::outcome::DecodeError;
use crate::formats::table::{Cell, Table};

/// Nulls and empty records take no bytes, so a few bytes could ask for endless work.
const STEPS_PER_BYTE: usize = 16;

/// The most cells that are allocated on the word of an array's length.
const MAX_RESERVED_CELLS: usize = 1 << 16;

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
        Ok(match self.resolve(node)? {
            SchemaNode::Boolean => Datum::Flag(self.array()? != [0]),
            SchemaNode::Long => Datum::Integer(self.long()?),
            SchemaNode::Float => Datum::Number(f32::from_le_bytes(self.array()?).into()),
            SchemaNode::Double => Datum::Number(f64::from_le_bytes(self.array()?)),
            SchemaNode::Text => Datum::Text(self.text()?.into()),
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
            SchemaNode::Record { layout, .. } => {
                self.budget.take(layout.names.len())?;
                // Filling slots is quicker than pushing, which builds each on the stack first.
                let names = layout.names.iter();
                let mut record: Vec<_> = names.map(|name| ((**name).into(), Datum::Null)).collect();
                self.record(layout, record.iter_mut().map(|(_, slot)| slot), depth)?;
                Datum::Record(record)
            }
            SchemaNode::Table(layout) => Datum::Table(Box::new(self.table(layout, depth)?)),
            other => self.skip(other, depth).map(|()| Datum::Null)?,
        })
    }

    fn table(&mut self, layout: &'a RecordLayout, depth: usize) -> Result<Table<'a>, DecodeError> {
        let (depth, width) = (self.budget.descend(depth)?, layout.names.len());
        let (mut cells, mut row_count) = (Vec::new(), 0);
        while let rows @ 1.. = self.block_length()? {
            cells.reserve(rows.saturating_mul(width).min(MAX_RESERVED_CELLS));
            for _ in 0..rows {
                self.budget.take_item(row_count)?;
                self.budget.take(width)?;
                let start = cells.len();
                cells.resize_with(start + width, || Cell::Null);
                self.record(layout, cells[start..].iter_mut(), depth)?;
                row_count += 1;
            }
        }
        Ok(Table {
            names: &layout.names,
            row_count,
            cells,
        })
    }

    /// Reads the fields that are kept into `slots`, or skips them too if there are no slots.
    #[inline(always)]
    fn record<'s, T: From<Cell<'a>> + From<Datum<'a>> + 's>(
        &mut self,
        layout: &RecordLayout,
        mut slots: impl Iterator<Item = &'s mut T>,
        depth: usize,
    ) -> Result<(), DecodeError> {
        let depth = self.budget.descend(depth)?;
        self.step(layout.field_count)?;
        // The shortcuts work on a copy, which can stay in registers.
        let mut rest = self.rest;
        for step in &layout.steps {
            let (node, to_skip) = match *step {
                Step::Keep { node, shortcut } => match slots.next() {
                    Some(slot) => {
                        if let Some((cell, after)) = shortcut.and_then(|field| field.read(rest)) {
                            (*slot, rest) = (cell.into(), after);
                        } else {
                            self.rest = rest;
                            *slot = self.read(node, depth)?.into();
                            rest = self.rest;
                        }
                        continue;
                    }
                    None => (node, 1),
                },
                Step::Skip { node, shortcut } => {
                    match shortcut.and_then(|field| field.skip(rest)) {
                        Some(after) => {
                            rest = after;
                            continue;
                        }
                        None => (node, 1),
                    }
                }
                Step::Jump(bytes) => {
                    rest = rest.get(bytes..).ok_or_else(truncated)?;
                    continue;
                }
                Step::JumpUnions {
                    node,
                    count,
                    widths,
                } => {
                    let (left, after) = skip_unions(rest, count, widths);
                    rest = after;
                    (node, left)
                }
            };
            for _ in 0..to_skip {
                self.rest = rest;
                self.skip_node(node, depth)?;
                rest = self.rest;
            }
        }
        self.rest = rest;
        Ok(())
    }

    fn skip_record(&mut self, layout: &RecordLayout, depth: usize) -> Result<(), DecodeError> {
        self.record(layout, std::iter::empty::<&mut Cell>(), depth)
    }

    #[inline(never)]
    fn skip_node(&mut self, node: usize, depth: usize) -> Result<(), DecodeError> {
        let node = self.resolve(node)?;
        self.skip(node, depth)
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
            SchemaNode::Record { layout, .. } => self.skip_record(layout, depth),
            SchemaNode::Table(layout) => {
                let depth = self.budget.descend(depth)?;
                self.blocks(|reader| reader.skip_record(layout, depth))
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
        while let count @ 1.. = self.block_length()? {
            (0..count).try_for_each(|_| item(self))?;
        }
        Ok(())
    }

    /// The number of items in the next block of an array or a map: none at its end.
    fn block_length(&mut self) -> Result<usize, DecodeError> {
        let count = self.long()?;
        if count < 0 {
            // The block's size in bytes follows.
            self.long()?;
        }
        let count = usize::try_from(count.unsigned_abs()).unwrap_or(usize::MAX);
        self.step(count).map(|()| count)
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
