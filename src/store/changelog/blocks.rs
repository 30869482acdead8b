//! Cuts a light curve into blocks, by content-defined chunking.
//!
//! Whether a block may begin at a point depends on a hash of that point's time, and not on its
//! index. A point that arrives late or is evicted therefore changes the blocks around it, and leaves
//! the others as they are. The cuts follow from the points alone, so no list of them is stored.

use std::ops::Range;

use crate::series::{Point, Window};

/// Time, value, error and channel, little-endian.
pub const POINT_BYTES: usize = 21;

// Blocks have 32 points on average, and a head about 20. Smaller blocks would make the head
// smaller, at the cost of more keys and of more records in a restore.
const MIN_BLOCK_POINTS: usize = 16;
const CUT_ONE_IN: u64 = 16;
const MAX_BLOCK_POINTS: usize = 96;

/// Names a block within its object: the time of its first point, in bytes that sort as times do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockId(pub(in crate::store) [u8; 8]);

/// The bytes of a number, which compare as [`f64::total_cmp`] does.
pub fn ordered_bits(number: f64) -> [u8; 8] {
    let bits = number.to_bits();
    let flipped = if bits >> 63 == 1 { u64::MAX } else { 1 << 63 };
    (bits ^ flipped).to_be_bytes()
}

/// A window's points as bytes, cut into blocks and a tail.
#[derive(Default)]
pub struct Blocks {
    bytes: Vec<u8>,
    /// In the order of their ids, each with its part of `bytes`.
    blocks: Vec<(BlockId, Range<usize>)>,
}

impl Blocks {
    pub fn cut(window: &Window) -> Self {
        let mut cut = Self {
            bytes: Vec::with_capacity(POINT_BYTES * window.len()),
            blocks: Vec::new(),
        };
        let (mut start, mut first_time, mut last_time) = (0, 0.0, 0.0);
        for &Point {
            time,
            value,
            error,
            channel,
        } in window.points()
        {
            let end = cut.bytes.len();
            let length = (end - start) / POINT_BYTES;
            // Points of one time stay together, so that no two blocks have the same id.
            if length >= MIN_BLOCK_POINTS
                && time != last_time
                && (length >= MAX_BLOCK_POINTS || is_cut_point(time))
            {
                cut.blocks
                    .push((BlockId(ordered_bits(first_time)), start..end));
                start = end;
            }
            if start == end {
                first_time = time;
            }
            last_time = time;
            cut.bytes.extend_from_slice(&time.to_le_bytes());
            cut.bytes.extend_from_slice(&value.to_le_bytes());
            cut.bytes.extend_from_slice(&error.to_le_bytes());
            cut.bytes.push(channel);
        }
        cut
    }

    /// The same points, all in the tail.
    pub fn uncut(mut self) -> Self {
        self.blocks.clear();
        self
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (BlockId, &[u8])> {
        let blocks = self.blocks.iter();
        blocks.map(|(id, range)| (*id, &self.bytes[range.clone()]))
    }

    pub fn ids(&self) -> Vec<BlockId> {
        self.iter().map(|(id, _)| id).collect()
    }

    pub fn get(&self, id: BlockId) -> Option<&[u8]> {
        let index = self
            .blocks
            .binary_search_by_key(&id, |block| block.0)
            .ok()?;
        Some(&self.bytes[self.blocks[index].1.clone()])
    }

    /// The points of all the blocks, and those after the last block.
    pub fn sealed_and_tail(&self) -> (&[u8], &[u8]) {
        let sealed = self.blocks.last().map_or(0, |(_, range)| range.end);
        self.bytes.split_at(sealed)
    }
}

/// The hash is the finaliser of SplitMix64, which also spreads times that are whole numbers.
fn is_cut_point(time: f64) -> bool {
    let mut hash = time.to_bits();
    hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (hash ^ (hash >> 31)).is_multiple_of(CUT_ONE_IN)
}

/// The points in some bytes. A remainder is ignored.
pub fn decode_points(bytes: &[u8]) -> impl Iterator<Item = Point> {
    fn field<const N: usize>(point: &[u8; POINT_BYTES], start: usize) -> [u8; N] {
        std::array::from_fn(|index| point[start + index])
    }
    bytes.as_chunks().0.iter().map(|point| Point {
        time: f64::from_le_bytes(field(point, 0)),
        value: f64::from_le_bytes(field(point, 8)),
        error: f32::from_le_bytes(field(point, 16)),
        channel: point[20],
    })
}
