//! From bytes to updates.
//!
//! ```text
//! files --> tables ------------------------> plain --+
//!   |                                          ^     +--> Update
//!   +--> Decoder --> avro, json --> Datum -----+     |
//!           ^                         +--> surveys --+
//! Kafka ----+
//! ```
//!
//! Every encoding is read into a `datum::Datum`, so each survey's meaning is written down once.

mod avro;
mod compression;
mod datum;
mod decoder;
mod files;
mod json;
mod outcome;
mod plain;
mod settings;
mod surveys;
mod table;

pub use avro::check_schemas;
pub use decoder::Decoder;
pub use files::{
    RawMessage, ReadSummary, raw_messages, read_cells, read_files, read_points, total_bytes,
};
pub use outcome::{DecodeError, Decoded, REJECTION_REASONS, Skip, Skipped};
pub use plain::{PlainRecord, plain_json};
pub use settings::{
    Cuts, DecimalMark, Encoding, Fields, FormatSettings, FormatSettingsError, InputLimits, Schemas,
    SurveyFormat, TimeFormat,
};
