//! The simulated sources, and how bright each is at any time.

use std::f64::consts::TAU;

use super::cadence::{Filter, light_travel_days};
use super::random::Random;
use crate::series::{DetectionHistory, Position};

/// The amplitudes and phases of the harmonics of a sawtooth like an RR Lyrae star's.
const SAWTOOTH: [(f64, f64); 4] = [(0.42, 0.0), (0.2, 0.0), (0.12, 0.1), (0.06, 0.2)];

/// The damping time of an active nucleus's random walk (Kelly et al. 2009).
const DAMPING_DAYS: f64 = 120.0;

/// What a source is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An RR Lyrae star or a Cepheid.
    Pulsator,
    /// A close eclipsing binary, with unequal minima.
    Binary,
    /// A constant star that starts to pulsate, 60 to 110 days after its discovery.
    NewPulsator,
    /// The same, after 40 to 70 days. But as in an alert stream, nothing is sent until it varies:
    /// only its updates' `history` tells of the images before.
    NewVariable,
    /// A damped random walk.
    ActiveNucleus,
    /// A rise of weeks and a decline of months.
    Supernova,
    /// Only noise.
    Constant,
}

/// One simulated object.
#[derive(Debug, Clone)]
pub struct Source {
    /// It tells the kind, such as `pulsator-0001`.
    pub id: String,
    pub kind: Kind,
    pub position: Position,
    mean_magnitude: f64,
    /// How much fainter it is in g than in r.
    colour: f64,
    amplitude: f64,
    /// The period; for a supernova, the time in which it fades by a factor of e.
    timescale_days: f64,
    /// Phase zero, the start of the pulsation, or the middle of a supernova's rise.
    epoch: f64,
    /// The last time and value of a random walk of unit variance.
    walk: (f64, f64),
    /// When it was first seen to vary.
    first_detection: Option<f64>,
    /// The images that covered it before that.
    non_detections: u32,
}

impl Source {
    pub(super) fn new(
        kind: Kind,
        number: usize,
        position: Position,
        date: f64,
        random: &mut Random,
    ) -> Self {
        let is_cepheid = random.chance(0.25);
        let (name, amplitudes, timescales, delays) = match kind {
            Kind::Pulsator if is_cepheid => ("pulsator", (0.4, 0.9), (2.5, 12.0), (0.0, 12.0)),
            Kind::Pulsator => ("pulsator", (0.4, 1.1), (0.42, 0.8), (0.0, 1.0)),
            Kind::Binary => ("binary", (0.35, 0.8), (0.28, 0.9), (0.0, 1.0)),
            Kind::NewPulsator => ("new-pulsator", (0.5, 0.9), (0.55, 0.8), (60.0, 110.0)),
            Kind::NewVariable => ("new-variable", (0.5, 0.9), (0.55, 0.8), (40.0, 70.0)),
            Kind::ActiveNucleus => ("agn", (0.1, 0.3), (1.0, 1.0), (0.0, 0.0)),
            Kind::Supernova => ("supernova", (0.0, 0.0), (20.0, 60.0), (5.0, 60.0)),
            Kind::Constant => ("constant", (0.0, 0.0), (1.0, 1.0), (0.0, 0.0)),
        };
        Self {
            id: format!("{name}-{number:04}"),
            kind,
            position,
            mean_magnitude: random.between(15.0, 18.3),
            colour: random.between(0.0, 0.6),
            amplitude: random.between(amplitudes.0, amplitudes.1),
            timescale_days: random.between(timescales.0, timescales.1),
            epoch: date + random.between(delays.0, delays.1),
            walk: (date, random.normal()),
            first_detection: None,
            non_detections: 0,
        }
    }

    /// The true period, if it has or will have one. A binary's is its orbit's.
    pub fn period_days(&self) -> Option<f64> {
        let is_periodic = matches!(
            self.kind,
            Kind::Pulsator | Kind::Binary | Kind::NewPulsator | Kind::NewVariable
        );
        is_periodic.then_some(self.timescale_days)
    }

    /// When a [`Kind::NewPulsator`] or a [`Kind::NewVariable`] starts.
    pub fn onset_time(&self) -> Option<f64> {
        matches!(self.kind, Kind::NewPulsator | Kind::NewVariable).then_some(self.epoch)
    }

    /// Counts an image that covers it, and gives what the survey knows of its past afterwards.
    pub(super) fn record_image(&mut self, time: f64, is_visible: bool) -> Option<DetectionHistory> {
        let varies =
            self.kind != Kind::Constant && self.onset_time().is_none_or(|onset| time >= onset);
        if is_visible && varies {
            self.first_detection.get_or_insert(time);
        }
        self.non_detections += u32::from(self.first_detection.is_none());
        Some(DetectionHistory {
            first_detection: self.first_detection?,
            earlier_non_detections: self.non_detections,
        })
    }

    /// The true magnitude. Times must not decrease from one call to the next.
    pub(super) fn magnitude(&mut self, time: f64, band: Filter, random: &mut Random) -> f64 {
        let (offset, gain) = match band {
            Filter::Green => (self.colour, 1.0),
            Filter::Red => (0.0, 0.72),
        };
        let age = time + light_travel_days(time, self.position) - self.epoch;
        let cycles = age / self.timescale_days;
        let change = match self.kind {
            Kind::Constant => 0.0,
            Kind::NewPulsator | Kind::NewVariable if time < self.epoch => 0.0,
            Kind::Pulsator | Kind::NewPulsator | Kind::NewVariable => {
                gain * self.amplitude * sawtooth(cycles)
            }
            Kind::Binary => self.amplitude * eclipses(cycles),
            Kind::ActiveNucleus => gain * self.amplitude * self.step(time, random),
            // The flux of Bazin et al. (2009), with a rise time of three days.
            Kind::Supernova => {
                2.5 * (cycles / std::f64::consts::LN_10 + rise_magnitudes(age / 3.0))
            }
        };
        self.mean_magnitude + offset + change
    }

    /// Advances the damped random walk: x′ = a x + √(1 − a²) ε, with a = exp(−Δt / `DAMPING_DAYS`).
    fn step(&mut self, time: f64, random: &mut Random) -> f64 {
        let (last_time, last_value) = self.walk;
        let correlation = libm::exp((last_time - time) / DAMPING_DAYS);
        let value =
            correlation * last_value + (1.0 - correlation * correlation).sqrt() * random.normal();
        self.walk = (time, value);
        value
    }
}

/// A fast brightening and a slow fading, about 1 from peak to peak.
fn sawtooth(cycles: f64) -> f64 {
    let harmonic = |(order, (amplitude, phase)): (u8, (f64, f64))| {
        -amplitude * libm::sin(TAU * f64::from(order) * cycles + phase)
    };
    (1..).zip(SAWTOOTH).map(harmonic).sum()
}

/// Two dips an orbit, of depths 1 and 0.6, on the ellipsoidal variation of two distorted stars.
fn eclipses(cycles: f64) -> f64 {
    let cosine = libm::cos(TAU * cycles);
    let dip = if cosine > 0.0 { 0.7 } else { 0.3 };
    0.3 * cosine * cosine + dip * libm::pow(cosine, 8.0)
}

/// Minus the decimal logarithm of the logistic function.
fn rise_magnitudes(x: f64) -> f64 {
    libm::log10(1.0 + libm::exp(-x))
}
