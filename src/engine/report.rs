//! The published records, made from what an object remembers.

use super::records::SCHEMA_VERSION;
use super::state::State;
use super::tracker::Tracker;
use super::transitions::Transition;
use super::{
    Alert, Alternative, AnalysisSettings, Ephemeris, Event, Lattice, Object, PhaseLattice, Score,
    Status, Summary, TimeLattice,
};
use crate::period::{InsufficientData, MIN_CYCLES, MIN_VISITS, false_alarm_probability};

/// The 128-bit FNV-1a hash, which no release of any library can change.
pub(super) fn fingerprint(bytes: impl IntoIterator<Item = u8>) -> u128 {
    bytes
        .into_iter()
        .fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, |hash, byte| {
            (hash ^ u128::from(byte)).wrapping_mul(0x0000_0000_0100_0000_0000_0000_0000_013b)
        })
}

/// `number` to `digits` significant digits, so that a record shows no more than is known.
fn rounded(number: impl Into<f64>, digits: i32) -> Option<f64> {
    let number: f64 = number.into();
    if !number.is_normal() {
        return number.is_finite().then_some(0.0);
    }
    let places = digits - 1 - libm::log10(number.abs()).floor() as i32;
    if (0..=22).contains(&places) {
        let scale = 10.0_f64.powi(places);
        Some((number * scale).round() / scale)
    } else {
        // Such a power of ten is not exact, and would leave digits of its own.
        format!("{number:.*e}", digits as usize - 1).parse().ok()
    }
}

impl Tracker {
    /// The lattice that the state rests on, or else the phase lattice if it has a score.
    fn lattice_score(&self) -> Option<(Lattice, f64)> {
        let phase = self
            .phase_loop
            .map(|phase_loop| (Lattice::Phase, phase_loop.score()));
        let time = self
            .time_loop
            .and_then(|time_loop| Some((Lattice::Time, f64::from(time_loop.score?))));
        if self.state.is_quasi_periodic() {
            time.or(phase)
        } else {
            phase.or(time)
        }
    }

    fn false_alarm_probability(&self) -> Option<f64> {
        match self.state {
            State::QuasiPeriodic { .. } => self.time_loop?.p_value.map(f64::from),
            _ => Some(false_alarm_probability(f64::from(
                self.state.period()?.evidence,
            ))),
        }
    }
}

impl Object {
    /// The gist of the last score, not rounded.
    pub fn summary(&self) -> Summary {
        let tracker = self.tracker.as_deref();
        Summary {
            time: self.window.newest_time().unwrap_or(f64::NAN),
            observations: self.window.len(),
            status: tracker.map_or(Status::InsufficientData, |tracker| tracker.state.status()),
            score: tracker
                .and_then(Tracker::lattice_score)
                .map(|(_, score)| score),
            period_days: tracker.and_then(Tracker::period_days),
            false_alarm_probability: tracker.and_then(Tracker::false_alarm_probability),
        }
    }
}

pub(super) fn score(object_id: &str, object: &Object, settings: &AnalysisSettings) -> Score {
    let summary = object.summary();
    let tracker = object.tracker.as_deref();
    let time_loop = tracker.and_then(|tracker| tracker.time_loop);
    let phase_loop = tracker.and_then(|tracker| tracker.phase_loop);
    Score {
        schema_version: SCHEMA_VERSION,
        object_id: object_id.to_owned(),
        time: summary.time,
        observations: summary.observations,
        status: summary.status,
        reason: reason(object, settings),
        score: summary.score.and_then(|score| rounded(score, 4)),
        lattice: tracker
            .and_then(Tracker::lattice_score)
            .map(|(lattice, _)| lattice),
        ephemeris: ephemeris(object, summary.time).unwrap_or_default(),
        false_alarm_probability: summary
            .false_alarm_probability
            .and_then(|chance| rounded(chance, 3)),
        time_lattice: time_loop.map_or_else(TimeLattice::default, |time_loop| TimeLattice {
            score: time_loop.score.and_then(|score| rounded(score, 4)),
            vectors: usize::from(time_loop.vectors),
            dimension: Some(time_loop.parameters.dimension()),
            spacing_days: rounded(time_loop.parameters.spacing_days(), 5),
            p_value: time_loop.p_value.and_then(|chance| rounded(chance, 3)),
        }),
        phase_lattice: phase_loop.map_or_else(PhaseLattice::default, |phase_loop| {
            let end = |end: f32| rounded(end, 5).filter(|_| phase_loop.death > 0.0);
            PhaseLattice {
                score: rounded(phase_loop.score(), 4),
                vectors: usize::from(phase_loop.vectors),
                dimension: Some(usize::from(phase_loop.dimension)),
                birth: end(phase_loop.birth),
                death: end(phase_loop.death),
            }
        }),
    }
}

fn reason(object: &Object, settings: &AnalysisSettings) -> Option<String> {
    let count = object.window.len();
    match object.tracker.as_ref().map(|tracker| tracker.state) {
        None if count < MIN_VISITS => {
            Some(format!("{count} of the {MIN_VISITS} observations needed"))
        }
        None => Some("not analysed yet".to_owned()),
        Some(State::InsufficientData(InsufficientData::TooFewVisits(visits))) => Some(format!(
            "{visits} of the {MIN_VISITS} visits needed: close exposures count as one, and a band counts from its third visit"
        )),
        Some(State::InsufficientData(InsufficientData::Constant)) => {
            Some("the values are constant".to_owned())
        }
        Some(State::InsufficientData(InsufficientData::SpanTooShort)) => Some(format!(
            "the observations span less than {MIN_CYCLES} times the shortest period searched, {:.3e} days",
            settings.min_period_days
        )),
        Some(State::NotPeriodic { best }) => best?.longer_period_days.map(|days| format!(
            "a wave of about {} days dominates the curve, but fewer than the {MIN_CYCLES} cycles needed have been seen", rounded(days, 2).unwrap_or_default())),
        Some(_) => None, }
}

/// What the analysis has added to the input's times.
pub(super) fn barycentric_correction(object: &Object, time: f64) -> f64 {
    let period = object
        .tracker
        .as_ref()
        .and_then(|tracker| tracker.state.period());
    let line_of_sight = object
        .line_of_sight()
        .filter(|_| period.is_some_and(|period| period.is_barycentric));
    line_of_sight.map_or(0.0, |line_of_sight| line_of_sight.correction_days(time))
}

fn ephemeris(object: &Object, now: f64) -> Option<Ephemeris> {
    let tracker = object.tracker.as_ref()?;
    let amplitude_band = tracker.state.period().map(|period| {
        object.window.channels()[usize::from(period.amplitude_channel)]
            .band
            .to_string()
    });
    if let Some(period) = tracker.quasi_period() {
        return Some(Ephemeris {
            period_days: rounded(period.days, 6),
            period_error_days: rounded(period.error_days, 2),
            amplitude: rounded(period.amplitude, 3),
            amplitude_band,
            ..Ephemeris::default()
        });
    }
    let period = tracker.state.period()?;
    let days = period.days();
    let correction = |time| barycentric_correction(object, time);
    let corrected = now + correction(now);
    let [minimum, maximum] = period.extremes.map(|phase| {
        let epoch = corrected - (corrected / days - f64::from(phase)).rem_euclid(1.0) * days;
        (epoch - correction(epoch)).min(now)
    });
    Some(Ephemeris {
        period_days: rounded(days, 11),
        period_error_days: rounded(
            days * f64::from(period.frequency_error) / period.guess.frequency,
            2,
        ),
        amplitude: rounded(period.amplitude, 3),
        amplitude_band,
        epoch_of_maximum: Some(maximum),
        epoch_of_minimum: Some(minimum),
        alternative: period.alternative.and_then(|(days, relation)| {
            Some(Alternative {
                period_days: rounded(days, 7)?,
                relation,
            })
        }),
    })
}

pub(super) fn alert(object: &Object, score: &Score, transition: Transition) -> Alert {
    let serial = object.tracker.as_ref().map_or(0, |tracker| tracker.alerts);
    let identity = score
        .time
        .to_le_bytes()
        .into_iter()
        .chain(serial.to_le_bytes())
        .chain([transition.event as u8]);
    // What is left after an end is noise, whose best period is of no use.
    let has_period = transition.event != Event::NoLongerPeriodic;
    Alert {
        schema_version: SCHEMA_VERSION,
        alert_id: format!(
            "{:032x}",
            fingerprint(identity.chain(score.object_id.bytes()))
        ),
        event: transition.event,
        object_id: score.object_id.clone(),
        time: score.time,
        observations: score.observations,
        score: score.score,
        lattice: score.lattice,
        ephemeris: if has_period {
            score.ephemeris.clone()
        } else {
            Ephemeris::default()
        },
        previous_period_days: transition
            .previous_period_days
            .and_then(|days| rounded(days, 11)),
        false_alarm_probability: score.false_alarm_probability.filter(|_| has_period),
        onset_time: transition
            .onset
            .map(|time| time - barycentric_correction(object, time)),
        novelty: (transition.event == Event::BecamePeriodic)
            .then(|| object.novelty(transition.onset)),
        variable_since: object.history.map(|history| history.first_detection),
        ra: object.position.map(|position| position.ra),
        dec: object.position.map(|position| position.dec),
        known: false,
        known_as: None,
    }
}
