//! What the paper proves.

use loopwatch::sse::{SseSettings, TimeSeries, analyse, embed};
use loopwatch::topology::{
    Cloud, Diagram, bottleneck_distance, diagram, hausdorff_distance, landmarks,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::naive::sorted;
use crate::signals::{periodic, unnormalised, with_gaps};
use crate::strategies::{clouds, seeded};

fn bottleneck(a: &Diagram, b: &Diagram) -> f64 {
    bottleneck_distance(&a.h0, &b.h0).max(bottleneck_distance(&a.h1, &b.h1))
}

fn assert_stable(a: &Cloud, b: &Cloud) {
    let moved = bottleneck(&diagram(a).unwrap(), &diagram(b).unwrap());
    assert!(moved <= 2.0 * hausdorff_distance(a, b).unwrap() + 1e-12);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn with_nothing_missing_sse_is_the_delay_embedding(
        values in vec(-9.0..9.0f64, 2..60),
        (start, step) in (-1e4..1e4f64, 1e-3..1e3f64),
        (dimension, delay) in (1..8usize, 1..4usize),
    ) {
        let times = (0..).map(|index| start + step * f64::from(index));
        let series = TimeSeries::new(times.zip(values.iter().copied())).unwrap();
        let mut settings = unnormalised(dimension);
        settings.delay = delay;
        let rows = 0..values.len().saturating_sub((dimension - 1) * delay);
        let plain: Vec<Vec<f64>> = rows.map(|row| (0..dimension).map(|k| values[row + k * delay]).collect()).collect();
        let vectors = embed(&series, &settings).unwrap();
        prop_assert_eq!(vectors.points().collect::<Vec<_>>(), plain);
    }

    #[test]
    fn repeated_points_change_no_diagram(cloud in clouds(1..=40), repeats in vec(any::<Index>(), 1..20)) {
        let points: Vec<&[f64]> = cloud.points().collect();
        let repeated = repeats.iter().map(|index| index.get(&points)).chain(&points);
        let (once, again) = (diagram(&cloud).unwrap(), diagram(&Cloud::from_points(repeated).unwrap()).unwrap());
        prop_assert_eq!(sorted(&once.h0), sorted(&again.h0));
        prop_assert_eq!(sorted(&once.h1), sorted(&again.h1));
    }

    #[test]
    fn bottleneck_is_at_most_twice_hausdorff(cloud in clouds(1..=40), shake in 0.0..0.3f64, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let shaken = cloud.points().flatten().map(|x| x + shake * (random.f64() - 0.5)).collect();
        assert_stable(&cloud, &Cloud::new(cloud.dimension(), shaken).unwrap());
    }

    #[test]
    fn landmarks_err_by_at_most_twice_their_covering_radius(cloud in clouds(1..=80), count in 1..40usize) {
        assert_stable(&cloud, &landmarks(&cloud, count));
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn the_diagram_converges_as_gaps_close(phase in 0.0..1.0f64, seed: u64) {
        let (series, settings) = (periodic(300, phase), SseSettings::with_dimension(5));
        let full = analyse(&series, &settings).unwrap();
        let mut bounds = Vec::new();
        for share in [0.4, 0.2, 0.1, 0.03, 0.0] {
            let gapped = analyse(&with_gaps(&series, share, seed), &settings).unwrap();
            let bound = 2.0 * hausdorff_distance(&full.vectors, &gapped.vectors).unwrap();
            prop_assert!(bottleneck(&full.diagram, &gapped.diagram) <= bound + 1e-12);
            bounds.push(bound);
        }
        prop_assert!(bounds.is_sorted_by(|wider, narrower| wider >= narrower));
        prop_assert!(bounds[0] > 0.0 && bounds[4] == 0.0);
    }
}
