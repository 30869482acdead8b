//! The paper's embedding and score, for given embedding parameters.

use std::array::from_fn;
use std::cmp::Reverse;

use fastrand::Rng;

use super::binning::{Binning, Weighted};
use super::circles::{self, CIRCLES, Circles};
use super::evidence::MIN_VECTORS;
use super::{EmbeddingParameters, Loop, PhasedVectors};
use crate::sse::Scorer;
use crate::topology;

/// Landmarks are chosen from a sample of at most so many vectors for each. The farthest of
/// thousands of vectors would all be strays.
const VECTORS_PER_LANDMARK: usize = 2;

/// A vector: its first bin, and its place in the embedding.
type VectorIndex = (usize, usize);

/// Buffers for one score after another.
#[derive(Debug, Default)]
pub(super) struct Embedder {
    lattice: Binning,
    means: Vec<f64>,
    embedding: topology::Cloud,
    rows: Vec<VectorIndex>,
    sample: topology::Cloud,
    scorer: Scorer,
}

impl Embedder {
    pub fn score(
        &mut self,
        times: &[f64],
        series: &Weighted,
        parameters: EmbeddingParameters,
    ) -> Loop {
        if !parameters.is_valid() {
            return Loop::default();
        }
        self.lattice.bin(
            times,
            parameters.spacing,
            parameters.delay(),
            parameters.dimension(),
        );
        self.lattice
            .average(&series.values, &series.weights, &mut self.means);
        // The delay is already in the lattice, whose subsequences interleave.
        self.lattice.subsequences().embed_into(
            &self.means,
            parameters.dimension(),
            1,
            &mut self.embedding,
        );
        let vectors = self.embedding.len().min(parameters.max_vectors());
        self.draw_sample(vectors, VECTORS_PER_LANDMARK * parameters.landmarks());
        let found = self.scorer.score(&self.sample, parameters.landmarks());
        Loop {
            score: (found.vectors >= MIN_VECTORS).then_some(found.score),
            vectors,
        }
    }

    /// What the last call of [`Embedder::score`] saw, if it gave a score.
    pub fn cloud(&self) -> PhasedVectors {
        let circles = Circles::of(self.sample.dimension());
        let shares = self.sample.points().map(|vector| circles.shares(vector));
        let totals = shares.fold([0.0; CIRCLES], |sums, shares| {
            from_fn(|circle| sums[circle] + shares[circle])
        });
        let circle = circles::best(&totals);
        let phase = |vector| circles.place(vector, circle).angle.rem_euclid(1.0);
        PhasedVectors {
            dimension: self.sample.dimension(),
            coordinates: self.sample.coordinates().to_vec(),
            phases: self.sample.points().map(phase).collect(),
        }
    }

    /// Takes up to `count` of the `newest` vectors, in time order.
    fn draw_sample(&mut self, newest: usize, count: usize) {
        let dimension = self.embedding.dimension();
        let rows = self.lattice.subsequences().rows(dimension, 1);
        self.rows.clear();
        self.rows.extend(rows.flat_map(|row| row.take(1)).zip(0..));
        keep_least(&mut self.rows, newest, Reverse);
        // By a hash, because any stride would resonate with some period.
        keep_least(&mut self.rows, count, |bin| {
            Rng::with_seed(bin as u64).u64(..)
        });
        self.rows.sort_unstable();
        let mut sample = self.sample.refill(dimension);
        for &(_, row) in &self.rows {
            sample.extend_from_slice(self.embedding.point(row));
        }
    }
}

/// Keeps the `count` rows whose first bins have the least keys.
fn keep_least<K: Ord>(rows: &mut Vec<VectorIndex>, count: usize, key: impl Fn(usize) -> K) {
    if rows.len() > count {
        rows.select_nth_unstable_by_key(count, |&(bin, _)| key(bin));
        rows.truncate(count);
    }
}
