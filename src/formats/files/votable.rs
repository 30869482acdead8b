//! The tables of a VOTable (IVOA VOTable 1.4), as TABLEDATA, BINARY or BINARY2.
//!
//! The `votable` crate is not used: it brings in two more parsers of XML and YAML, and TOML.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use roxmltree::{Document, Node, ParsingOptions};

use super::binary::CellType;
use super::origin::Origin;
use super::pass::{Pass, ReadError};
use super::table::{self, MAX_COLUMNS};
use crate::formats::datum::{Datum, MAX_VALUES};
use crate::formats::outcome::{DecodeError, excerpt};
use crate::formats::plain::{ColumnInfo, Layout, MJD_ZERO, Sample, TableSchema, position};
use crate::series::TimeFrame;

/// A node of XML takes some 100 bytes of memory.
const MAX_NODES: u32 = 10_000_000;

fn invalid(problem: impl std::fmt::Display) -> ReadError {
    ReadError::Unreadable(format!("it is not a valid VOTable: {problem}"))
}

fn children<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

/// The parser calls itself for each level, so the depth is checked before it starts.
fn is_deeper_than(xml: &str, limit: usize) -> bool {
    let (mut depth, mut rest) = (0_usize, xml);
    while let Some((_, tag)) = rest.split_once('<') {
        let closers = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((_, closer)) = closers
            .into_iter()
            .find(|(opener, _)| tag.starts_with(opener))
        {
            rest = tag.split_once(closer).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let end = tag.find(|letter: char| {
            match quote {
                None if matches!(letter, '"' | '\'') => quote = Some(letter),
                Some(open) if letter == open => quote = None,
                _ => {}
            }
            letter == '>' && quote.is_none()
        });
        let (inside, after) = tag.split_at(end.unwrap_or(tag.len()));
        if inside.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !inside.ends_with('/') && !inside.starts_with('!') {
            depth += 1;
        }
        if depth > limit {
            return true;
        }
        rest = after;
    }
    false
}

/// Every table that is a light curve is read, since a service may give one for each band or object.
pub(super) fn read(pass: &mut Pass, origin: &Origin, xml: &str) -> Result<(), ReadError> {
    let max_depth = pass.settings.limits.max_depth;
    if !xml.contains("VOTABLE") {
        return Err(ReadError::NotData(
            "it is XML, but not a VOTable".to_owned(),
        ));
    } else if xml.contains("<!ENTITY") {
        return Err(invalid("it defines entities"));
    } else if is_deeper_than(xml, max_depth) {
        return Err(
            DecodeError::over_limit("it", max_depth, "levels of nesting", "max_depth").into(),
        );
    }
    let options = ParsingOptions {
        allow_dtd: true,
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(xml, options).map_err(invalid)?;
    let named = |name: &'static str| {
        document
            .descendants()
            .filter(move |node| node.tag_name().name() == name)
    };
    let time_systems: Vec<_> = named("TIMESYS").take(MAX_COLUMNS).collect();
    let (mut has_read, mut first_cause) = (false, None);
    for table in named("TABLE").filter(|table| children(*table, "DATA").next().is_some()) {
        let fields: Vec<_> = children(table, "FIELD").collect();
        if fields.len() > MAX_COLUMNS {
            return Err(invalid(format_args!(
                "a table has more than {MAX_COLUMNS} columns"
            )));
        }
        let schema = schema(table, &fields, &time_systems);
        match Layout::new(&schema, Sample::default(), pass.settings) {
            Ok(_) => {
                let fields = fields
                    .into_iter()
                    .map(VoField::new)
                    .collect::<Result<Vec<_>, _>>()?;
                read_rows(pass, origin, table, &schema, &fields)?;
                has_read = true;
            }
            Err(cause) => first_cause = first_cause.or(Some(cause)),
        }
    }
    match has_read {
        true => Ok(()),
        false => {
            Err(ReadError::NotData(first_cause.unwrap_or_else(|| {
                "it is a VOTable with no data".to_owned()
            })))
        }
    }
}

fn schema<'a>(
    table: Node<'a, 'a>,
    fields: &[Node<'a, 'a>],
    time_systems: &[Node<'a, 'a>],
) -> TableSchema {
    let column = |field: &Node<'a, 'a>| {
        let attribute = |name| field.attribute(name).unwrap_or_default().to_owned();
        let system = match (field.attribute("ref"), time_systems) {
            (None, [only]) => Some(only),
            (id, _) => time_systems
                .iter()
                .find(|system| id.is_some() && system.attribute("ID") == id),
        };
        let description = children(*field, "DESCRIPTION")
            .next()
            .and_then(|node| node.text());
        ColumnInfo {
            title: field
                .attribute("name")
                .map_or_else(|| attribute("ID"), str::to_owned),
            unit: attribute("unit"),
            ucd: attribute("ucd"),
            description: description.unwrap_or_default().to_owned(),
            time_origin: system.and_then(|system| match system.attribute("timeorigin")? {
                "MJD-origin" => Some(MJD_ZERO),
                "JD-origin" => Some(0.0),
                number => number
                    .parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite()),
            }),
            time_frame: system.map(|system| match system.attribute("refposition") {
                Some("BARYCENTER" | "HELIOCENTER") => TimeFrame::Corrected,
                Some("TOPOCENTER" | "GEOCENTER") => TimeFrame::Topocentric,
                _ => TimeFrame::Unknown,
            }),
        }
    };
    // Parameters come before the tables of their resource, or inside their own.
    let before_tables = table
        .parent()
        .into_iter()
        .flat_map(|resource| resource.children().take(MAX_COLUMNS));
    let parameters: Vec<_> = (table.children().chain(before_tables))
        .filter(|node| node.tag_name().name() == "PARAM")
        .collect();
    let parameter = |names: &[&str], ucds: &[&str]| {
        let is_wanted = |node: &&Node| {
            let has = |key, wanted: &[&str]| {
                node.attribute(key)
                    .is_some_and(|value| wanted.iter().any(|each| value.eq_ignore_ascii_case(each)))
            };
            has("name", names) || has("ucd", ucds)
        };
        parameters
            .iter()
            .find(is_wanted)?
            .attribute("value")
            .map(str::trim)
            .filter(|value| !value.is_empty())
    };
    let degrees = |name, ucd| {
        parameter(&[name], &[ucd, &format!("{ucd};meta.main")])?
            .parse()
            .ok()
    };
    TableSchema {
        columns: fields.iter().map(column).collect(),
        object_id: parameter(&["source_id", "object", "target"], &["meta.id;meta.main"])
            .map(str::to_owned),
        position: position(degrees("ra", "pos.eq.ra"), degrees("dec", "pos.eq.dec")),
        band: parameter(&["filter", "band"], &["instr.bandpass"]).map(str::to_owned),
        ..TableSchema::default()
    }
}

struct VoField {
    cell_type: CellType,
    /// The number of items; or for an array whose length varies, the items in each unit of that length.
    count: usize,
    is_variable: bool,
    null: Option<i64>,
}

impl VoField {
    fn new(field: Node) -> Result<Self, ReadError> {
        let cell_type = match field.attribute("datatype").unwrap_or("char") {
            "boolean" => CellType::Logical,
            "bit" => CellType::Bit,
            "unsignedByte" => CellType::Byte,
            "short" => CellType::Short,
            "int" => CellType::Int,
            "long" => CellType::Long,
            "char" => CellType::Ascii,
            "unicodeChar" => CellType::Utf16,
            "float" => CellType::Float,
            "double" => CellType::Double,
            "floatComplex" => CellType::Opaque(8),
            "doubleComplex" => CellType::Opaque(16),
            other => {
                return Err(invalid(format_args!(
                    "{} is not a datatype",
                    excerpt(other)
                )));
            }
        };
        let size = field.attribute("arraysize").unwrap_or("1");
        let mut fixed = size.split('x').filter(|axis| !axis.ends_with('*'));
        let count = fixed.try_fold(1_usize, |count, axis| count.checked_mul(axis.parse().ok()?));
        let values = field
            .children()
            .find(|child| child.tag_name().name() == "VALUES");
        Ok(Self {
            cell_type,
            count: count
                .ok_or_else(|| invalid(format_args!("{} is not an arraysize", excerpt(size))))?,
            is_variable: size.ends_with('*'),
            null: values.and_then(|values| values.attribute("null")?.parse().ok()),
        })
    }

    fn is_list(&self) -> bool {
        self.is_variable || self.count != 1
    }

    fn parse(&self, text: &str) -> Datum<'static> {
        let item = |text: &str| match text.parse() {
            Ok(integer) if Some(integer) == self.null => Datum::Null,
            _ if self.cell_type == CellType::Ascii || self.cell_type == CellType::Utf16 => {
                Datum::Text(text.to_owned().into())
            }
            Ok(integer) => Datum::Integer(integer),
            Err(_) => text
                .parse()
                .map_or_else(|_| Datum::Text(text.to_owned().into()), Datum::Number),
        };
        match text.trim() {
            "" => Datum::Null,
            text if self.is_list() && self.cell_type == CellType::Bit => {
                let bits = text
                    .chars()
                    .filter(|bit| !bit.is_whitespace())
                    .take(MAX_VALUES);
                Datum::List(bits.map(|bit| Datum::Flag(bit == '1')).collect())
            }
            text if self.is_list() && !self.cell_type.is_one_value() => {
                Datum::List(text.split_whitespace().take(MAX_VALUES).map(item).collect())
            }
            text => item(text),
        }
    }

    /// Takes one cell off the stream. None if that is cut short, or has more `values` than are left.
    fn take(&self, stream: &mut &[u8], values: &mut usize) -> Option<Datum<'static>> {
        let mut count = self.count;
        if self.is_variable {
            let length = u32::from_be_bytes(stream.split_off(..4)?.try_into().ok()?);
            count = count.checked_mul(length as usize)?;
        }
        let bytes = stream.split_off(..self.cell_type.width(count)?)?;
        if !self.cell_type.is_one_value() {
            *values = values.checked_sub(count)?;
        }
        Some(
            self.cell_type
                .decode(bytes, self.is_list().then_some(count), |item| match item {
                    Datum::Integer(integer) if Some(integer) == self.null => Datum::Null,
                    item => item,
                }),
        )
    }
}

fn read_rows<'a>(
    pass: &mut Pass,
    origin: &Origin,
    table: Node<'a, 'a>,
    schema: &TableSchema,
    fields: &[VoField],
) -> Result<(), ReadError> {
    let data = children(table, "DATA").find_map(|data| data.first_element_child());
    let data = data.ok_or_else(|| invalid("its DATA is empty"))?;
    // In BINARY2 each row begins with a bit for each cell, which is set if the cell is null.
    let flag_bytes = match data.tag_name().name() {
        "TABLEDATA" => {
            let mut rows = children(data, "TR");
            let cell =
                |(cell, field): (Node, &VoField)| field.parse(cell.text().unwrap_or_default());
            return table::read(pass, origin, schema, || {
                Ok(rows
                    .next()
                    .map(|row| children(row, "TD").zip(fields).map(cell).collect()))
            });
        }
        "BINARY" => 0,
        "BINARY2" => fields.len().div_ceil(8),
        other => {
            return Err(ReadError::Unreadable(format!(
                "its rows are stored as {}, which Loopwatch does not read: save it as TABLEDATA or BINARY2",
                excerpt(other)
            )));
        }
    };
    let stream = children(data, "STREAM")
        .next()
        .filter(|stream| stream.attribute("href").is_none());
    let stream =
        stream.ok_or_else(|| ReadError::Unreadable("its rows are not in the file".to_owned()))?;
    let mut text = stream.text().unwrap_or_default().as_bytes().to_vec();
    text.retain(|byte| !byte.is_ascii_whitespace());
    let bytes = BASE64_STANDARD
        .decode(text)
        .map_err(|error| invalid(format_args!("its STREAM is not base64: {error}")))?;
    let (mut rest, mut number) = (bytes.as_slice(), 0);
    table::read(pass, origin, schema, || {
        if rest.is_empty() {
            return Ok(None);
        }
        number += 1;
        let (before, mut values) = (rest.len(), MAX_VALUES);
        let row = rest.split_off(..flag_bytes).and_then(|flags| {
            let is_null = |column: usize| {
                flags
                    .get(column / 8)
                    .is_some_and(|byte| byte & (0x80 >> (column % 8)) != 0)
            };
            let cells = fields.iter().enumerate().map(|(column, field)| {
                field
                    .take(&mut rest, &mut values)
                    .map(|cell| if is_null(column) { Datum::Null } else { cell })
            });
            cells.collect::<Option<Vec<_>>>()
        });
        let row = row.filter(|_| rest.len() < before);
        row.map(Some).ok_or_else(|| {
            invalid(format_args!(
                "row {number} is cut short, or has too many values"
            ))
        })
    })
}
