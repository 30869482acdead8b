//! The numerical kernels: `cargo bench --bench kernels [NAME]`.
//!
//! Each goes round many inputs, as the stream does, so that the processor cannot learn its branches.

use std::f64::consts::TAU;
use std::hint::black_box;

use criterion::{Bencher, Criterion, criterion_group, criterion_main};
use fastrand::Rng;
use loopwatch::period::{Grid, Periodogram};
use loopwatch::sse::{self, PhaseLattice, Scorer, SseSettings, TimeSeries};
use loopwatch::topology::{self, Cloud};

/// A name, and the amplitude of a sine in noise of amplitude 1.
const KINDS: [(&str, f64); 2] = [("loop", 5.0), ("noise", 0.0)];

fn sample(phase: f64, amplitude: f64, random: &mut Rng) -> f64 {
    amplitude * (TAU * phase).sin() + random.f64() - random.f64()
}

/// Times `work` on each of `count` inputs in turn.
fn in_turn<I, O>(
    bencher: &mut Bencher,
    count: u64,
    input: impl Fn(&mut Rng) -> I,
    mut work: impl FnMut(&I) -> O,
) {
    let inputs: Vec<I> = (0..count)
        .map(|seed| input(&mut Rng::with_seed(seed)))
        .collect();
    let mut inputs = inputs.iter().cycle();
    bencher.iter(|| inputs.next().map(|input| work(black_box(input))));
}

/// Unit vectors that each span one cycle in eight steps.
fn cloud(points: usize, amplitude: f64, random: &mut Rng) -> Cloud {
    let vector = |_| -> [f64; 8] {
        let start = random.f64();
        std::array::from_fn(|slot| sample(start + slot as f64 / 8.0, amplitude, random))
    };
    sse::normalise(&Cloud::from_points((0..points).map(vector)).unwrap())
}

fn diagrams(criterion: &mut Criterion) {
    for (kind, amplitude) in KINDS {
        for (points, count) in [(32, 200), (128, 20), (512, 4)] {
            criterion.bench_function(&format!("diagram/{kind}/{points}"), |bencher| {
                in_turn(
                    bencher,
                    count,
                    |random| cloud(points, amplitude, random),
                    topology::diagram,
                );
            });
        }
    }
    criterion.bench_function("bottleneck/noise/128", |bencher| {
        let loops = |random: &mut Rng| topology::diagram(&cloud(128, 0.0, random)).unwrap().h1;
        let pair = |random: &mut Rng| (loops(random), loops(random));
        in_turn(bencher, 20, pair, |(a, b)| {
            topology::bottleneck_distance(a, b)
        });
    });
}

/// What the engine does at every update: embed at a period, take 32 landmarks, find the loop.
fn phase_lattice(criterion: &mut Criterion) {
    let (mut lattice, mut scorer) = (PhaseLattice::default(), Scorer::default());
    let mut vectors = Cloud::default();
    for (kind, amplitude) in KINDS {
        for (points, slots) in [(20, 5), (60, 6), (150, 8), (500, 8)] {
            let folded = |random: &mut Rng| -> (Vec<f64>, Vec<f64>) {
                let point = |_| {
                    let phase = random.f64();
                    (phase, sample(phase, amplitude, random))
                };
                (0..points).map(point).unzip()
            };
            criterion.bench_function(&format!("phase_lattice/{kind}/{points}"), |bencher| {
                in_turn(bencher, 200, folded, |(phases, values)| {
                    lattice.embed(phases, values, slots, &mut vectors);
                    scorer.score(&vectors, 32)
                });
            });
        }
    }
}

fn time_lattice(criterion: &mut Criterion) {
    let jittered = |random: &mut Rng| {
        let points = (0..1000).map(f64::from).filter_map(|step| {
            let point = (step + 0.1 * random.f64(), sample(step / 8.3, 5.0, random));
            (random.f64() > 0.1).then_some(point)
        });
        TimeSeries::new(points).unwrap()
    };
    let mut settings = SseSettings::with_dimension(8);
    (settings.spacings, settings.tolerance) = (vec![1.0], 0.1);
    criterion.bench_function("embed/1000", |bencher| {
        in_turn(bencher, 20, jittered, |series| {
            sse::embed(series, &settings)
        });
    });
    settings.denoise = Some(30.0);
    criterion.bench_function("denoise/1000", |bencher| {
        in_turn(bencher, 20, jittered, |series| {
            sse::denoise(series, &settings)
        });
    });
}

/// To 24 cycles a day, oversampled five times.
fn periodograms(criterion: &mut Criterion) {
    let (mut periodogram, mut powers) = (Periodogram::default(), [Vec::new()]);
    for (points, days) in [(30, 100), (100, 500), (500, 2000)] {
        let grid = Grid {
            step: 0.2 / days as f64,
            count: 24 * 5 * days,
        };
        let weights = vec![1.0; points];
        let curve = |random: &mut Rng| -> (Vec<f64>, Vec<f32>) {
            let point = |visit: usize| {
                let time = (visit as f64 + random.f64()) * days as f64 / points as f64;
                (time, sample(time / 0.6145, 5.0, random) as f32)
            };
            (0..points).map(point).unzip()
        };
        criterion.bench_function(&format!("periodogram/{points}x{}", grid.count), |bencher| {
            in_turn(bencher, 20, curve, |(times, values)| {
                periodogram.compute(times, &weights, &[values], grid, 0.0, &mut powers);
            });
        });
    }
}

criterion_group!(kernels, diagrams, periodograms, phase_lattice, time_lattice);
criterion_main!(kernels);
