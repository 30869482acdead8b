//! The fast likelihoods against a dense Gaussian-process likelihood in double precision.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, s};

use super::*;
use crate::period::curve::visits::Visit;
use crate::period::curve::{Curve, CurvePoint};
use crate::period::evidence::prior::Priors;
use crate::period::evidence::sequential::{SequentialEvidence, SequentialFit};
use crate::period::noise::{NIGHTLY, NoiseModel, RESIDUAL, TRANSIENT, Timescales};
use crate::series::{Channel, TimeFrame, Unit};

const FREQUENCY: f64 = 1.73;

/// A noisy wave in so many bands, with up to a few visits a night.
fn curve(seed: u64, count: usize, bands: u8) -> Curve {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut time = 60_000.0;
    let mut visit = || {
        time += 0.02 + if random.bool() { 0.1 } else { 6.0 } * random.f64();
        let value = (TAU * FREQUENCY * time).sin() + 2.0 * random.f64();
        Visit {
            time,
            value,
            error: 0.3 + random.f32(),
            channel: random.u8(..bands),
        }
    };
    let visits: Vec<_> = (0..count).map(|_| visit()).collect();
    let channel = |band: u8| Channel {
        band: band.to_string().into(),
        field: 0,
        unit: Unit::Unstated,
        reference_flux: 0.0,
        time_frame: TimeFrame::Unknown,
    };
    let mut curve = Curve::new(0.005);
    curve
        .prepare(&visits, &(0..bands).map(channel).collect::<Vec<_>>())
        .unwrap();
    curve
}

/// ln of the determinant of a positive definite matrix, and the quadratic form of its inverse.
fn determinant_and_form(mut matrix: Array2<f64>, mut vector: Array1<f64>) -> (f64, f64) {
    let (mut log_determinant, mut form) = (0.0, 0.0);
    for pivot in 0..vector.len() {
        let (source, value) = (matrix.row(pivot).to_owned(), vector[pivot]);
        log_determinant += source[pivot].ln();
        form += value * value / source[pivot];
        for row in pivot + 1..vector.len() {
            let factor = source[row] / source[pivot];
            matrix.slice_mut(s![row, ..]).scaled_add(-factor, &source);
            vector[row] -= factor * value;
        }
    }
    (log_determinant, form)
}

/// ln L with the means and the harmonics as terms of one covariance matrix.
fn dense_likelihood(curve: &Curve, model: &NoiseModel, harmonics: [f32; HARMONICS]) -> f64 {
    let vague = 1.0 / f64::from(MEAN_PRECISION);
    let covariance = Array2::from_shape_fn((curve.len(), curve.len()), |(i, j)| {
        let lag = curve.times[i] - curve.times[j];
        let wave = |(k, variance): (i32, f32)| {
            f64::from(variance) * (TAU * f64::from(k) * FREQUENCY * lag).cos()
        };
        let white = f64::from(model.floor + (1.0 - model.floor) * curve.variances[i]);
        Timescales::of(curve).covariance(model, lag)
            + (1..).zip(harmonics).map(wave).sum::<f64>()
            + if curve.group_of[i] == curve.group_of[j] {
                vague
            } else {
                0.0
            }
            + if i == j { white } else { 0.0 }
    });
    let values = curve.values.iter().copied().map(f64::from).collect();
    let (log_determinant, form) = determinant_and_form(covariance, values);
    let means = curve.means() as f64;
    -0.5 * (log_determinant - means * vague.ln() + (curve.len() as f64 - means) * form.ln())
}

#[track_caller]
fn assert_near(fast: f32, dense: f64, what: impl std::fmt::Debug) {
    assert!(
        (f64::from(fast) - dense).abs() < 0.02,
        "{what:?}: {fast} is not {dense}"
    );
}

#[test]
fn every_noise_model_gives_the_dense_likelihood_with_a_signal_and_without() {
    let (mut filter, mut fit, priors) =
        (KalmanFilter::default(), Fit::default(), Priors::new(true));
    for (seed, count, bands) in [(1, 13, 1), (2, 40, 2), (3, 70, 3)] {
        let curve = curve(seed, count, bands);
        for (set, models) in [&RESIDUAL, &TRANSIENT, &NIGHTLY].into_iter().enumerate() {
            filter.prepare(
                models,
                Timescales::of(&curve),
                &curve.times,
                &curve.variances,
            );
            for (lane, model) in models.iter().enumerate() {
                let prior = priors.signals[(lane + set) % priors.signals.len()];
                let variances = prior
                    .variances
                    .map(|variance| variance / filter.precision.0[lane]);
                let (null, signal) = (
                    dense_likelihood(&curve, model, [0.0; 4]),
                    dense_likelihood(&curve, model, variances),
                );
                for noise in [NoiseLanes::Each, NoiseLanes::Only(lane)] {
                    fit.run(
                        curve.data(),
                        &filter,
                        Basis::All(&[FREQUENCY; LANES]),
                        noise,
                    );
                    assert_near(fit.without_signal().0[lane], null, (count, set, lane));
                    assert_near(
                        fit.with_signal(&[prior]).0.0[lane] - prior.log_weight,
                        signal,
                        (count, set, lane),
                    );
                }
            }
        }
    }
}

#[test]
fn a_point_at_a_time_gives_the_dense_likelihood_ratio() {
    const VARIANCES: [f32; HARMONICS] = [2.0, 0.5, 0.1, 0.05];
    let curve = curve(4, 60, 1);
    let rate = |lane: usize| Timescales::of(&curve).decay_rate(&RESIDUAL[lane]) as f32;
    for (signal, null) in (0..LANES).zip((0..LANES).rev()) {
        let mut evidence = SequentialEvidence {
            count: 0,
            newest: 0.0,
            ridges: VARIANCES.map(f32::recip),
            signal: SequentialFit::new(signal as u8, rate(signal)),
            null: SequentialFit::new(null as u8, rate(null)),
        };
        for ((&time, &value), &variance) in
            curve.times.iter().zip(&curve.values).zip(&curve.variances)
        {
            evidence.push(
                &CurvePoint {
                    time,
                    value,
                    variance,
                },
                time * FREQUENCY,
            );
        }
        let dense = dense_likelihood(&curve, &RESIDUAL[signal], VARIANCES)
            - dense_likelihood(&curve, &RESIDUAL[null], [0.0; 4]);
        let constant = 0.5
            * VARIANCES
                .iter()
                .map(|variance| 2.0 * variance.ln())
                .sum::<f32>();
        assert_near(evidence.log_ratio() - constant, dense, (signal, null));
    }
}
