//! Greedy (farthest-point) landmarks, which cap the cost of a diagram. The method is the maxmin
//! selection of de Silva and Carlsson (2004).

use std::hint::select_unpredictable;

use multiversion::multiversion;

use super::Cloud;
use super::distance_matrix::interleave;
use super::principal::centred;

const LANES: usize = 16;

/// Up to `count` points of a cloud: the first, then each time the farthest from those taken.
///
/// Their Hausdorff distance from the cloud is their covering radius, and their diagram is within
/// twice that of the cloud's.
pub fn landmarks(cloud: &Cloud, count: usize) -> Cloud {
    if cloud.len() <= count {
        return cloud.clone();
    }
    let mut scaled = Cloud::default();
    scaled.refill(cloud.dimension()).extend(centred(cloud).0);
    let mut landmarks = Landmarks::default();
    landmarks.choose(&scaled, count);
    landmarks.gather(cloud);
    landmarks.cloud
}

/// Buffers for choosing landmarks. The choice is made in single precision, so the coordinates must
/// be of order one; the landmarks themselves keep all their digits.
#[derive(Debug, Default)]
pub(crate) struct Landmarks {
    /// Blocks of `LANES` points, one coordinate after another.
    blocks: Vec<[f32; LANES]>,
    /// The bits of the squared distance from each point to its nearest landmark.
    nearest: Vec<[u32; LANES]>,
    newest: Vec<f32>,
    chosen: Vec<usize>,
    cloud: Cloud,
}

impl Landmarks {
    /// The whole cloud if it has no more than `count` points, or else that many landmarks.
    pub fn thin<'a>(&'a mut self, cloud: &'a Cloud, count: usize) -> &'a Cloud {
        if cloud.len() <= count {
            return cloud;
        }
        self.choose(cloud, count);
        self.gather(cloud);
        &self.cloud
    }

    fn gather(&mut self, cloud: &Cloud) {
        let mut coordinates = self.cloud.refill(cloud.dimension());
        for &index in &self.chosen {
            coordinates.extend_from_slice(cloud.point(index));
        }
    }

    /// Starts from the first point, and stops early once every point is at a landmark.
    fn choose(&mut self, cloud: &Cloud, count: usize) {
        interleave(cloud, &mut self.blocks, |x| x as f32);
        self.nearest.clear();
        self.nearest
            .resize(cloud.len().div_ceil(LANES), [u32::MAX; LANES]);
        self.chosen.clear();
        let mut next = (!cloud.is_empty()).then_some(0);
        while let Some(index) = next.filter(|_| self.chosen.len() < count) {
            self.chosen.push(index);
            self.newest.clear();
            self.newest
                .extend(cloud.point(index).iter().map(|&x| x as f32));
            next = farthest_after(&self.newest, &self.blocks, &mut self.nearest);
        }
    }
}

/// Takes in a new landmark, and finds the first of the points now farthest from all landmarks.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512vbmi2", "x86_64+avx2"))]
fn farthest_after(
    landmark: &[f32],
    blocks: &[[f32; LANES]],
    nearest: &mut [[u32; LANES]],
) -> Option<usize> {
    // Squares order as their bits do, and integer comparisons vectorise.
    let (mut greatest, mut places) = ([0; LANES], [0; LANES]);
    let blocks = blocks.chunks_exact(landmark.len()).zip(nearest);
    for (start, (block, nearest)) in (0u32..).step_by(LANES).zip(blocks) {
        let mut squares = [0.0; LANES];
        for (column, x) in block.iter().zip(landmark) {
            for lane in 0..LANES {
                squares[lane] += (column[lane] - x) * (column[lane] - x);
            }
        }
        for lane in 0..LANES {
            nearest[lane] = nearest[lane].min(squares[lane].to_bits());
            places[lane] = select_unpredictable(
                nearest[lane] > greatest[lane],
                start + lane as u32,
                places[lane],
            );
            greatest[lane] = greatest[lane].max(nearest[lane]);
        }
    }
    let farthest = greatest.into_iter().fold(0, u32::max);
    let places = (0..LANES)
        .map(|lane| select_unpredictable(greatest[lane] == farthest, places[lane], u32::MAX));
    (farthest > 0).then_some(places.fold(u32::MAX, u32::min) as usize)
}
