//! The time lattice by itself: its p-value under noise, and its recall of drifting signals.

use std::f64::consts::TAU;

use crate::curves::{Curve, LIMITS, Noise, drifting, log_uniform, nightly, oscillator, regular};
use crate::table::{percent, print_levels, print_shares};
use fastrand::Rng;
use loopwatch::period::time_lattice::{LoopTest, TimeLatticeSearch};
use loopwatch::series::Observation;

const ALERT_LEVEL: f64 = 1e-5;
const LEVELS: [f64; 6] = [0.5, 0.1, 0.01, 1e-3, 1e-4, ALERT_LEVEL];

const SIGNALS: usize = 400;

/// A named set of sampling times.
type Cadence = (&'static str, Vec<Vec<f64>>);
/// Makes the shape of a signal at some times, given its period.
type Signal = fn(&[f64], f64, &mut Rng) -> Vec<f64>;

struct Experiment {
    workspace: TimeLatticeSearch,
    random: Rng,
}

impl Experiment {
    fn search(&mut self, curve: &Curve) -> Option<LoopTest> {
        let seed = self.random.u64(..);
        self.workspace
            .search(curve.series(), LIMITS, seed, ALERT_LEVEL)
    }

    /// The p-values of `count` curves, less those that have none.
    fn p_values(
        &mut self,
        cadence: &Cadence,
        count: usize,
        curve: impl Fn(&[f64], &mut Rng) -> Curve,
    ) -> Vec<f64> {
        let p_value = |times: &Vec<f64>| {
            let curve = curve(times, &mut self.random);
            self.search(&curve)?.p_value
        };
        let times = cadence.1.iter().cycle().take(count);
        times.filter_map(p_value).collect()
    }

    fn calibration(&mut self, cadences: &[Cadence], count: usize) {
        print_levels("Noise", &LEVELS, "");
        let mut by_cadence = vec![Vec::new(); cadences.len()];
        for noise in Noise::ALL {
            let mut row = Vec::new();
            for (cadence, column) in cadences.iter().zip(&mut by_cadence) {
                let curve = |times: &[f64], random: &mut Rng| noise.curve(times, random);
                let p_values = self.p_values(cadence, count / cadences.len(), curve);
                row.extend(&p_values);
                column.extend(p_values);
            }
            print_shares(&format!("{noise:?}"), &row, &LEVELS, "");
        }
        for ((name, _), p_values) in cadences.iter().zip(&by_cadence) {
            print_shares(&format!("All, {name}"), p_values, &LEVELS, "");
        }
    }

    /// Noise outside the model: its spectrum has a bump or a cliff.
    fn failures(&mut self, cadence: &Cadence) {
        print_levels("Outside the model", &LEVELS, "");
        let kinds: [(&str, Signal); 3] = [
            ("Resonance, Q = 1", |t, p, r| oscillator(t, p, 1.0, r)),
            ("Resonance, Q = 3", |t, p, r| oscillator(t, p, 3.0, r)),
            ("Flat up to a cliff", band_limited),
        ];
        for (name, kind) in kinds {
            let curve = |times: &[f64], random: &mut Rng| observe(times, kind, 0.03, random).0;
            print_shares(
                name,
                &self.p_values(cadence, 5 * SIGNALS, curve),
                &LEVELS,
                "",
            );
        }
    }

    fn recall(&mut self, cadences: &[Cadence]) {
        println!(
            "\n| Signal | Cadence | Found, amplitude 10 errors | 3 | 1 | Period within 5% | within 2 of its errors |"
        );
        println!("|---|---|--:|--:|--:|--:|--:|");
        let kinds: [(&str, Signal); 4] = [
            ("Drift 0.3 rad a cycle", |t, p, r| drifting(t, p, 0.3, r)),
            ("Drift 1 rad a cycle", |t, p, r| drifting(t, p, 1.0, r)),
            ("Oscillator, Q = 30", |t, p, r| oscillator(t, p, 30.0, r)),
            ("Oscillator, Q = 10", |t, p, r| oscillator(t, p, 10.0, r)),
        ];
        for (name, kind) in kinds {
            for cadence in cadences {
                let misses = [0.1, 1.0 / 3.0, 1.0].map(|error| self.misses(cadence, kind, error));
                let found = misses.each_ref().map(|found| percent(found.len(), SIGNALS));
                let misses = misses.concat();
                let share = |is_near: fn(&&(f64, f64)) -> bool| {
                    percent(misses.iter().filter(is_near).count(), misses.len())
                };
                let (near, covered) = (share(|miss| miss.0 < 0.05), share(|miss| miss.1 < 2.0));
                let found = found.join(" | ");
                println!("| {name} | {} | {found} | {near} | {covered} |", cadence.0);
            }
        }
    }

    /// For each signal that alerts, how far off its period is: as a share, and in its own errors.
    fn misses(&mut self, cadence: &Cadence, kind: Signal, error: f64) -> Vec<(f64, f64)> {
        let miss = |times: &Vec<f64>| {
            let (curve, period) = observe(times, kind, error, &mut self.random);
            let finding = self.search(&curve)?;
            let cycle = finding.cycle?;
            let miss = (cycle.period_days - period).abs();
            (finding.p_value? < ALERT_LEVEL)
                .then(|| (miss / period, miss / cycle.period_error_days))
        };
        let times = cadence.1.iter().cycle().take(SIGNALS);
        times.filter_map(miss).collect()
    }
}

/// A signal with 20 to 60 cycles in the curve, and its period.
fn observe(times: &[f64], kind: Signal, error: f64, random: &mut Rng) -> (Curve, f64) {
    let period = (times[times.len() - 1] - times[0]) / log_uniform(random, 20.0, 60.0);
    let shape = kind(times, period, random);
    (Curve::observe(times, shape, error, random), period)
}

/// White noise with no period shorter than the given one, as a sharp digital filter leaves it.
fn band_limited(times: &[f64], period: f64, random: &mut Rng) -> Vec<f64> {
    let mut values = vec![0.0; times.len()];
    for _ in 0..200 {
        let (frequency, phase) = (random.f64() / period, random.f64());
        for (value, time) in values.iter_mut().zip(times) {
            *value += 0.1 * (TAU * (frequency * (time - times[0]) + phase)).sin();
        }
    }
    values
}

/// Prints the tables, from `count` curves of each kind of noise.
pub fn run(count: usize, real: Option<&[Vec<Observation>]>) {
    let mut random = Rng::with_seed(1);
    let nights = (0..100).map(|_| nightly(250, &mut random)).collect();
    let mut cadences: Vec<Cadence> = vec![
        ("nightly, 250 points", nights),
        ("regular, 1000 points", vec![regular(1000)]),
        ("regular, 60 points", vec![regular(60)]),
    ];
    if let Some(objects) = real {
        let times = |rows: &Vec<Observation>| rows.iter().map(|row| row.time).collect();
        cadences.push(("real ZTF times", objects.iter().map(times).collect()));
    }
    let mut experiment = Experiment {
        workspace: TimeLatticeSearch::default(),
        random,
    };
    experiment.calibration(&cadences, count);
    experiment.failures(&cadences[1]);
    experiment.recall(&cadences[..2]);
}
