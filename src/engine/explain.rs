//! The evidence behind a score, laid out for drawing.

use serde::Serialize;

use super::{Score, Status};

/// The data behind each panel of an object's page.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Explanation {
    pub score: Score,
    /// The points that the analysis used, oldest first; none if there are too few.
    pub points: Vec<UsedPoint>,
    /// The fitted curve as (phase, value), on the scale of `points`.
    pub model: Vec<[f64; 2]>,
    /// (Cycles a day, share of the variance explained), thinned to at most 2,000 local maxima.
    pub periodogram: Vec<[f64; 2]>,
    /// The first three principal components of the vectors of `score.lattice`, then the place of
    /// each vector in the cycle, from 0 to 1.
    pub embedding: Vec<[f64; 4]>,
    /// The finite H0 bars of those vectors.
    pub h0: Vec<[f64; 2]>,
    /// Their H1 bars.
    pub h1: Vec<[f64; 2]>,
    /// The scores that today's window gives when it is fed in again, in time order.
    pub history: Vec<PastScore>,
}

/// A point as the analysis saw it: each band centred and scaled, close exposures merged.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct UsedPoint {
    pub time: f64,
    /// From 0 to 1, at the reported period.
    pub phase: Option<f64>,
    pub band: String,
    pub value: f64,
    pub error: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct PastScore {
    pub time: f64,
    pub status: Status,
    pub score: Option<f64>,
    pub false_alarm_probability: Option<f64>,
}
