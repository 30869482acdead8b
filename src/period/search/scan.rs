//! The periodograms from which a search takes its proposals.

use super::periodogram::{Grid, Normalisation};
use super::{CurveSearch, MAX_THIRD_OVER_FIRST, PeriodSearch};
use crate::period::curve::Curve;
use crate::period::evidence::Candidate;
use crate::period::evidence::prior::MIN_CYCLES;
use crate::period::noise::WHITE_LANES;
use crate::period::simd::off_whole;

/// Grid points to a cycle over the span. A peak is then missed by at most 5% of its power.
const OVERSAMPLING: f64 = 4.0;
/// Keeps a sinusoid that is seen at nearly one phase from fitting anything with a huge amplitude.
const RIDGE: f32 = 0.02;
/// From so many nights on, the classical periodogram ranks the peaks well enough.
const NIGHTS_FOR_CLASSICAL: usize = 48;
/// A wave of at least so many cycles, which explains this share of the variance, is worth naming
/// as one that has been seen for too short a time.
const SLOW_WAVE: (f64, f32) = (1.5, 0.7);

/// What a scan has left in the search's buffers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scan {
    pub grid: Grid,
    /// Which of the periodograms are those of the prewhitened values and of the dips.
    pub(super) prewhitened: Option<usize>,
    pub(super) dips: Option<usize>,
    pub(super) longer_period_days: Option<f64>,
}

impl CurveSearch<'_> {
    /// Takes the periodogram of the curve. Where the noise is red, a second is taken of the
    /// prewhitened values, and where there are dips, a third of those.
    pub fn scan(&mut self) -> Scan {
        let PeriodSearch {
            likelihoods,
            periodogram,
            eclipses,
            powers,
            weights,
            series,
            ..
        } = self.buffers;
        let curve = self.curve;
        weights.clear();
        weights.extend(curve.variances.iter().copied().map(Curve::weight));
        let is_red = likelihoods.null_noise >= WHITE_LANES;
        if is_red {
            likelihoods
                .filter
                .solve_covariance(likelihoods.null_noise, &curve.values, series);
            series
                .iter_mut()
                .zip(&*weights)
                .for_each(|(value, weight)| *value /= weight);
        }
        let has_dips = eclipses.load(curve);
        let mut all: [&[f32]; 3] = [&curve.values; 3];
        let mut count = 1;
        for (wanted, values) in [(is_red, &series[..]), (has_dips, eclipses.marks())] {
            all[count] = values;
            count += usize::from(wanted);
        }
        let grid = grid_up_to(self.prior.highest, curve);
        let normalisation = Normalisation {
            ridge: RIDGE,
            exact_count: if curve.nights() < NIGHTS_FOR_CLASSICAL {
                grid.count
            } else {
                1
            },
        };
        periodogram.compute_with(
            &curve.times,
            weights,
            &all[..count],
            grid,
            normalisation,
            &mut powers[..count],
        );
        Scan {
            grid,
            prewhitened: is_red.then_some(1),
            dips: has_dips.then_some(count - 1),
            longer_period_days: slow_wave(&powers[0], grid),
        }
    }

    /// The powers of the last scan.
    pub fn powers(&self) -> &[f32] {
        &self.buffers.powers[0]
    }

    /// Whether the residuals in `series` hold a second pulsation mode, which makes cycles differ as
    /// a binary's two minima do. A binary's residuals peak at odd multiples of half the frequency.
    pub(super) fn has_second_mode(&mut self, candidate: &Candidate) -> bool {
        /// Another peak must be so much higher, since an alias of a binary's can be as high.
        const MARGIN: f32 = 1.2;
        let PeriodSearch {
            periodogram,
            powers,
            weights,
            series,
            ..
        } = self.buffers;
        let (curve, frequency) = (self.curve, candidate.frequency());
        weights.clear();
        weights.extend(curve.variances.iter().copied().map(Curve::weight));
        let grid = grid_up_to((1.7 * frequency).min(self.prior.highest), curve);
        periodogram.compute(
            &curve.times,
            weights,
            &[series],
            grid,
            RIDGE,
            &mut powers[2..],
        );
        let (mut binary, mut other) = ([0.0_f32; 2], 0.0_f32);
        // The two strongest modes of a pulsator are within a factor of 0.6 of each other.
        for (index, &power) in powers[2].iter().enumerate() {
            let ratio = grid.frequency(index) / frequency;
            if off_whole(ratio - 0.5).abs() * frequency < 1.5 * grid.step {
                let odd = &mut binary[usize::from(ratio > 1.0)];
                *odd = odd.max(power);
            } else if ratio > 0.6 {
                other = other.max(power);
            }
        }
        let [first, third] = binary;
        other > MARGIN * first.max(third) || third > MAX_THIRD_OVER_FIRST * first
    }
}

fn grid_up_to(highest: f64, curve: &Curve) -> Grid {
    let step = 1.0 / (OVERSAMPLING * curve.span());
    Grid {
        step,
        count: (highest / step) as usize + 2,
    }
}

/// The period of the highest peak among too few cycles, if it dominates the curve.
fn slow_wave(powers: &[f32], grid: Grid) -> Option<f64> {
    let index_of = |cycles: f64| (cycles * OVERSAMPLING) as usize - 1;
    let slow = powers.iter().enumerate().take(index_of(MIN_CYCLES) + 1);
    let (top, &power) = slow.max_by(|a, b| a.1.total_cmp(b.1))?;
    let is_peak = (index_of(SLOW_WAVE.0)..index_of(MIN_CYCLES)).contains(&top);
    (is_peak && power > SLOW_WAVE.1).then(|| grid.frequency(top).recip())
}
