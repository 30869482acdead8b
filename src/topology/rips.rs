//! The exact Vietoris-Rips diagram of a cloud.

use std::collections::HashSet;

use super::distance_matrix::DistanceMatrix;
use super::edges::EdgeSorter;
use super::sweep::{Filtration, Sweep};
use super::{Bar, Cloud, Diagram, MAX_POINTS, TopologyError};

/// The exact H0 and H1 of a cloud's Vietoris-Rips filtration, in double precision.
///
/// Time and memory grow about as the square of the number of points.
///
/// ```
/// use loopwatch::topology::{Bar, Cloud, diagram};
///
/// let square = Cloud::from_points([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])?;
/// assert_eq!(diagram(&square)?.h1, [Bar { birth: 1.0, death: 2f64.sqrt() }]);
/// # Ok::<(), loopwatch::topology::TopologyError>(())
/// ```
///
/// # Errors
/// If there are more than [`MAX_POINTS`] distinct points, the open loops outgrow 1 GiB, or a
/// distance that matters exceeds `f64::MAX`.
pub fn diagram(cloud: &Cloud) -> Result<Diagram, TopologyError> {
    let mut rips = Rips::default();
    rips.compute(&distinct(cloud))?;
    Ok(rips.diagram)
}

/// Repeated points change no diagram, but would cost time and count against the limit.
pub(super) fn distinct(cloud: &Cloud) -> Cloud {
    let bits: Vec<u64> = cloud.coordinates().iter().map(|x| x.to_bits()).collect();
    let mut seen = HashSet::with_capacity(cloud.len());
    let mut distinct = Cloud::default();
    let mut coordinates = distinct.refill(cloud.dimension());
    for (point, key) in cloud.points().zip(bits.chunks_exact(cloud.dimension())) {
        if seen.insert(key) {
            coordinates.extend_from_slice(point);
        }
    }
    drop(coordinates);
    distinct
}

/// The buffers behind [`diagram`]. Once they have grown, a diagram allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Rips {
    lengths: DistanceMatrix,
    sorter: EdgeSorter,
    sweep: Sweep,
    diagram: Diagram,
}

impl Rips {
    pub fn compute(&mut self, cloud: &Cloud) -> Result<&Diagram, TopologyError> {
        self.diagram.h0.clear();
        self.diagram.h1.clear();
        match cloud.len() {
            0 => return Ok(&self.diagram),
            points if points > MAX_POINTS => return Err(TopologyError::TooManyPoints { points }),
            _ => self.lengths.compute(cloud),
        }
        let lengths = &self.lengths;
        let enclosing_radius = lengths.enclosing_radius();
        if enclosing_radius.is_infinite() {
            return Err(TopologyError::Overflow);
        }
        let edges = self.sorter.sort(lengths, enclosing_radius);
        self.sweep
            .run(&Filtration { lengths, edges }, &mut self.diagram)?;
        self.diagram.h0.push(Bar {
            birth: 0.0,
            death: f64::INFINITY,
        });
        Ok(&self.diagram)
    }

    /// What `compute` last gave.
    pub fn diagram(&self) -> &Diagram {
        &self.diagram
    }
}
