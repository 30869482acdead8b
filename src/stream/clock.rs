//! The wall clock, on which expiry and the metrics depend, and never a score or an alert.

/// Milliseconds since 1970.
pub(super) fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// Seconds since 1970.
pub(super) fn now_seconds() -> u32 {
    (now_ms() / 1000).clamp(0, u32::MAX.into()) as u32
}
