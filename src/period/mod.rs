//! Period search and significance.
