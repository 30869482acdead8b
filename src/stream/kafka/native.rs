//! The calls of librdkafka that its Rust wrapper lacks.

use std::ffi::CString;
use std::time::Duration;

use rdkafka::bindings;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata};
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::types::RDKafkaRespErr;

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

/// The random id that a topic got when it was created. Brokers before Kafka 2.8 give none.
pub fn topic_id<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    topic: &str,
    timeout: Duration,
) -> KafkaResult<Option<u128>> {
    let (client, topic) = (consumer.client().native_ptr(), CString::new(topic)?);
    let mut names = [topic.as_ptr()];
    // SAFETY: the request copies the names, and holds its own reference to the queue. The event is
    // read before it is destroyed. The names, the queue and the event are each destroyed once.
    let answer = unsafe {
        let queue = bindings::rd_kafka_queue_new(client);
        let topics = bindings::rd_kafka_TopicCollection_of_topic_names(names.as_mut_ptr(), 1);
        bindings::rd_kafka_DescribeTopics(client, topics, std::ptr::null(), queue);
        bindings::rd_kafka_TopicCollection_destroy(topics);
        let event = bindings::rd_kafka_queue_poll(queue, timeout.as_millis() as i32);
        let mut answer = Err(RDKafkaRespErr::RD_KAFKA_RESP_ERR__TIMED_OUT);
        if !event.is_null() {
            answer = first_topic_id(event);
            bindings::rd_kafka_event_destroy(event);
        }
        bindings::rd_kafka_queue_destroy(queue);
        answer
    };
    answer.map_err(|code| KafkaError::AdminOp(code.into()))
}

/// # Safety
/// `event` must be a live event.
unsafe fn first_topic_id(
    event: *mut bindings::rd_kafka_event_t,
) -> Result<Option<u128>, RDKafkaRespErr> {
    // SAFETY: every pointer belongs to the event, and is checked before it is followed.
    unsafe {
        let code = bindings::rd_kafka_event_error(event);
        let result = bindings::rd_kafka_event_DescribeTopics_result(event);
        if code != RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR || result.is_null() {
            return Err(code);
        }
        let mut count = 0;
        let topics = bindings::rd_kafka_DescribeTopics_result_topics(result, &raw mut count);
        if count == 0 {
            return Err(RDKafkaRespErr::RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC);
        }
        let error = bindings::rd_kafka_TopicDescription_error(*topics);
        if !error.is_null() {
            return Err(bindings::rd_kafka_error_code(error));
        }
        let id = bindings::rd_kafka_TopicDescription_topic_id(*topics);
        let high = bindings::rd_kafka_Uuid_most_significant_bits(id) as u64;
        let low = bindings::rd_kafka_Uuid_least_significant_bits(id) as u64;
        Ok(Some(u128::from(high) << 64 | u128::from(low)).filter(|&id| id != 0))
    }
}
