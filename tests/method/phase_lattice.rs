//! The phase lattice, and the scorer that both lattices share.

use std::f64::consts::TAU;

use loopwatch::sse::{LoopScore, PhaseLattice, Scorer};
use loopwatch::topology::Cloud;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::signals::folded_curves;
use crate::strategies::{clouds, seeded};

/// The definition, by search of every observation for every slot.
fn naive_rows(phases: &[f64], values: &[f64], slots: usize) -> Vec<Vec<f64>> {
    let nearest_value = |target: f64| {
        let miss = |phase: f64| ((phase - target) - (phase - target).round()).abs();
        let misses = phases.iter().map(|&phase| miss(phase)).zip(values);
        let (miss, &value) = misses.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (miss < 0.5 / slots as f64).then_some(value)
    };
    let mut starts = phases.to_vec();
    starts.sort_by(f64::total_cmp);
    let row = |start: f64| {
        (0..slots)
            .map(|slot| nearest_value(start + slot as f64 / slots as f64))
            .collect()
    };
    starts.into_iter().filter_map(row).collect()
}

fn score_of_sine(phases: &[f64]) -> LoopScore {
    let values: Vec<f64> = phases.iter().map(|phase| (TAU * phase).sin()).collect();
    let mut vectors = Cloud::default();
    PhaseLattice::default().embed(phases, &values, 6, &mut vectors);
    Scorer::default().score(&vectors, 48)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn rows_follow_the_definition(uniform in vec(0.0..1.0f64, 0..80), slots in 1..9usize, crowding in 1..3) {
        let phases: Vec<f64> = uniform.iter().map(|phase| phase.powi(crowding)).collect();
        let values: Vec<f64> = (0..phases.len()).map(|index| index as f64).collect();
        let (mut lattice, mut vectors) = (PhaseLattice::default(), Cloud::default());
        lattice.embed(&phases, &values, slots, &mut vectors);
        prop_assert_eq!(vectors.points().collect::<Vec<_>>(), naive_rows(&phases, &values, slots));
        prop_assert_eq!(lattice.row_phases().len(), vectors.len());
    }

    #[test]
    fn a_score_does_not_depend_on_earlier_ones(earlier in clouds(0..=150), cloud in clouds(0..=150), landmarks in 0..100usize) {
        let (mut used, mut fresh) = (Scorer::default(), Scorer::default());
        used.score(&earlier, 80);
        prop_assert_eq!(used.score(&cloud, landmarks), fresh.score(&cloud, landmarks));
        prop_assert_eq!(used.diagram(), fresh.diagram());
    }
}

#[test]
fn a_covered_cycle_closes_a_loop_and_a_gap_in_phase_leaves_it_open() {
    let mut random = fastrand::Rng::with_seed(1);
    let phases: Vec<f64> = (0..200).map(|_| random.f64()).collect();
    let covered = score_of_sine(&phases);
    assert_eq!(covered.vectors, 200);
    assert!(covered.score > 0.8, "{covered:?}");
    let nightly: Vec<f64> = phases.iter().map(|phase| 0.6 * phase).collect();
    assert_eq!(score_of_sine(&nightly).score, 0.0);
}

/// Instances on different processors share objects, and must give each the same scores.
#[test]
fn scores_have_the_same_bits_on_every_processor() {
    let (mut lattice, mut scorer) = (PhaseLattice::default(), Scorer::default());
    let (mut vectors, mut checksum) = (Cloud::default(), crc32fast::Hasher::new());
    for (phases, values, slots) in folded_curves() {
        lattice.embed(&phases, &values, slots, &mut vectors);
        for landmarks in [32, 100] {
            checksum.update(&scorer.score(&vectors, landmarks).score.to_le_bytes());
        }
    }
    assert_eq!(checksum.finalize(), 2_617_129_659);
}
