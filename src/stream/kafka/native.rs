//! The two calls of librdkafka that its Rust wrapper lacks.

use std::ffi::CString;

use rdkafka::bindings;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata};

/// The consumer's place in its group, if the brokers will check it. They take generation -1, which
/// a consumer has after losing its partitions, from anyone.
///
/// Should the consumer lose its place and rejoin during this call, it has had its partitions
/// revoked on the way: look at those afterwards.
pub fn fencing_metadata<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
) -> Option<ConsumerGroupMetadata> {
    let metadata = consumer.group_metadata()?;
    // SAFETY: the client outlives the calls, and the copy is ours to destroy, once.
    let generation = unsafe {
        let copy = bindings::rd_kafka_consumer_group_metadata(consumer.client().native_ptr());
        if copy.is_null() {
            return None;
        }
        let generation = bindings::rd_kafka_consumer_group_metadata_generation_id(copy);
        bindings::rd_kafka_consumer_group_metadata_destroy(copy);
        generation
    };
    (generation >= 0 && !consumer.assignment_lost()).then_some(metadata)
}

/// The first offset that the broker still had at the last fetch. It costs no request.
pub fn log_start_offset<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    topic: &str,
    partition: i32,
) -> Option<i64> {
    let topic = CString::new(topic).ok()?;
    let (mut low, mut high) = (-1, -1);
    // SAFETY: every pointer outlives the call, which keeps none.
    unsafe {
        bindings::rd_kafka_get_watermark_offsets(
            consumer.client().native_ptr(),
            topic.as_ptr(),
            partition,
            &raw mut low,
            &raw mut high,
        );
    }
    (low >= 0).then_some(low)
}
