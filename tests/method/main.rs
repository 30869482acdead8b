//! The paper's method, against slow and obvious versions of itself and against what the paper proves.

mod denoising;
mod distances;
mod embedding;
mod experiments;
mod naive;
mod persistence;
mod phase_lattice;
mod scorer_allocation;
mod signals;
mod strategies;
mod theorems;
