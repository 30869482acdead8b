//! A finite set of points in Euclidean space.

use std::slice::ChunksExact;

use super::TopologyError;

/// Points of one dimension with finite coordinates, stored one after another.
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    dimension: usize,
    coordinates: Vec<f64>,
}

impl Default for Cloud {
    fn default() -> Self {
        Self {
            dimension: 1,
            coordinates: Vec::new(),
        }
    }
}

impl Cloud {
    /// Takes each run of `dimension` coordinates as a point.
    ///
    /// # Errors
    /// If the coordinates do not make whole points, or one is not finite.
    pub fn new(dimension: usize, coordinates: Vec<f64>) -> Result<Self, TopologyError> {
        if dimension == 0 || !coordinates.len().is_multiple_of(dimension) {
            return Err(TopologyError::Shape {
                coordinates: coordinates.len(),
                dimension,
            });
        }
        match coordinates.iter().position(|x| !x.is_finite()) {
            Some(index) => Err(TopologyError::NotFinite {
                point: index / dimension,
            }),
            None => Ok(Self {
                dimension,
                coordinates,
            }),
        }
    }

    /// Collects arrays, vectors or slices of coordinates.
    ///
    /// # Errors
    /// If the points differ in dimension, or a coordinate is not finite.
    pub fn from_points<P: AsRef<[f64]>>(
        points: impl IntoIterator<Item = P>,
    ) -> Result<Self, TopologyError> {
        let mut first_dimension = None;
        let mut coordinates = Vec::new();
        for point in points {
            let point = point.as_ref();
            let dimension = *first_dimension.get_or_insert(point.len());
            if point.len() != dimension {
                return Err(TopologyError::MixedDimensions(dimension, point.len()));
            }
            coordinates.extend_from_slice(point);
        }
        Self::new(first_dimension.unwrap_or(1), coordinates)
    }

    /// The number of coordinates of each point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    /// Whether there is no point.
    pub fn is_empty(&self) -> bool {
        self.coordinates.is_empty()
    }

    /// The points, in order.
    pub fn points(&self) -> ChunksExact<'_, f64> {
        self.coordinates.chunks_exact(self.dimension)
    }

    #[inline]
    pub(crate) fn point(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.dimension..][..self.dimension]
    }

    #[inline]
    pub(crate) fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// Empties the cloud and lends its buffer, to be filled with whole, finite points.
    pub(crate) fn refill(&mut self, dimension: usize) -> &mut Vec<f64> {
        self.dimension = dimension.max(1);
        self.coordinates.clear();
        &mut self.coordinates
    }
}
