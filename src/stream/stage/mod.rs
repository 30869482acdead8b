//! The loop that both stages run: consume in a group, process, and commit the results together
//! with the offsets.
//!
//! A stage has four threads, so that nothing slow keeps the consumer from polling:
//!
//! - the [`poller`] polls the consumer, and fills a bounded [`buffer`];
//! - the [`restorer`] restores the state of partitions that have just been assigned;
//! - the [`worker`] processes the buffer on a thread pool, and gives the results to the
//!   [`committer`];
//! - the [`subscription`] thread follows the input topics, measures the lag, and writes the
//!   checkpoints.
//!
//! Processing does not change a partition's state. The changes are collected in a [`Batch`] and
//! applied after the commit. A transaction that fails can therefore be sent again as it is, and one
//! for a revoked partition can be dropped.

mod assignment;
mod buffer;
mod committer;
mod config;
mod context;
mod missed;
mod poller;
mod processor;
mod restorer;
mod rewind;
mod status;
mod subscription;
mod unstarted;
mod worker;

pub(super) use config::StageConfig;
pub(super) use processor::{Batch, OutputRecord, Processor};
pub(super) use status::{Activity, StageStatus};

use super::error::StreamError;
use super::kafka::ClientLogger;
use assignment::RebalanceListener;
use buffer::MessageBuffer;
use context::{GroupConsumer, StageContext};

/// Runs a stage until the service shuts down.
pub(super) fn run<P: Processor>(
    config: &StageConfig<'_>,
    processor: &P,
) -> Result<(), StreamError> {
    // A restart first ends its predecessor's transaction, for which a restore would have to wait.
    let Some(committer) = committer::Committer::open(config)? else {
        return Ok(());
    };
    let client_config = config.input().consumer_config(
        &config.group,
        &[
            ("partition.assignment.strategy", "cooperative-sticky"),
            // How long the group waits before it reassigns a killed instance's partitions.
            ("session.timeout.ms", "10000"),
            ("heartbeat.interval.ms", "1000"),
            // A fetch for each message would cost more than its analysis.
            ("fetch.min.bytes", "1048576"),
            ("fetch.wait.max.ms", "100"),
        ],
    );
    let timeout = poller::pause_timeout(&client_config);
    let listener = RebalanceListener::new(ClientLogger::counting(&config.metrics().kafka_errors));
    let consumer: GroupConsumer<P> = client_config
        .create_with_context(listener)
        .map_err(|error| StreamError::kafka("make a Kafka client", &error))?;
    let context = &StageContext {
        config,
        processor,
        consumer: &consumer,
        buffer: MessageBuffer::default(),
        must_rejoin: false.into(),
    };
    std::thread::scope(|scope| {
        scope.spawn(|| config.shutdown.run_then_stop_all(|| restorer::run(context)));
        scope.spawn(|| {
            config
                .shutdown
                .run_then_stop_all(|| subscription::run(context))
        });
        scope.spawn(|| {
            config
                .shutdown
                .run_then_stop_all(|| worker::run(context, committer))
        });
        config
            .shutdown
            .run_then_stop_all(|| poller::run(context, timeout));
    });
    missed::CheckpointWriter::default().write(context);
    Ok(())
}
