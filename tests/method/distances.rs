//! Distances and descriptions of clouds and diagrams.

use loopwatch::topology::{
    Bar, Cloud, bottleneck_distance, correlation_dimension, hausdorff_distance, landmarks,
    principal_components,
};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::naive::distance;
use crate::strategies::{clouds, seeded};

/// Tries every partial matching.
fn exhaustive_bottleneck(a: &[Bar], b: &[Bar]) -> f64 {
    let Some((bar, rest)) = a.split_first() else {
        return b
            .iter()
            .map(|bar| bar.persistence() / 2.0)
            .fold(0.0, f64::max);
    };
    let unmatched = exhaustive_bottleneck(rest, b).max(bar.persistence() / 2.0);
    let matched = b.iter().enumerate().map(|(index, other)| {
        let cost = (bar.birth - other.birth)
            .abs()
            .max((bar.death - other.death).abs());
        exhaustive_bottleneck(rest, &[&b[..index], &b[index + 1..]].concat()).max(cost)
    });
    matched.fold(unmatched, f64::min)
}

fn bars() -> impl Strategy<Value = Vec<Bar>> {
    let number =
        |most: f64| prop_oneof![0.0..most, (0.0..most).prop_map(|x| (4.0 * x).ceil() / 4.0)];
    let bar = (number(1.0), number(3.0)).prop_map(|(birth, length)| Bar {
        birth,
        death: birth + length,
    });
    vec(bar, 0..6)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn bottleneck_is_the_best_of_all_matchings(a in bars(), b in bars()) {
        prop_assert_eq!(bottleneck_distance(&a, &b), exhaustive_bottleneck(&a, &b));
    }

    #[test]
    fn each_landmark_is_the_farthest_point_from_those_before(cloud in clouds(20..=70), count in 2..20usize) {
        let chosen = landmarks(&cloud, count);
        let chosen: Vec<&[f64]> = chosen.points().collect();
        for taken in 1..chosen.len() {
            let gap = |point: &[f64]| chosen[..taken].iter().map(|other| distance(point, other)).fold(f64::INFINITY, f64::min);
            let radius = hausdorff_distance(&cloud, &Cloud::from_points(&chosen[..taken]).unwrap()).unwrap();
            prop_assert_eq!(radius, cloud.points().map(gap).fold(0.0, f64::max));
            prop_assert!(gap(chosen[taken]) > radius - 1e-5);
        }
    }
}

#[test]
fn infinite_bars_match_only_each_other() {
    let endless = |birth| Bar {
        birth,
        death: f64::INFINITY,
    };
    assert_eq!(
        bottleneck_distance(&[endless(0.0), endless(5.0)], &[endless(4.0), endless(0.5)]),
        1.0
    );
    assert_eq!(bottleneck_distance(&[endless(0.0)], &[]), f64::INFINITY);
}

#[test]
fn the_correlation_dimension_of_a_line_is_one_and_of_a_square_two() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut estimate = |points: usize, dimension: usize| {
        let coordinates = (0..points * dimension).map(|_| random.f64()).collect();
        correlation_dimension(&Cloud::new(dimension, coordinates).unwrap()).unwrap()
    };
    assert!((estimate(1000, 1).unwrap() - 1.0).abs() < 0.05);
    assert!((estimate(1000, 2).unwrap() - 2.0).abs() < 0.1);
    assert!(estimate(29, 2).is_some());
    assert_eq!((estimate(28, 2), estimate(0, 2)), (None, None));
}

#[test]
fn principal_components_recover_a_tilted_ellipse() {
    let angles = || (0..100).map(|step| f64::from(step) * std::f64::consts::TAU / 100.0);
    let tilted = |a: f64, b: f64| [7.0 + 0.6 * a, 0.8 * a, 0.6 * b, -0.8 * b];
    let cloud =
        Cloud::from_points(angles().map(|angle| tilted(3.0 * angle.cos(), angle.sin()))).unwrap();
    for (angle, [first, second, third]) in angles().zip(principal_components(&cloud)) {
        assert!((first.abs() - 3.0 * angle.cos().abs()).abs() < 1e-5);
        assert!((second.abs() - angle.sin().abs()).abs() < 1e-5);
        assert!(third.abs() < 1e-5);
    }
}

#[test]
fn a_cloud_takes_the_rows_of_an_array_in_any_layout() {
    use loopwatch::ndarray::{Array2, array, s};

    let columns = array![[0.0, 2.0, 4.0], [1.0, 3.0, 5.0]];
    let expected = Cloud::from_points([[0.0, 1.0], [2.0, 3.0], [4.0, 5.0]]).unwrap();
    assert_eq!(Cloud::try_from(columns.t()).unwrap(), expected);
    assert_eq!(Array2::from(expected), columns.t());
    let sliced = Cloud::try_from(columns.slice(s![.., ..;-2])).unwrap();
    assert_eq!(sliced.view(), array![[4.0, 0.0], [5.0, 1.0]]);
    assert!(Cloud::try_from(array![[0.0, f64::NAN]]).is_err());
    assert!(Cloud::try_from(Array2::zeros((3, 0))).is_err());
}
