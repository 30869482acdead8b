//! Period search and significance.

pub mod time_lattice;
