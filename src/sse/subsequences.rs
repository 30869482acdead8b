//! The time lattice: uniformly spaced subsequences, and their stacked delay embedding.
//!
//! Each point is linked to the point nearest to one spacing later. Where several points have the
//! same successor, the one that ends the longest chain keeps it, and the others are linked to the
//! nearest point that has no predecessor. With no tolerance there are no such conflicts,
//! and the chains are exactly the maximal arithmetic
//! progressions, interleaved ones included.

use std::cmp::Reverse;
use std::ops::Range;

use crate::topology::Cloud;

/// Disjoint, uniformly spaced subsequences of a series, as indices of its points.
#[derive(Debug, Clone, Default)]
pub struct Subsequences {
    /// The members of one subsequence after another.
    indices: Vec<usize>,
    /// Where each subsequence lies in `indices`.
    spans: Vec<Range<usize>>,
    /// The points in no subsequence yet, in order of time.
    free: Vec<Link>,
}

/// A point in a chain. `previous` and `next` are places in the list of free points.
#[derive(Debug, Clone, Copy)]
struct Link {
    index: usize,
    time: f64,
    previous: Option<u32>,
    next: Option<u32>,
    /// The length of the chain that ends here.
    length: u32,
    taken: bool,
}

impl Subsequences {
    /// The number of subsequences.
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// Whether there is no subsequence.
    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// Each subsequence's indices in order of time: by spacing, and within that longest first.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.spans.iter().map(|span| &self.indices[span.clone()])
    }

    /// Cuts finite, ascending `times` into subsequences of at least `min_length` points, whose steps
    /// are within `tolerance` of a spacing. Each spacing gets the points that those before it left.
    pub(crate) fn cut(
        &mut self,
        times: &[f64],
        spacings: &[f64],
        tolerance: f64,
        min_length: usize,
    ) {
        self.indices.clear();
        self.spans.clear();
        self.free.clear();
        self.free
            .extend(times.iter().enumerate().map(|(index, &time)| Link {
                index,
                time,
                previous: None,
                next: None,
                length: 1,
                taken: false,
            }));
        for &spacing in spacings {
            link(&mut self.free, spacing, tolerance, link_to_nearest);
            link(&mut self.free, spacing, tolerance, link_to_unreached);
            self.take_chains(min_length);
        }
    }

    /// Moves the chains that are long enough out of the free points, and unlinks the rest.
    fn take_chains(&mut self, min_length: usize) {
        let first_span = self.spans.len();
        for head in 0..self.free.len() {
            if self.free[head].previous.is_some() {
                continue;
            }
            let start = self.indices.len();
            let next = |&place: &usize| self.free[place].next.map(|next| next as usize);
            self.indices.extend(std::iter::successors(Some(head), next));
            if self.indices.len() - start < min_length {
                self.indices.truncate(start);
                continue;
            }
            for member in &mut self.indices[start..] {
                self.free[*member].taken = true;
                *member = self.free[*member].index;
            }
            self.spans.push(start..self.indices.len());
        }
        self.spans[first_span..].sort_unstable_by_key(|span| (Reverse(span.len()), span.start));
        self.free.retain_mut(|link| {
            (link.previous, link.next, link.length) = (None, None, 1);
            !link.taken
        });
    }

    /// For each vector of the embedding, the indices of its coordinates. A subsequence of `n` points
    /// gives `n - (dimension - 1) delay` vectors.
    pub(crate) fn rows(
        &self,
        dimension: usize,
        delay: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        let window = dimension
            .saturating_sub(1)
            .saturating_mul(delay)
            .saturating_add(1);
        self.iter()
            .flat_map(move |members| members.windows(window))
            .map(move |window| window.iter().copied().step_by(delay.max(1)))
    }

    /// Replaces `vectors` with the stacked embedding of finite `values`, one for each time that was
    /// cut. `dimension` and `delay` must be positive.
    pub(crate) fn embed_into(
        &self,
        values: &[f64],
        dimension: usize,
        delay: usize,
        vectors: &mut Cloud,
    ) {
        let mut coordinates = vectors.refill(dimension);
        for row in self.rows(dimension, delay) {
            coordinates.extend(row.map(|index| values[index]));
        }
    }
}

/// Offers each point that has no successor yet the places of its possible successors, and the time
/// that the ideal one would have.
fn link(
    links: &mut [Link],
    spacing: f64,
    tolerance: f64,
    choose: impl Fn(&mut [Link], usize, Range<usize>, f64),
) {
    let (mut start, mut end) = (0, 0);
    for place in 0..links.len() {
        let time = links[place].time;
        let too_early = |link: &Link| link.time <= time || link.time - time < spacing - tolerance;
        let early_enough = |link: &Link| link.time - time <= spacing + tolerance;
        start += links[start..]
            .iter()
            .take_while(|link| too_early(link))
            .count();
        end += links[end..]
            .iter()
            .take_while(|link| early_enough(link))
            .count();
        if start < end && links[place].next.is_none() {
            choose(links, place, start..end, time + spacing);
        }
    }
}

fn link_to_nearest(links: &mut [Link], place: usize, candidates: Range<usize>, ideal: f64) {
    let Some(next) = nearest(links, candidates, ideal, |_| true) else {
        return;
    };
    if let Some(predecessor) = links[next].previous.map(|predecessor| predecessor as usize) {
        let priority = |link: Link| {
            (
                link.length,
                -(link.time - links[place].time + ideal - links[next].time).abs(),
            )
        };
        if priority(links[predecessor]) >= priority(links[place]) {
            return;
        }
        links[predecessor].next = None;
    }
    join(links, place, next);
}

fn link_to_unreached(links: &mut [Link], place: usize, candidates: Range<usize>, ideal: f64) {
    if let Some(next) = nearest(links, candidates, ideal, |link| link.previous.is_none()) {
        join(links, place, next);
    }
}

/// The eligible candidate nearest to the ideal time; the earlier of two that are equally near.
fn nearest(
    links: &[Link],
    candidates: Range<usize>,
    ideal: f64,
    eligible: impl Fn(&Link) -> bool,
) -> Option<usize> {
    let split =
        candidates.start + links[candidates.clone()].partition_point(|link| link.time < ideal);
    let before = (candidates.start..split).rfind(|&place| eligible(&links[place]));
    let after = (split..candidates.end).find(|&place| eligible(&links[place]));
    match (before, after) {
        (Some(early), Some(late)) if links[late].time - ideal < ideal - links[early].time => after,
        _ => before.or(after),
    }
}

fn join(links: &mut [Link], place: usize, next: usize) {
    links[place].next = Some(next as u32);
    links[next].previous = Some(place as u32);
    links[next].length = links[place].length + 1;
}
