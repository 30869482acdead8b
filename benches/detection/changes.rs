//! What the engine says of stars that are periodic, or start, or change, or stop.

use std::f64::consts::TAU;

use fastrand::Rng;
use loopwatch::engine::{Alert, AnalysisSettings, Engine, Event};

use crate::curves::{Curve, log_uniform};
use crate::stream::{Cadence, Story, follow, times, trials};
use crate::table::percent;

/// The value at a number of cycles, with a range of about two.
type Shape = fn(f64) -> f64;

fn sine(cycles: f64) -> f64 {
    (TAU * cycles).sin()
}

fn sawtooth(cycles: f64) -> f64 {
    0.8 * sine(cycles)
        + 0.4 * sine(2.0 * cycles)
        + 0.2 * sine(3.0 * cycles)
        + 0.1 * sine(4.0 * cycles)
}

fn dip(cycles: f64, width: f64) -> f64 {
    (-((cycles - cycles.round()) / width).powi(2) / 2.0).exp()
}

/// A name, a shape, and the range of periods in days.
const STARS: [(&str, Shape, [f64; 2]); 6] = [
    ("δ Scuti", sine, [0.05, 0.2]),
    ("RR Lyrae", sawtooth, [0.4, 0.8]),
    ("Cepheid", sawtooth, [2.0, 40.0]),
    ("Mira", sine, [100.0, 400.0]),
    (
        "Binary, unequal minima",
        |x| 2.0 * dip(x, 0.08) + dip(x + 0.5, 0.08),
        [0.3, 3.0],
    ),
    (
        "Eclipse, 8% of the orbit",
        |x| 2.0 * dip(x, 0.02),
        [0.6, 6.0],
    ),
];

fn observe(
    engine: &mut Engine,
    cadence: &Cadence,
    random: &mut Rng,
    star: impl Fn(usize, f64) -> f64,
) -> Story {
    let times = times(cadence);
    let shape = times
        .iter()
        .enumerate()
        .map(|(index, time)| star(index, *time))
        .collect();
    let error = log_uniform(random, 0.05, 0.25);
    follow(
        engine,
        cadence,
        &Curve::observe(&times, shape, error, random),
    )
}

/// Whether the period found is within half a cycle of the true one, over the whole curve.
fn is_right(found: Option<f64>, period: f64, cadence: &Cadence) -> bool {
    let span = cadence[cadence.len() - 1].time - cadence[0].time;
    found.is_some_and(|found| (1.0 / found - 1.0 / period).abs() * span < 0.5)
}

fn median(mut numbers: Vec<usize>) -> usize {
    numbers.sort_unstable();
    numbers.get(numbers.len() / 2).copied().unwrap_or(0)
}

/// Stars that are periodic throughout.
fn steady(count: usize, cadences: &[&Cadence]) {
    println!(
        "\n| Star | Found | Median points | Period right | within 2 of its errors | More than one alert | Onset claimed |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, shape, [shortest, longest]) in STARS {
        let stories = trials(count, &AnalysisSettings::default(), |engine, random| {
            let cadence = cadences[random.usize(..cadences.len())];
            let span = cadence[cadence.len() - 1].time - cadence[0].time;
            // Fewer than three cycles are no period, by design.
            let period = log_uniform(random, shortest, longest.min(span / 3.5).max(shortest));
            let Story { scores, alerts } =
                observe(engine, cadence, random, |_, time| shape(time / period));
            let last = &scores[scores.len() - 1].ephemeris;
            let (found, error) = (
                last.period_days.unwrap_or(0.0),
                last.period_error_days.unwrap_or(0.0),
            );
            let is_right = is_right(last.period_days, period, cadence);
            (alerts, is_right, (found - period).abs() < 2.0 * error)
        });
        let found: Vec<_> = stories
            .iter()
            .filter(|(alerts, ..)| !alerts.is_empty())
            .collect();
        let among = |holds: fn(&(Vec<Alert>, bool, bool)) -> bool| {
            found.iter().filter(|story| holds(story)).count()
        };
        let right = among(|story| story.1);
        let cells = [
            percent(found.len(), count),
            median(
                found
                    .iter()
                    .map(|(alerts, ..)| alerts[0].observations)
                    .collect(),
            )
            .to_string(),
            percent(right, found.len()),
            percent(among(|story| story.1 && story.2), right),
            percent(among(|story| story.0.len() > 1), found.len()),
            percent(among(|story| story.0[0].onset_time.is_some()), found.len()),
        ];
        println!("| {name} | {} |", cells.join(" | "));
    }
}

/// An RR Lyrae star whose amplitudes in two modes change at one point.
fn changing(count: usize, cadences: &[&Cadence]) {
    println!(
        "\n| Change | Told | within 45 points | Median points | Dated within 10 points | Any other alert after it |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (name, at, before, after, event) in [
        (
            "Starts, after 200 quiet points",
            200,
            [0.0, 0.0],
            [1.0, 0.0],
            Event::BecamePeriodic,
        ),
        (
            "Changes its period, after 120",
            120,
            [1.0, 0.0],
            [0.0, 1.0],
            Event::PeriodChanged,
        ),
        (
            "Stops, after 120",
            120,
            [1.0, 0.0],
            [0.0, 0.0],
            Event::NoLongerPeriodic,
        ),
    ] {
        let stories = trials(count, &AnalysisSettings::default(), |engine, random| {
            let (cadence, period) = (
                cadences[random.usize(..cadences.len())],
                log_uniform(random, 0.4, 0.8),
            );
            let mut alerts = observe(engine, cadence, random, |index, time| {
                let [first, second] = if index < at { before } else { after };
                first * sawtooth(time / period) + second * sawtooth(time / (0.744 * period))
            })
            .alerts;
            alerts.retain(|alert| alert.observations > at);
            let told = alerts.iter().find(|alert| alert.event == event);
            let is_dated = |onset: f64| {
                cadence
                    .partition_point(|point| point.time < onset)
                    .abs_diff(at)
                    <= 10
            };
            let others = alerts.len() - usize::from(told.is_some());
            (
                told.map(|alert| {
                    (
                        alert.observations - at,
                        alert.onset_time.is_some_and(is_dated),
                    )
                }),
                others,
            )
        });
        let told: Vec<_> = stories.iter().filter_map(|(told, _)| *told).collect();
        let cells = [
            percent(told.len(), count),
            percent(told.iter().filter(|(delay, _)| *delay <= 45).count(), count),
            median(told.iter().map(|(delay, _)| *delay).collect()).to_string(),
            percent(
                told.iter().filter(|(_, is_dated)| *is_dated).count(),
                told.len(),
            ),
            percent(
                stories.iter().filter(|(_, others)| *others > 0).count(),
                count,
            ),
        ];
        println!("| {name} | {} |", cells.join(" | "));
    }
}

/// An RR Lyrae star that pulsates throughout, while its level moves from its 120th point on.
fn moving(count: usize, cadences: &[&Cadence]) {
    println!("\n| Level | Told of an end or a change | Period right |");
    println!("|---|--:|--:|");
    let levels: [(&str, Shape); 4] = [
        ("Steps by half the star's range", |_| 1.0),
        ("Steps by five times its range", |_| 10.0),
        ("Fades by five times its range", |since| since / 13.0),
        ("Bursts by five times its range", |since| {
            -10.0 * (-since / 20.0).exp()
        }),
    ];
    for (name, level) in levels {
        let stories = trials(count, &AnalysisSettings::default(), |engine, random| {
            let (cadence, period) = (
                cadences[random.usize(..cadences.len())],
                log_uniform(random, 0.4, 0.8),
            );
            let Story { scores, alerts } = observe(engine, cadence, random, |index, time| {
                let since = index.checked_sub(120);
                sawtooth(time / period) + since.map_or(0.0, |since| level(since as f64))
            });
            let found = scores[scores.len() - 1].ephemeris.period_days;
            (alerts.len() > 1, is_right(found, period, cadence))
        });
        let told = stories.iter().filter(|story| story.0).count();
        let right = stories.iter().filter(|story| story.1).count();
        println!(
            "| {name} | {} | {} |",
            percent(told, count),
            percent(right, count)
        );
    }
}

pub fn run(count: usize, cadences: &[Cadence]) {
    let long: Vec<_> = cadences
        .iter()
        .filter(|cadence| cadence.len() == 250)
        .collect();
    steady(count, &long);
    changing(count, &long);
    moving(count, &long);
}
