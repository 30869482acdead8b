//! What the threads of a stage share.

use std::sync::atomic::AtomicBool;

use rdkafka::consumer::BaseConsumer;

use super::assignment::RebalanceListener;
use super::buffer::MessageBuffer;
use super::config::StageConfig;
use super::processor::Processor;

pub type GroupConsumer<P> = BaseConsumer<RebalanceListener<<P as Processor>::PartitionState>>;

pub struct StageContext<'a, P: Processor> {
    pub config: &'a StageConfig<'a>,
    pub processor: &'a P,
    pub consumer: &'a GroupConsumer<P>,
    pub buffer: MessageBuffer<'a, P::PartitionState>,
    /// Set by the poller, when the consumer has to leave its group and join it again.
    pub must_rejoin: AtomicBool,
}
