//! What a stage does with its messages, and the batch in which it collects the results.

use rdkafka::message::BorrowedMessage;

use crate::store::{ChangelogInfo, ChangelogPosition};
use crate::stream::error::StreamError;
use crate::stream::kafka::QueryClient;
use crate::stream::topics::Topic;

/// What a stage does with its messages.
pub trait Processor: Sync {
    /// What is kept for a partition, for as long as it is assigned.
    type PartitionState: Send + Sync;
    /// What one thread needs for processing, such as a decoder and its buffers.
    type ThreadState: Send;
    /// What a batch of one partition will change, once it is committed.
    type Changes: Default + Send;

    /// The topics to read now. `client` reads the offsets of the stage's group.
    fn topics(&self, client: &QueryClient) -> Result<Vec<String>, StreamError>;

    /// Whether a topic is known to be newer than the group, which should then read all of it.
    fn began_after_first_start(&self, _topic: &str) -> bool {
        false
    }

    fn thread_state(&self) -> Result<Self::ThreadState, StreamError>;

    /// The state of a newly assigned partition, and the offset of its `changelog` from which it has
    /// to be restored.
    fn open(
        &self,
        partition: i32,
        changelog: &ChangelogInfo,
    ) -> Result<(Self::PartitionState, i64), StreamError>;

    /// Called with the messages that `process` will be given next, in this batch or in later ones.
    fn prefetch<'m>(
        &self,
        _state: &Self::PartitionState,
        _messages: impl Iterator<Item = &'m BorrowedMessage<'m>>,
    ) -> Result<(), StreamError> {
        Ok(())
    }

    /// Adds a message to a batch. After a transient error, which must leave the batch as it was,
    /// the partition waits and the message is offered again.
    fn process(
        &self,
        thread_state: &mut Self::ThreadState,
        state: &Self::PartitionState,
        message: &BorrowedMessage<'_>,
        batch: &mut Batch<Self::Changes>,
    ) -> Result<(), StreamError>;

    /// Applies the changes of a batch that has been committed. `position` is the end of the
    /// changelog's partition after them, if the stage keeps checkpoints and it is known.
    fn apply(
        &self,
        state: &Self::PartitionState,
        batch: Batch<Self::Changes>,
        position: Option<ChangelogPosition>,
    ) -> Result<(), StreamError>;

    /// Whether a partition needs a batch even if it has no message.
    fn needs_maintenance(&self, _state: &Self::PartitionState) -> bool {
        false
    }

    /// Adds a batch's last records, after its last message.
    fn finish_batch(
        &self,
        _state: &Self::PartitionState,
        _batch: &mut Batch<Self::Changes>,
    ) -> Result<(), StreamError> {
        Ok(())
    }

    /// Applies a record of the stage's changelog.
    fn restore(
        &self,
        _state: &Self::PartitionState,
        _record: &BorrowedMessage<'_>,
    ) -> Result<(), StreamError> {
        Ok(())
    }

    /// Ends a restore that has read the changelog up to `end`.
    fn finish_restore(
        &self,
        _state: &Self::PartitionState,
        _end: ChangelogPosition,
    ) -> Result<(), StreamError> {
        Ok(())
    }

    /// Called with the state once a partition is restored, and with none once it is revoked.
    fn set_restored(&self, _partition: i32, _state: Option<&Self::PartitionState>) {}
}

/// A record for one of our topics. Its key decides its partition.
pub struct OutputRecord {
    pub topic: Topic,
    pub key: Vec<u8>,
    /// None for a tombstone.
    pub value: Option<Vec<u8>>,
}

/// The output records and state changes from some messages of one partition.
#[derive(Default)]
pub struct Batch<Changes> {
    pub changes: Changes,
    /// The memory that the batch takes. Above a limit, it takes no more messages.
    pub memory_bytes: usize,
    pub(super) records: Vec<OutputRecord>,
}

impl<Changes> Batch<Changes> {
    pub fn write(&mut self, topic: Topic, key: impl Into<Vec<u8>>, value: Option<Vec<u8>>) {
        let key = key.into();
        self.memory_bytes +=
            size_of::<OutputRecord>() + key.len() + value.as_ref().map_or(0, Vec::len);
        self.records.push(OutputRecord { topic, key, value });
    }

    /// The changes, and the records in the order in which they were written.
    pub fn into_parts(self) -> (Changes, Vec<OutputRecord>) {
        (self.changes, self.records)
    }
}
