//! What surveys send and people save.
