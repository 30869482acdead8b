//! The records of the state topic.
//!
//! An object is a **head** under its id, and any number of **blocks** of points under the id, the
//! byte 0xFF and the block's id. No text in UTF-8 holds that byte. The head has the newest points,
//! the engine's state, and a checksum of the blocks. An update writes the head and the blocks that
//! changed, so its size does not depend on the length of the light curve.
//!
//! A value is a byte for its kind, a byte for the format's version, and then fields in the postcard
//! wire format. In version 1 an object was a single record, which is read as a head with no blocks.

mod blocks;
mod framing;
mod head;
mod record;

pub use blocks::BlockId;
pub(super) use blocks::{Blocks, ordered_bits};
pub(super) use framing::{BLOCK_SEPARATOR, block_key};
pub(crate) use framing::{body, object_id};
pub(super) use head::Head;
pub use head::StateRecord;
pub(super) use record::ObjectPart;
pub use record::{ChangelogRecord, StateChange};
