//! The edges of a filtration, shortest first.
//!
//! Two radix passes order the edges by a rounded length. The rounding is fine enough that few
//! edges share one, and those are then ordered by their exact lengths.

use super::distance_matrix::DistanceMatrix;

/// The rounded length in the high half, then the later and the earlier vertex in 16 bits each.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edge(u64);

impl Edge {
    /// The later vertex, then the earlier.
    #[inline(always)]
    pub fn ends(self) -> (usize, usize) {
        (
            usize::from((self.0 >> 16) as u16),
            usize::from(self.0 as u16),
        )
    }

    #[inline(always)]
    pub fn length(self, lengths: &DistanceMatrix) -> f64 {
        let (later, earlier) = self.ends();
        lengths.between(later, earlier)
    }

    #[inline(always)]
    fn rounded_length(self) -> usize {
        (self.0 >> 32) as usize
    }
}

/// Buffers for sorting edges.
#[derive(Debug, Default)]
pub(super) struct EdgeSorter {
    edges: Vec<Edge>,
    spare: Vec<Edge>,
    offsets: Vec<u32>,
}

impl EdgeSorter {
    /// The edges no longer than `limit`, by length and then by vertices.
    pub fn sort(&mut self, lengths: &DistanceMatrix, limit: f64) -> &[Edge] {
        let pairs = lengths.points() * lengths.points().saturating_sub(1) / 2;
        // Some 32 rounded lengths for each edge, until the counters would outgrow the cache.
        let digit_bits = (pairs.max(1).ilog2() / 2 + 3).min(13);
        self.edges.resize(pairs, Edge::default());
        self.spare.resize(pairs, Edge::default());
        let count = collect(lengths, limit, 2 * digit_bits, &mut self.edges);
        let (edges, spare) = (&mut self.edges[..count], &mut self.spare[..count]);
        radix_sort(edges, spare, digit_bits, &mut self.offsets);
        order_ties(edges, lengths);
        edges
    }
}

/// Writes the edges up to `limit`, their lengths rounded to `bits` bits, and counts them.
fn collect(lengths: &DistanceMatrix, limit: f64, bits: u32, edges: &mut [Edge]) -> usize {
    // Adding this leaves a small number's nearest integer in the low bits, faster than a cast.
    const ROUNDER: f64 = (1u64 << 52) as f64;
    let scale = (f64::from((1u32 << bits) - 1) / limit).min(f64::MAX);
    let mut count = 0;
    for later in 1..lengths.points() {
        for (ends, &length) in ((later as u64) << 16..).zip(lengths.row(later)) {
            edges[count] = Edge((length * scale + ROUNDER).to_bits() << 32 | ends);
            count += usize::from(length <= limit);
        }
    }
    count
}

fn radix_sort(edges: &mut [Edge], spare: &mut [Edge], digit_bits: u32, offsets: &mut Vec<u32>) {
    let digits = 1 << digit_bits;
    let low_digit = |edge: Edge| edge.rounded_length() & (digits - 1);
    let high_digit = |edge: Edge| edge.rounded_length() >> digit_bits;
    offsets.clear();
    offsets.resize(2 * digits, 0);
    let (low, high) = offsets.split_at_mut(digits);
    for &edge in &*edges {
        low[low_digit(edge)] += 1;
        high[high_digit(edge)] += 1;
    }
    scatter(edges, spare, low, low_digit);
    scatter(spare, edges, high, high_digit);
}

/// One stable pass of a counting sort, given the count of each digit.
#[inline(always)]
fn scatter(from: &[Edge], to: &mut [Edge], counts: &mut [u32], digit: impl Fn(Edge) -> usize) {
    let mut total = 0;
    for count in &mut *counts {
        total += std::mem::replace(count, total);
    }
    for &edge in from {
        let place = &mut counts[digit(edge)];
        to[*place as usize] = edge;
        *place += 1;
    }
}

fn order_ties(edges: &mut [Edge], lengths: &DistanceMatrix) {
    for tied in edges.chunk_by_mut(|a, b| a.rounded_length() == b.rounded_length()) {
        if tied.len() > 1 {
            tied.sort_unstable_by_key(|edge| (edge.length(lengths).to_bits(), edge.0));
        }
    }
}
