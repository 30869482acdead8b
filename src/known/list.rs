//! A table of known variables: ids, positions or both, and perhaps names.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use compact_str::CompactString;

use super::angle;
use crate::formats::read_cells;
use crate::series::Position;

// The titles of each column, the likeliest first, in lower case and with only letters and digits.
const ID: &[&str] = &["objectid", "ztfid", "diaobjectid", "oid", "id", "sourceid"];
const NAME: &[&str] = &["name", "knownas", "mainid", "designation"];
const RA: &[&str] = &["ra", "radeg", "raj2000", "raicrs", "ra2000", "meanra"];
const DEC: &[&str] = &[
    "dec", "decdeg", "dedeg", "dej2000", "decj2000", "deicrs", "dec2000", "meandec", "decl", "de",
];

/// One row of a list.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Variable {
    /// Empty if it is listed only by position.
    pub id: CompactString,
    pub name: CompactString,
    pub position: Option<Position>,
}

struct Columns {
    id: Option<usize>,
    name: Option<usize>,
    position: Option<(usize, usize)>,
}

/// Adds the file's rows to `variables`.
pub(super) fn read(path: &Path, variables: &mut Vec<Variable>) -> anyhow::Result<()> {
    let mut columns = None;
    read_cells(path, |line, cells| {
        let mut read_row = || {
            let columns = match &columns {
                Some(columns) => columns,
                None => match Columns::titled(cells)? {
                    Some(titled) => {
                        columns = Some(titled);
                        return Ok(());
                    }
                    None => columns.insert(Columns::untitled(cells)?),
                },
            };
            if !columns.holds_units(cells) {
                variables.push(columns.variable(cells)?);
            }
            anyhow::Ok(())
        };
        read_row().with_context(|| format!("line {line}"))
    })
}

impl Columns {
    /// None if the cells are no titles.
    fn titled(cells: &[&str]) -> anyhow::Result<Option<Self>> {
        let plain = |cell: &&str| {
            cell.to_lowercase()
                .replace(|c| !char::is_alphanumeric(c), "")
        };
        let titles: Vec<String> = cells.iter().map(plain).collect();
        let find = |names: &[&str]| {
            let place = |name: &&str| titles.iter().position(|title| title == name);
            names.iter().find_map(place)
        };
        let position = match (find(RA), find(DEC)) {
            (Some(_), None) => bail!("there is a column `ra` but no `dec`"),
            (None, Some(_)) => bail!("there is a column `dec` but no `ra`"),
            (ra, dec) => ra.zip(dec),
        };
        let (id, name) = (find(ID), find(NAME));
        let columns = Self {
            id: id.or(name),
            name: name.or(id),
            position,
        };
        Ok((columns.id.is_some() || position.is_some()).then_some(columns))
    }

    fn untitled(cells: &[&str]) -> anyhow::Result<Self> {
        ensure!(
            cells.len() == 1,
            "a list is one id a line, or a table with columns titled `object_id`, or `ra` and `dec`"
        );
        Ok(Self {
            id: Some(0),
            name: Some(0),
            position: None,
        })
    }

    /// VizieR puts a row of units and a row of dashes under the titles.
    fn holds_units(&self, cells: &[&str]) -> bool {
        let is_unit = |column: usize| {
            cells.get(column).is_some_and(|cell| {
                let unit = cell.trim_matches(['"', '(', ')', '[', ']']);
                ["deg", "h:m:s", "d:m:s"].contains(&unit) || unit.starts_with("---")
            })
        };
        self.position
            .is_some_and(|(ra, dec)| is_unit(ra) && is_unit(dec))
    }

    fn variable(&self, cells: &[&str]) -> anyhow::Result<Variable> {
        let cell = |column: usize| cells.get(column).map_or("", |cell| cell.trim());
        let (id, name) = (self.id.map_or("", cell), self.name.map_or("", cell));
        let position = match self.position.map(|(ra, dec)| (cell(ra), cell(dec))) {
            None | Some(("", "")) => None,
            Some((ra, dec)) => Some(Position {
                ra: angle::right_ascension(ra)
                    .context("`ra` must be from 0 to 360 degrees, or hh:mm:ss")?,
                dec: angle::declination(dec)
                    .context("`dec` must be from -90 to 90 degrees, or dd:mm:ss")?,
            }),
        };
        let name = match (name, id, position) {
            (_, "", None) => bail!("the row has neither an id nor a position"),
            ("", "", Some(Position { ra, dec })) => format!("{ra:.5} {dec:+.5}").into(),
            ("", id, _) => id.into(),
            (name, ..) => name.into(),
        };
        Ok(Variable {
            id: id.into(),
            name,
            position,
        })
    }
}
