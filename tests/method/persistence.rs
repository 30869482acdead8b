//! The edge sweep gives exactly the diagram of the boundary matrix.

use std::f64::consts::TAU;

use loopwatch::topology::{Bar, Cloud, MAX_POINTS, TopologyError, diagram};
use proptest::prelude::*;

use crate::naive::{finite_bars, sorted};
use crate::strategies::{clouds, seeded};

fn assert_equals_reduction(cloud: &Cloud) {
    let mut fast = diagram(cloud).unwrap();
    let [h0, h1] = finite_bars(cloud);
    assert_eq!(
        fast.h0.pop().map(Bar::persistence),
        (!cloud.is_empty()).then_some(f64::INFINITY)
    );
    assert_eq!(sorted(&fast.h0), sorted(&h0));
    assert_eq!(sorted(&fast.h1), sorted(&h1));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn small_clouds_equal_the_reduction(cloud in clouds(0..=22)) {
        assert_equals_reduction(&cloud);
    }

    #[test]
    fn the_diagram_scales_with_the_cloud(cloud in clouds(4..=30), exponent in -900..1000) {
        let factor = 2f64.powi(exponent);
        let scaled = cloud.points().flatten().map(|x| x * factor).collect();
        let scaled = diagram(&Cloud::new(cloud.dimension(), scaled).unwrap()).unwrap();
        let longest = |bar: Option<Bar>| bar.map_or(0.0, Bar::persistence);
        let expected = longest(diagram(&cloud).unwrap().longest_loop());
        prop_assert!((longest(scaled.longest_loop()) / factor - expected).abs() < 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn clouds_wider_than_a_word_equal_the_reduction(cloud in clouds(65..=72)) {
        assert_equals_reduction(&cloud);
    }
}

fn polygon(corners: usize) -> Cloud {
    let angles = (0..corners).map(|corner| TAU * corner as f64 / corners as f64);
    Cloud::from_points(angles.map(|angle| [angle.cos(), angle.sin()])).unwrap()
}

#[test]
fn a_polygon_lives_from_its_side_to_its_inscribed_triangle() {
    for corners in [6, 63, 66, 129, 258, 513, 600] {
        let bars = diagram(&polygon(corners)).unwrap().h1;
        let side = 2.0 * (TAU / 2.0 / corners as f64).sin();
        assert_eq!(bars.len(), 1);
        assert!((bars[0].birth - side).abs() < 1e-12);
        assert!((bars[0].death - 3f64.sqrt()).abs() < 1e-12);
    }
}

#[test]
fn hundreds_of_loops_can_be_open_at_once() {
    // Two simplices whose vertices are nearer to all of the other's than to each other: a complete
    // bipartite graph, which has (n - 1)² loops.
    let n = 16;
    let points = (0..2 * n).map(|vertex| {
        let own_half = |axis: usize| if axis / n == vertex / n { 1.0 } else { 0.0 };
        let coordinate = |axis| if axis == vertex { n as f64 } else { 0.0 } - own_half(axis);
        (0..2 * n).map(coordinate).collect::<Vec<_>>()
    });
    let cloud = Cloud::from_points(points).unwrap();
    assert_eq!(diagram(&cloud).unwrap().h1.len(), (n - 1) * (n - 1));
}

#[test]
fn tiny_and_huge_loops_are_both_kept() {
    let square = |corner: f64, side: f64| {
        [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]].map(|[x, y]| [corner + x, y])
    };
    let cloud = Cloud::from_points([square(0.0, 1e-300), square(8e300, 1e300)].concat()).unwrap();
    let bars = diagram(&cloud).unwrap().h1;
    assert_eq!(bars.len(), 2);
    for (bar, side) in bars.iter().zip([1e-300, 1e300]) {
        assert!((bar.birth / side - 1.0).abs() < 1e-12);
        assert!((bar.death / side - 2f64.sqrt()).abs() < 1e-12);
    }
}

#[test]
fn limits_are_errors() {
    let points = MAX_POINTS + 1;
    assert_eq!(
        diagram(&polygon(points)),
        Err(TopologyError::TooManyPoints { points })
    );
    let far_apart = Cloud::from_points([[f64::MAX], [f64::MIN]]).unwrap();
    assert_eq!(diagram(&far_apart), Err(TopologyError::Overflow));
    assert_eq!(
        Cloud::from_points([[0.0], [f64::NAN]]),
        Err(TopologyError::NotFinite { point: 1 })
    );
    let ragged = Cloud::from_points([vec![0.0], vec![0.0, 1.0]]);
    assert_eq!(ragged, Err(TopologyError::MixedDimensions(1, 2)));
}
