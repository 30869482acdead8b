//! Persistence diagrams.

use serde::Serialize;

/// The scales between which a component or a loop exists. It serialises as `[birth, death]`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(into = "[f64; 2]")]
pub struct Bar {
    pub birth: f64,
    /// Infinite for the one component that never dies; JSON writes that as `null`.
    pub death: f64,
}

impl Bar {
    /// The length of the bar: `death - birth`.
    pub fn persistence(self) -> f64 {
        self.death - self.birth
    }
}

impl From<Bar> for [f64; 2] {
    fn from(bar: Bar) -> Self {
        [bar.birth, bar.death]
    }
}

/// The bars of positive length of a Vietoris-Rips filtration, with coefficients modulo 2.
///
/// The scale is the length of an edge, as in Ripser and GUDHI, and not a ball's radius.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diagram {
    /// Components, in order of death. Unless the cloud is empty, the last never dies.
    pub h0: Vec<Bar>,
    /// Loops, in order of death.
    pub h1: Vec<Bar>,
}

impl Diagram {
    /// The longest H1 bar, if there is a loop.
    pub fn longest_loop(&self) -> Option<Bar> {
        let bars = self.h1.iter().copied();
        bars.max_by(|a, b| a.persistence().total_cmp(&b.persistence()))
    }
}
