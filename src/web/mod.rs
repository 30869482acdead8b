//! Metrics, API and page.
