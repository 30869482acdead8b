//! The periodic curve that a candidate stands for.

use super::fit::{Coefficients, HARMONICS, MAX_MEANS};
use crate::period::simd::{F32x16, LANES, off_whole, vectorised};

/// A dip of Gaussian profile at phase zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Dip {
    /// Its standard deviation, in cycles.
    pub width: f32,
    /// Its signed height in even and in odd cycles.
    pub depths: [f32; 2],
    /// The log Bayes factor for those two being different.
    pub asymmetry: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Waveform {
    /// Cosine and sine of each harmonic, fitted to the clipped values.
    Harmonics([f32; 2 * HARMONICS]),
    /// Fitted to the unclipped values.
    Eclipse(Dip),
}

/// A periodic curve on the scale of the light curve that it was fitted to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PeriodicModel {
    pub frequency: f64,
    /// A time of phase zero.
    pub epoch: f64,
    pub shape: Waveform,
    pub(crate) means: [f32; MAX_MEANS],
}

/// The phase and value of a curve's top or bottom.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extreme {
    pub phase: f64,
    pub value: f32,
}

impl PeriodicModel {
    pub(crate) fn of_harmonics(frequency: f64, epoch: f64, coefficients: Coefficients) -> Self {
        Self {
            frequency,
            epoch,
            shape: Waveform::Harmonics(coefficients.waves),
            means: coefficients.means,
        }
    }

    pub fn mean(&self, group: u8) -> f32 {
        self.means.get(usize::from(group)).copied().unwrap_or(0.0)
    }

    /// The cycles from the epoch to `time`.
    pub fn cycles(&self, time: f64) -> f64 {
        (time - self.epoch) * self.frequency
    }

    /// The signal's standard deviation over a cycle.
    pub fn deviation(&self) -> f32 {
        match self.shape {
            Waveform::Harmonics(waves) => {
                (waves.iter().map(|wave| wave * wave).sum::<f32>() / 2.0).sqrt()
            }
            Waveform::Eclipse(dip) => {
                dip.depths[0].abs().max(dip.depths[1].abs()) * (1.77 * dip.width).sqrt()
            }
        }
    }

    /// The squared amplitude of each harmonic; zeros for an eclipse.
    pub(crate) fn harmonic_powers(&self) -> [f32; HARMONICS] {
        match self.shape {
            Waveform::Harmonics(waves) => {
                std::array::from_fn(|index| waves[2 * index].powi(2) + waves[2 * index + 1].powi(2))
            }
            Waveform::Eclipse(_) => [0.0; HARMONICS],
        }
    }

    /// The harmonic above the first that, with its own multiples, holds `share` of the variance.
    pub(crate) fn dominant_harmonic(&self, share: f32) -> Option<usize> {
        let powers = self.harmonic_powers();
        let power = |harmonic: usize| powers[harmonic - 1];
        let multiples = |first: usize| (first..=HARMONICS).step_by(first).map(power).sum::<f32>();
        (2..=HARMONICS).rfind(|&harmonic| multiples(harmonic) > share * multiples(1))
    }

    /// Whether nearly all the variance is at twice the frequency.
    pub fn is_second_harmonic(&self) -> bool {
        self.dominant_harmonic(0.8) == Some(2)
    }

    /// The signal, without the means, at one time.
    pub fn value_at(&self, time: f64) -> f32 {
        evaluate(&self.shape, &[self.cycles(time); LANES]).0[0]
    }

    /// The signal, without the means, at each number of cycles from the epoch.
    pub fn evaluate(&self, cycles: impl Iterator<Item = f64>, signal: &mut Vec<f32>) {
        signal.clear();
        let (mut batch, mut filled) = ([0.0; LANES], 0);
        for cycle in cycles {
            batch[filled] = cycle;
            filled = (filled + 1) % LANES;
            if filled == 0 {
                signal.extend(evaluate(&self.shape, &batch).0);
            }
        }
        signal.extend(&evaluate(&self.shape, &batch).0[..filled]);
    }

    /// The lowest and the highest place, within one cycle of the epoch; two for an eclipse.
    pub fn extremes(&self) -> [Extreme; 2] {
        if let Waveform::Eclipse(Dip { depths, .. }) = self.shape {
            let deeper = usize::from(depths[1].abs() > depths[0].abs());
            let dip = Extreme {
                phase: deeper as f64,
                value: depths[deeper],
            };
            let level = Extreme {
                phase: dip.phase + 0.5,
                value: 0.0,
            };
            return if dip.value < 0.0 {
                [dip, level]
            } else {
                [level, dip]
            };
        }
        let grid = |centre: f64, width: f64| -> [f64; LANES] {
            std::array::from_fn(|lane| centre + width * (lane as f64 - 7.5) / LANES as f64)
        };
        [-1.0, 1.0].map(|sign| {
            let top = |phases: [f64; LANES]| {
                let values = evaluate(&self.shape, &phases);
                let lane = (values * sign).best_lane();
                Extreme {
                    phase: phases[lane],
                    value: values.0[lane],
                }
            };
            let (early, late) = (top(grid(0.25, 0.5)), top(grid(0.75, 0.5)));
            let rough = if early.value * sign > late.value * sign {
                early
            } else {
                late
            };
            top(grid(rough.phase, 1.0 / 16.0))
        })
    }
}

vectorised! {
    fn evaluate(shape: &Waveform, cycles: &[f64; LANES]) -> F32x16 {
        match shape {
            Waveform::Harmonics(waves) => {
                let turn = F32x16::rotation(|lane| cycles[lane]);
                let ((mut cos, mut sin), mut sum) = (turn, F32x16::ZERO);
                for pair in waves.chunks_exact(2) {
                    sum += cos * pair[0] + sin * pair[1];
                    (cos, sin) = (cos * turn.0 - sin * turn.1, sin * turn.0 + cos * turn.1);
                }
                sum
            }
            Waveform::Eclipse(dip) => {
                let offset = F32x16::from_fn(|lane| off_whole(cycles[lane]) as f32) / dip.width;
                let depth = F32x16::from_fn(|lane| dip.depths[usize::from(is_odd(cycles[lane]))]);
                (offset * offset * -0.5).exp() * depth
            }
        }
    }
}

/// Whether the nearest whole number is odd.
#[inline(always)]
pub(crate) fn is_odd(cycles: f64) -> bool {
    off_whole(cycles / 2.0).abs() > 0.25
}
