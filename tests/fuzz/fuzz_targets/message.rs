//! A Kafka message through the decoder. A key, if any, comes first and ends in the byte 0x1e.

#![no_main]

use std::cell::RefCell;

use loopwatch::formats::{Decoder, FormatSettings};

thread_local! {
    static DECODER: RefCell<Decoder> = RefCell::new(Decoder::new(&FormatSettings::default()));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let end = bytes
        .iter()
        .position(|byte| *byte == 0x1e)
        .filter(|_| bytes.starts_with(b"{"));
    let (key, payload) = end.map_or((None, bytes), |end| {
        (Some(&bytes[..end]), &bytes[end + 1..])
    });
    let decoded = DECODER.with_borrow_mut(|decoder| decoder.decode(key, payload));
    for update in decoded.unwrap_or_default().updates {
        assert!(!update.object_id.is_empty() && !update.observations.is_empty());
        assert!(
            update
                .observations
                .iter()
                .all(|point| point.time.is_finite())
        );
    }
});
