//! Subsequence embedding.

mod normalise;
mod phase;
mod score;
mod subsequences;

#[doc(hidden)]
pub use phase::PhaseLattice;
pub use score::LoopScore;
#[doc(hidden)]
pub use score::Scorer;
pub use subsequences::Subsequences;
