//! Persistence as the textbook has it: every simplex, and a reduction of the boundary matrix.

use std::collections::{BTreeSet, HashMap};

use loopwatch::topology::{Bar, Cloud};

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    let squares = a.iter().zip(b).map(|(x, y)| (x - y) * (x - y));
    squares.sum::<f64>().sqrt()
}

/// Birth and death of each bar, in one order whatever the order of `bars`.
pub fn sorted(bars: &[Bar]) -> Vec<[f64; 2]> {
    let mut pairs: Vec<[f64; 2]> = bars.iter().map(|&bar| bar.into()).collect();
    pairs.sort_by(|a, b| a.partial_cmp(b).expect("no bar is NaN"));
    pairs
}

/// The finite H0 and H1 bars of positive length.
pub fn finite_bars(cloud: &Cloud) -> [Vec<Bar>; 2] {
    let simplices = filtration(cloud);
    let places: HashMap<&[usize], usize> = (simplices.iter().enumerate())
        .map(|(place, (_, vertices))| (&vertices[..], place))
        .collect();
    let mut column_with_pivot: HashMap<usize, BTreeSet<usize>> = HashMap::new();
    let mut bars = [Vec::new(), Vec::new()];
    for (death, vertices) in simplices.iter().filter(|(_, vertices)| vertices.len() > 1) {
        let face = |omitted: usize| [&vertices[..omitted], &vertices[omitted + 1..]].concat();
        let mut column: BTreeSet<usize> =
            (0..vertices.len()).map(|i| places[&face(i)[..]]).collect();
        while let Some(earlier) = column.last().and_then(|pivot| column_with_pivot.get(pivot)) {
            column = &column ^ earlier;
        }
        if let Some(&pivot) = column.last() {
            let (birth, death) = (simplices[pivot].0, *death);
            bars[vertices.len() - 2].extend((death > birth).then_some(Bar { birth, death }));
            column_with_pivot.insert(pivot, column);
        }
    }
    bars
}

/// All vertices, edges and triangles with their diameters, each after its faces.
fn filtration(cloud: &Cloud) -> Vec<(f64, Vec<usize>)> {
    let points: Vec<&[f64]> = cloud.points().collect();
    let length = |i: usize, j: usize| distance(points[i], points[j]);
    let mut simplices = Vec::new();
    for i in 0..points.len() {
        simplices.push((0.0, vec![i]));
        for j in 0..i {
            simplices.push((length(i, j), vec![i, j]));
            for k in 0..j {
                simplices.push((
                    length(i, j).max(length(i, k)).max(length(j, k)),
                    vec![i, j, k],
                ));
            }
        }
    }
    simplices.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len())));
    simplices
}
