//! The most promising peaks of a periodogram.

use super::nufft::BLOCK;
use super::periodogram::Grid;
use crate::period::evidence::prior::FrequencyPrior;
use crate::period::simd::{LANES, vectorised};

/// The frequencies of up to sixteen peaks, best first; the lanes left over repeat the best. They
/// are ranked by likelihood times prior, so of aliases that tie, the lowest comes first.
pub(crate) fn best_peaks(
    powers: &[f32],
    grid: Grid,
    prior: &FrequencyPrior,
    points: usize,
) -> [f64; LANES] {
    let half = points as f64 / 2.0;
    let mut best = [(f64::NEG_INFINITY, f64::NAN); LANES];
    let first = ((prior.lowest / grid.step) as usize).max(2) - 1;
    for start in (first..powers.len().saturating_sub(1)).step_by(BLOCK / 4) {
        let envelope = prior.log_envelope(grid.frequency(start));
        // A grid point can lie a little below the top of its peak.
        let least_power = |rank: f64| (-0.97 * libm::expm1((envelope - rank) / half)) as f32;
        let mut floor = least_power(best[LANES - 1].0);
        let end = (start + BLOCK / 4).min(powers.len() - 1);
        let mut index = start;
        while let Some(offset) = next_above(&powers[index..end], floor) {
            let top = index + offset;
            index = top + 1;
            let [before, power, after] =
                [top - 1, top, top + 1].map(|index| f64::from(powers[index]));
            if power <= before || power < after {
                continue;
            }
            let shift = (after - before) / (2.0 * (2.0 * power - before - after));
            let frequency = grid.frequency(top) + shift * grid.step;
            let height = (power + (after - before) * shift / 4.0).min(0.999);
            let rank = prior.log_density(frequency) - half * libm::log1p(-height);
            if let Some(place) = best.iter().position(|(other, _)| rank > *other) {
                best[place..].rotate_right(1);
                best[place] = (rank, frequency);
                floor = least_power(best[LANES - 1].0);
            }
        }
    }
    let fallback = if best[0].1.is_nan() {
        (prior.lowest * prior.highest).sqrt()
    } else {
        best[0].1
    };
    best.map(|(_, frequency)| {
        if frequency.is_nan() {
            fallback
        } else {
            frequency
        }
    })
}

vectorised! {
    fn next_above(powers: &[f32], floor: f32) -> Option<usize> {
        let is_low = |chunk: &&[f32]| !chunk.iter().fold(false, |any, power| any | (*power > floor));
        let skipped = powers.chunks_exact(32).take_while(is_low).count() * 32;
        powers[skipped..].iter().position(|power| *power > floor).map(|offset| skipped + offset)
    }
}
