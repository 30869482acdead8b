//! A finite set of points in Euclidean space.

use std::ops::{Deref, DerefMut};
use std::slice::ChunksExact;

use ndarray::{Array2, ArrayView2};

use super::TopologyError;

/// Points of one dimension with finite coordinates: the rows of an [`ndarray`] matrix.
///
/// ```
/// use loopwatch::ndarray::{Array2, array};
/// use loopwatch::topology::Cloud;
///
/// let cloud = Cloud::try_from(array![[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]])?;
/// assert_eq!((cloud.len(), cloud.dimension()), (3, 2));
/// assert_eq!(cloud.view().column(1).sum(), 9.0);
/// assert_eq!(Array2::from(cloud).dim(), (3, 2));
/// # Ok::<(), loopwatch::topology::TopologyError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    /// Contiguous and in row-major order, with at least one column.
    matrix: Array2<f64>,
}

impl Default for Cloud {
    fn default() -> Self {
        Self {
            matrix: matrix(1, Vec::new()),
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
                matrix: matrix(dimension, coordinates),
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
        self.matrix.ncols()
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.matrix.nrows()
    }

    /// Whether there is no point.
    pub fn is_empty(&self) -> bool {
        self.matrix.is_empty()
    }

    /// The points, in order.
    pub fn points(&self) -> ChunksExact<'_, f64> {
        self.coordinates().chunks_exact(self.dimension())
    }

    /// The cloud as a matrix with one row for each point.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.matrix.view()
    }

    #[inline]
    pub(crate) fn point(&self, index: usize) -> &[f64] {
        &self.coordinates()[index * self.dimension()..][..self.dimension()]
    }

    #[inline]
    pub(crate) fn coordinates(&self) -> &[f64] {
        self.matrix.as_slice().expect("a cloud is row-major")
    }

    /// Empties the cloud and lends its buffer, to be filled with whole, finite points. The buffer
    /// keeps its capacity, so a cloud that is refilled does not allocate.
    pub(crate) fn refill(&mut self, dimension: usize) -> CloudBuffer<'_> {
        let (mut coordinates, _) = std::mem::take(self).matrix.into_raw_vec_and_offset();
        coordinates.clear();
        CloudBuffer {
            cloud: self,
            dimension: dimension.max(1),
            coordinates,
        }
    }
}

/// The matrix of whole points of a positive `dimension`.
fn matrix(dimension: usize, coordinates: Vec<f64>) -> Array2<f64> {
    // An axis cannot be longer than this. Only a cloud with no points can ask for more.
    let dimension = dimension.min(isize::MAX as usize);
    Array2::from_shape_vec((coordinates.len() / dimension, dimension), coordinates)
        .expect("the coordinates make whole points")
}

/// Takes each row as a point, in any memory layout. It fails as [`Cloud::new`] does.
impl TryFrom<ArrayView2<'_, f64>> for Cloud {
    type Error = TopologyError;

    fn try_from(points: ArrayView2<'_, f64>) -> Result<Self, TopologyError> {
        Self::new(points.ncols(), points.iter().copied().collect())
    }
}

/// Takes each row as a point, in any memory layout. It fails as [`Cloud::new`] does.
impl TryFrom<Array2<f64>> for Cloud {
    type Error = TopologyError;

    fn try_from(points: Array2<f64>) -> Result<Self, TopologyError> {
        points.view().try_into()
    }
}

impl From<Cloud> for Array2<f64> {
    fn from(cloud: Cloud) -> Self {
        cloud.matrix
    }
}

/// The coordinates of a cloud that is being refilled. Dropping this puts them into the cloud.
pub(crate) struct CloudBuffer<'a> {
    cloud: &'a mut Cloud,
    dimension: usize,
    coordinates: Vec<f64>,
}

impl Deref for CloudBuffer<'_> {
    type Target = Vec<f64>;

    fn deref(&self) -> &Vec<f64> {
        &self.coordinates
    }
}

impl DerefMut for CloudBuffer<'_> {
    fn deref_mut(&mut self) -> &mut Vec<f64> {
        &mut self.coordinates
    }
}

impl Drop for CloudBuffer<'_> {
    fn drop(&mut self) {
        let mut coordinates = std::mem::take(&mut self.coordinates);
        // A panic may have left half a point, and a second one here would abort the process.
        coordinates.truncate(coordinates.len() - coordinates.len() % self.dimension);
        self.cloud.matrix = matrix(self.dimension, coordinates);
    }
}
