//! Subsequence embedding.
