//! The priors: which frequencies, waveforms and noise models to expect.

use super::fit::{HARMONICS, SignalPrior};
use crate::period::curve::Curve;
use crate::period::noise::WHITE_LANES;
use crate::period::simd::{F32x16, LANES};

/// The sidereal day, the synodic month and the year, in cycles a solar day.
pub(crate) const SIDEREAL_DAY: f64 = 1.002_737_9;
pub(crate) const MONTH: f64 = 1.0 / 29.530_59;
pub(crate) const YEAR: f64 = 1.0 / 365.242_2;
/// Red noise often imitates fewer cycles than this (Vaughan et al. 2016).
pub(crate) const MIN_CYCLES: f64 = 3.0;
/// A curve without its trend is searched for periods of at most this share of the trend's
/// half-width. The trend takes much of any longer one, and leaves a false peak in the spectrum.
const MAX_PERIOD_OF_TREND: f64 = 0.5;
/// What a period under two days loses in log density on top of a trend. Transients undulate over
/// days or weeks, and red noise would otherwise make the daily alias of such a period look better.
const QUICK_ON_TREND: f64 = 3.0;
/// What a frequency above the Nyquist frequency of an even cadence loses in log density. Its alias
/// below fits as well, unless the times have enough jitter to overcome this.
const ABOVE_NYQUIST: f64 = 12.0;
/// Restores the weight that the steeper tail of the frequency prior takes away.
const TAIL_NORMALISATION: f64 = 1.08;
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

/// The prior over frequency f for one curve: 0.8 of it falls as 1 / (f + knee), which is flat below
/// the knee, and 0.2 as 1 / f, which gives long periods their share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FrequencyPrior {
    pub lowest: f64,
    /// The end of the periodogram. A harmonic of a frequency below it may lie above.
    pub highest: f64,
    pub span: f64,
    pub ground_based: bool,
    nyquist: Option<f64>,
    /// Every how many nights the survey tends to come back, if it has such a pattern.
    revisit_nights: Option<f64>,
    nights: usize,
    is_detrended: bool,
    knee: f64,
    flat_weight: f64,
    log_uniform_weight: f64,
}

impl FrequencyPrior {
    /// The most cycles over the span, which bounds a search's time and memory.
    const MAX_CYCLES: f64 = 500_000.0;

    /// None if the span is too short for any period in settings.
    pub fn new(settings: &SearchSettings, curve: &Curve) -> Option<Self> {
        let span = curve.span();
        let above_trend = curve
            .trend_days
            .map_or(0.0, |days| (MAX_PERIOD_OF_TREND * days).recip());
        let lowest = settings
            .lowest_frequency
            .max(MIN_CYCLES / span)
            .max(above_trend);
        let highest = settings.highest_frequency.min(Self::MAX_CYCLES / span);
        // With the default settings the knee is at one day, about which most variables lie.
        let knee = highest / 24.0;
        (highest > lowest * 1.001).then(|| Self {
            lowest,
            highest,
            span,
            ground_based: settings.ground_based,
            revisit_nights: curve.revisit_nights(),
            nights: curve.nights(),
            is_detrended: curve.trend_days.is_some(),
            nyquist: curve.even_cadence.map(|days| 0.5 / days),
            knee,
            flat_weight: 0.8 / libm::log((highest + knee) / (lowest + knee)),
            log_uniform_weight: 0.2 / libm::log(highest / lowest),
        })
    }

    /// An upper bound on [`Self::log_density`] that only falls with frequency.
    pub fn log_envelope(&self, frequency: f64) -> f64 {
        let density =
            self.flat_weight / (frequency + self.knee) + self.log_uniform_weight / frequency;
        // Few stars vary faster than contact binaries, at ten times the knee.
        libm::log(density * TAIL_NORMALISATION / (frequency / (10.0 * self.knee)).max(1.0))
    }

    pub fn log_density(&self, frequency: f64) -> f64 {
        if !(self.lowest..=self.highest * HARMONICS as f64).contains(&frequency) {
            return RULED_OUT;
        }
        let is_aliased = self.nyquist.is_some_and(|nyquist| frequency > nyquist);
        let is_quick = self.is_detrended && frequency > 0.5 && self.ground_based;
        self.log_envelope(frequency)
            - if is_quick { QUICK_ON_TREND } else { 0.0 }
            - self.daily_alias_penalty(frequency)
            - self.cadence_alias_penalty(frequency)
            - if is_aliased { ABOVE_NYQUIST } else { 0.0 }
    }

    /// A survey that comes back every second, third or fourth night turns slow changes into
    /// periods of 2, 3 and 4 days and their aliases. The widths are from ATLAS's supernovae.
    fn cadence_alias_penalty(&self, frequency: f64) -> f64 {
        const PENALTY: f64 = 15.0;
        /// The highest frequency to which the pattern reaches in a curve of fewer than so many nights,
        /// and in a longer one. Weak aliases show only late, and early on a fast star has priority.
        const HIGHEST: (usize, f64, f64) = (40, 1.3, 6.0);
        let highest = if self.nights < HIGHEST.0 {
            HIGHEST.1
        } else {
            HIGHEST.2
        };
        let Some(nights) = self
            .revisit_nights
            .filter(|_| self.ground_based && frequency < highest)
        else {
            return 0.0;
        };
        // The second harmonic of a four-day period is aliased on a two-day cadence.
        let steps = [nights, if nights == 3.0 { 3.0 } else { 4.0 }];
        let is_near = |nights: f64| {
            let multiple = (frequency * nights).round();
            let solar = multiple / nights;
            let distance = (solar - frequency).max(frequency - solar * SIDEREAL_DAY);
            multiple > 0.0 && distance < (0.024 / nights / frequency.max(1.0)).max(1.0 / self.span)
        };
        if steps.into_iter().any(is_near) {
            PENALTY
        } else {
            0.0
        }
    }

    /// Sampled once a night, any slow change looks like a whole number of cycles a day, and so
    /// does any effect of airmass. The widths and penalties are from the false peaks of ZTF's AGN.
    fn daily_alias_penalty(&self, frequency: f64) -> f64 {
        let cycles = frequency.round();
        if !self.ground_based || !(1.0..=24.0).contains(&cycles) {
            return 0.0;
        }
        let distance = (cycles - frequency).max(frequency - cycles * SIDEREAL_DAY);
        let resolution = self.span.recip().min(0.1);
        if self.is_detrended && distance < self.lowest + 2.0 * resolution {
            // This is the daily alias of what is left of the trend.
            return -RULED_OUT;
        }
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
    /// A few of them, which are enough to rank proposals.
    pub coarse: Vec<SignalPrior>,
    /// The small difference between a binary's two minima.
    pub asymmetries: Vec<SignalPrior>,
    /// The log weight of each residual model, given a signal: most periodic stars leave white noise.
    pub with_signal: F32x16,
    /// Its log weight given none.
    pub without_signal: F32x16,
    /// The log weight of each transient model, which is tried twice.
    pub transient: f32,
    /// The log weight of each model with nightly errors, given a signal and given none.
    pub nightly: [f32; 2],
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
            nightly: [0.15, 0.3].map(|weight| libm::logf(weight / LANES as f32)),
        }
    }
}
