//! The paper's method, against slow and obvious versions of itself and against what the paper proves.

mod naive;
mod persistence;
mod phase_lattice;
mod strategies;
