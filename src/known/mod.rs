//! The operator's list of known variables, whose alerts are marked as known.

mod angle;
mod list;

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::engine::Alert;
use crate::series::Position;
use list::Variable;

/// The `known` section of the config.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct KnownSettings {
    /// Tables of ids, positions or both.
    pub files: Vec<PathBuf>,
    /// How far from a listed position an object may be.
    pub radius_arcsec: f64,
}

impl Default for KnownSettings {
    fn default() -> Self {
        Self {
            files: Vec::new(),
            radius_arcsec: 2.0,
        }
    }
}

/// Why there is no list to use.
#[derive(Debug, thiserror::Error)]
pub enum KnownListError {
    #[error("known.radius_arcsec must be from 0 to 3600")]
    Radius,
    #[error("cannot use the list of known variables {}: {problem}", path.display())]
    List { path: PathBuf, problem: String },
}

impl KnownSettings {
    /// Checks the settings, without reading the files.
    ///
    /// # Errors
    /// If the radius is out of range.
    pub fn validate(&self) -> Result<(), KnownListError> {
        let is_valid = (0.0..=3600.0).contains(&self.radius_arcsec);
        is_valid.then_some(()).ok_or(KnownListError::Radius)
    }

    /// Reads the files. With none, the catalogue is empty.
    ///
    /// # Errors
    /// With the file and the line that cannot be read.
    pub fn load(&self) -> Result<Arc<KnownVariables>, KnownListError> {
        let mut variables = Vec::new();
        for path in &self.files {
            let before = variables.len();
            list::read(path, &mut variables).map_err(|error| KnownListError::List {
                path: path.clone(),
                problem: format!("{error:#}"),
            })?;
            let count = variables.len() - before;
            tracing::info!(file = %path.display(), count, "read the known variables");
        }
        Ok(Arc::new(KnownVariables::new(variables, self.radius_arcsec)))
    }
}

/// Known variables, to be found by id or by position.
#[derive(Debug, Default)]
pub struct KnownVariables {
    /// By declination, after those with no position.
    variables: Vec<Variable>,
    /// Indices of the variables, in the order of their ids.
    by_id: Vec<usize>,
    radius_degrees: f64,
}

impl KnownVariables {
    fn new(mut variables: Vec<Variable>, radius_arcsec: f64) -> Self {
        variables.sort_by(|a, b| declination(a).total_cmp(&declination(b)));
        let with_id = |index: &usize| !variables[*index].id.is_empty();
        let mut by_id: Vec<usize> = (0..variables.len()).filter(with_id).collect();
        by_id.sort_by_key(|&index| &variables[index].id);
        Self {
            variables,
            by_id,
            radius_degrees: radius_arcsec / 3600.0,
        }
    }

    /// The name of the variable with this id, or else of the nearest within the radius.
    pub fn name_of(&self, object_id: &str, position: Option<Position>) -> Option<String> {
        let variable = self.with_id(object_id).or_else(|| self.nearest(position?));
        variable.map(|variable| variable.name.to_string())
    }

    /// Says in the alert whether its object is listed, and as what.
    pub fn mark(&self, alert: &mut Alert) {
        let position = alert.ra.zip(alert.dec);
        let position = position.map(|(ra, dec)| Position { ra, dec });
        alert.known_as = self.name_of(&alert.object_id, position);
        alert.known = alert.known_as.is_some();
    }

    fn with_id(&self, id: &str) -> Option<&Variable> {
        let is_before = |&index: &usize| self.variables[index].id.as_str() < id;
        let index = self.by_id.get(self.by_id.partition_point(is_before))?;
        Some(&self.variables[*index]).filter(|variable| variable.id == id)
    }

    /// A strip of declination a few arcseconds wide holds about a hundred of ten million stars.
    fn nearest(&self, position: Position) -> Option<&Variable> {
        let radius = self.radius_degrees;
        let is_south = |variable: &Variable| declination(variable) < position.dec - radius;
        self.variables[self.variables.partition_point(is_south)..]
            .iter()
            .take_while(|variable| declination(variable) <= position.dec + radius)
            .filter_map(|variable| Some((angle::between(variable.position?, position), variable)))
            .filter(|(separation, _)| *separation <= radius)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, variable)| variable)
    }
}

fn declination(variable: &Variable) -> f64 {
    variable.position.map_or(f64::MIN, |position| position.dec)
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARCSEC: f64 = 1.0 / 3600.0;

    type ListRow<'a> = (&'a str, &'a str, Option<(f64, f64)>);

    fn catalogue(rows: &[ListRow]) -> KnownVariables {
        let variables = rows.iter().map(|&(id, name, position)| Variable {
            id: id.into(),
            name: name.into(),
            position: position.map(|(ra, dec)| Position { ra, dec }),
        });
        KnownVariables::new(variables.collect(), 2.0)
    }

    #[test]
    fn an_id_wins_over_a_position() {
        let known = catalogue(&[("b", "RR Lyr", None), ("", "Mira", Some((10.0, 5.0)))]);
        let there = Some(Position { ra: 10.0, dec: 5.0 });
        assert_eq!(known.name_of("b", there).unwrap(), "RR Lyr");
        assert_eq!(known.name_of("a", there).unwrap(), "Mira");
        assert_eq!(known.name_of("c", None), None);
        assert_eq!(known.name_of("", None), None);
    }

    #[test]
    fn the_nearest_within_the_radius_is_found_anywhere_on_the_sky() {
        let known = catalogue(&[
            ("", "south", Some((10.0, -ARCSEC))),
            ("", "north", Some((10.0, ARCSEC))),
            ("", "zero", Some((0.0, 60.0))),
            ("", "pole", Some((20.0, 90.0 - 0.5 * ARCSEC))),
        ]);
        let at = |ra, dec| known.name_of("x", Some(Position { ra, dec }));
        assert_eq!(at(10.0, 0.1 * ARCSEC).unwrap(), "north");
        assert_eq!(at(10.0, -2.9 * ARCSEC).unwrap(), "south");
        assert_eq!(at(10.0, -3.1 * ARCSEC), None);
        assert_eq!(at(360.0 - 3.9 * ARCSEC, 60.0).unwrap(), "zero");
        assert_eq!(at(360.0 - 4.1 * ARCSEC, 60.0), None);
        assert_eq!(at(200.0, 90.0 - ARCSEC).unwrap(), "pole");
        assert_eq!(at(f64::NAN, f64::NAN), None);
    }
}
