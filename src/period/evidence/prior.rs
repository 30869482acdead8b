//! What is believed before any data: which frequencies, shapes and noises to expect, and which
//! periods the observatory itself makes.

use super::fit::SignalPrior;
use crate::period::noise::WHITE_LANES;
use crate::period::simd::{F32x16, LANES};

/// In cycles a solar day.
pub(crate) const SIDEREAL_DAY: f64 = 1.002_737_9;
pub(crate) const MONTH: f64 = 1.0 / 29.530_59;
pub(crate) const YEAR: f64 = 1.0 / 365.242_2;
/// Fewer cycles than this are a wiggle.
pub(crate) const MIN_CYCLES: f64 = 3.0;
/// The log density of a frequency that can never alert.
pub(crate) const RULED_OUT: f64 = -1e6;

/// What the search looks for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SearchSettings {
    pub lowest_frequency: f64,
    pub highest_frequency: f64,
    pub ground_based: bool,
    pub red_noise: bool,
}

impl SearchSettings {
    /// Exposures within a sixth of the shortest period are merged, which costs a signal of that
    /// period at most 13% of its amplitude.
    pub fn visit_length(&self) -> f64 {
        1.0 / (6.0 * self.highest_frequency)
    }
}

/// The prior over frequency, for a curve of one span.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FrequencyPrior {
    pub lowest: f64,
    pub highest: f64,
    pub span: f64,
    pub ground_based: bool,
    knee: f64,
    flat_weight: f64,
    log_uniform_weight: f64,
}

impl FrequencyPrior {
    /// The most cycles over the span, which bounds a search's time and memory.
    const MAX_CYCLES: f64 = 500_000.0;

    /// None if the span is too short for any period in settings.
    pub fn new(settings: &SearchSettings, span: f64) -> Option<Self> {
        let lowest = settings.lowest_frequency.max(MIN_CYCLES / span);
        let highest = settings.highest_frequency.min(Self::MAX_CYCLES / span);
        // With the default settings the knee is at one day, about which most variables lie.
        let knee = highest / 24.0;
        (highest > lowest * 1.001).then(|| Self {
            lowest,
            highest,
            span,
            ground_based: settings.ground_based,
            knee,
            flat_weight: 0.8 / libm::log((highest + knee) / (lowest + knee)),
            log_uniform_weight: 0.2 / libm::log(highest / lowest),
        })
    }

    /// An upper bound on [`Self::log_density`] that only falls with frequency.
    pub fn log_envelope(&self, frequency: f64) -> f64 {
        libm::log(self.flat_weight / (frequency + self.knee) + self.log_uniform_weight / frequency)
    }

    pub fn log_density(&self, frequency: f64) -> f64 {
        if !(self.lowest..=self.highest).contains(&frequency) {
            return RULED_OUT;
        }
        self.log_envelope(frequency) - self.daily_alias_penalty(frequency)
    }

    /// Sampled once a night, any slow change looks like a whole number of cycles a day, and so
    /// does any effect of airmass.
    fn daily_alias_penalty(&self, frequency: f64) -> f64 {
        let cycles = frequency.round();
        if !self.ground_based || !(1.0..=24.0).contains(&cycles) {
            return 0.0;
        }
        let distance = (cycles - frequency).max(frequency - cycles * SIDEREAL_DAY);
        let resolution = self.span.recip().min(0.1);
        match cycles as u8 {
            1 if distance < (1.5 * resolution).max(0.012) => -RULED_OUT,
            2 if distance < (1.5 * resolution).max(2.0 * YEAR) => 9.0,
            3 if distance < (1.5 * resolution).max(2.0 * YEAR) => 6.0,
            _ => 0.0,
        }
    }
}

/// The variance of each harmonic beside the first: a sinusoid, a mild pulsator or a contact
/// binary, a sawtooth, and an eclipse. Then the weight of that shape.
const SHAPES: [([f32; 4], f32); 4] = [
    ([1.0, 0.01, 0.002, 0.000_5], 0.25),
    ([1.0, 0.07, 0.012, 0.003], 0.3),
    ([1.0, 0.25, 0.1, 0.04], 0.35),
    ([1.0, 0.8, 0.5, 0.25], 0.1),
];

/// The variance of the first harmonic over the noise's, and its weight.
const STRENGTHS: [(f32, f32); 4] = [(0.25, 0.15), (2.0, 0.3), (14.0, 0.35), (100.0, 0.2)];

fn prior(shape: [f32; 4], strength: f32, weight: f32) -> SignalPrior {
    SignalPrior {
        variances: shape.map(|share| share * strength),
        log_weight: libm::logf(weight),
    }
}

/// The priors over signals and noise models.
pub(crate) struct Priors {
    /// Every shape at every strength.
    pub signals: Vec<SignalPrior>,
    /// A few of them, to rank candidates by.
    pub coarse: Vec<SignalPrior>,
    /// The small difference between a binary's two minima.
    pub asymmetries: Vec<SignalPrior>,
    /// The log weight of each residual model, given a signal: most periodic stars leave white noise.
    pub with_signal: F32x16,
    /// Its log weight given none.
    pub without_signal: F32x16,
    /// The log weight of each transient model, which is tried twice.
    pub transient: f32,
}

impl Priors {
    pub fn new(red_noise: bool) -> Self {
        let weights = |white: f32, red: f32| {
            F32x16::from_fn(|lane| match (lane < WHITE_LANES, red_noise) {
                (true, true) => libm::logf(white / WHITE_LANES as f32),
                (true, false) => libm::logf(1.0 / WHITE_LANES as f32),
                (false, true) => libm::logf(red / (LANES - WHITE_LANES) as f32),
                (false, false) => -1e20,
            })
        };
        let every = SHAPES.iter().flat_map(|&(shape, weight)| {
            STRENGTHS.map(|(strength, share)| prior(shape, strength, weight * share))
        });
        let some = [(0, 0.5), (1, 14.0), (2, 2.0), (2, 30.0)];
        Self {
            signals: every.collect(),
            coarse: some
                .map(|(shape, strength)| prior(SHAPES[shape].0, strength, 0.25))
                .into(),
            asymmetries: [0.05, 0.4, 3.0]
                .map(|strength| prior([1.0, 0.6, 0.3, 0.15], strength, 0.33))
                .into(),
            with_signal: weights(0.6, 0.4),
            without_signal: weights(0.4, 0.4),
            transient: libm::logf(0.2 / (2 * LANES) as f32),
        }
    }
}
