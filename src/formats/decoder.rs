//! One message, in whichever encoding.

use std::sync::Arc;

use super::avro::{self, Container, DatumReader, ReadPlan, SchemaStore};
use super::compression::{self, Compression};
use super::datum::Datum;
use super::outcome::{DecodeError, Decoded, MALFORMED, UNKNOWN_FORMAT, UNKNOWN_SCHEMA};
use super::plain::Records;
use super::{Encoding, FormatSettings, json, surveys};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Avro's single-object encoding: these two bytes, eight of the schema's fingerprint, and a datum.
/// The fingerprint is not checked. The wrong schema shows as it does for a bare datum.
const SINGLE_OBJECT: &[u8] = b"\xc3\x01";
const SINGLE_OBJECT_HEADER_BYTES: usize = 10;

/// Decodes messages. It keeps the schemas that it has met, so give each thread its own.
pub struct Decoder {
    pub(super) settings: FormatSettings,
    pub(super) schemas: SchemaStore,
    pub(super) records: Records,
}

impl Decoder {
    pub fn new(settings: &FormatSettings) -> Self {
        Self {
            settings: settings.clone(),
            schemas: SchemaStore::default(),
            records: Records::default(),
        }
    }

    /// What a Kafka message says. Its key is the schema, or stands in for a missing id.
    ///
    /// # Errors
    /// If it cannot be read, or not now.
    pub fn decode(&mut self, key: Option<&[u8]>, payload: &[u8]) -> Result<Decoded, DecodeError> {
        let schema = key.filter(|key| is_schema(key));
        let name = key
            .filter(|_| schema.is_none())
            .and_then(|key| str::from_utf8(key).ok());
        self.decode_as(name, schema, payload)
    }

    /// `name` stands in for a missing id.
    pub(super) fn decode_as(
        &mut self,
        name: Option<&str>,
        schema: Option<&[u8]>,
        payload: &[u8],
    ) -> Result<Decoded, DecodeError> {
        let limits = self.settings.limits;
        self.check_size(payload.len())?;
        let expanded = Compression::detect(payload)
            .map(|codec| codec.expand(payload, limits))
            .transpose()?;
        let payload = expanded.as_deref().unwrap_or(payload);
        let encoding = self.encoding(schema, payload);
        let decoded = self.decode_in(encoding, name, schema, payload);
        match decoded {
            Err(DecodeError::Rejected { reason, cause })
                if encoding == Encoding::AvroDatum
                    && schema.is_none()
                    && self.settings.schemas.file.is_some() =>
            {
                self.decode_framed(name, payload).unwrap_or_else(|| {
                    Err(DecodeError::new(
                        reason,
                        format!("read as a bare datum of format.schemas.file, {cause}"),
                    ))
                })
            }
            decoded => decoded,
        }
    }

    /// A bare datum can begin with any byte, so with `format.schemas.file` a message is tried as one
    /// first. This tries what else its first bytes suggest. None if that fails too.
    fn decode_framed(
        &mut self,
        name: Option<&str>,
        payload: &[u8],
    ) -> Option<Result<Decoded, DecodeError>> {
        let schemas = &self.settings.schemas;
        let has_ids = schemas.folder.is_some() || schemas.registry_url.is_some();
        let as_datum =
            |decoder: &mut Self, datum| decoder.decode_in(Encoding::AvroDatum, name, None, datum);
        let decoded = match framing(payload) {
            _ if payload.starts_with(SINGLE_OBJECT) => {
                as_datum(self, payload.get(SINGLE_OBJECT_HEADER_BYTES..)?)
            }
            _ if self.settings.encoding != Encoding::Auto => return None,
            Encoding::Confluent if !has_ids => as_datum(self, &payload[5..]),
            Encoding::Auto => return None,
            encoding => self.decode_in(encoding, name, None, payload),
        };
        let is_another_kind = matches!(
            decoded,
            Err(DecodeError::Rejected {
                reason: MALFORMED,
                ..
            })
        );
        (!is_another_kind).then_some(decoded)
    }

    fn decode_in(
        &mut self,
        encoding: Encoding,
        name: Option<&str>,
        schema: Option<&[u8]>,
        payload: &[u8],
    ) -> Result<Decoded, DecodeError> {
        match encoding {
            Encoding::Json => {
                let text = str::from_utf8(payload.strip_prefix(BYTE_ORDER_MARK).unwrap_or(payload));
                let text = text.map_err(|error| {
                    DecodeError::new(MALFORMED, format!("it is not UTF-8: {error}"))
                })?;
                self.decode_json(name, text)
            }
            Encoding::Avro => self.container(payload, name),
            Encoding::Confluent => {
                let Some(([0, id @ ..], datum)) = payload.split_first_chunk::<5>() else {
                    return Err(DecodeError::new(
                        MALFORMED,
                        "it does not begin with a zero and a schema's id",
                    ));
                };
                let plan = self
                    .schemas
                    .with_id(u32::from_be_bytes(*id), &self.settings)?;
                self.datum(&plan, datum, name)
            }
            Encoding::AvroDatum => {
                let plan = self.plan_of_datum(schema)?;
                self.datum(&plan, payload, name)
            }
            Encoding::Auto if payload.starts_with(SINGLE_OBJECT) => Err(DecodeError::new(
                UNKNOWN_SCHEMA,
                "it begins like Avro's single-object encoding, which does not carry its schema: \
                 set format.schemas.file",
            )),
            Encoding::Auto if payload.is_empty() => {
                Err(DecodeError::new(UNKNOWN_FORMAT, "it is empty"))
            }
            Encoding::Auto => Err(DecodeError::new(
                UNKNOWN_FORMAT,
                "it is neither JSON, nor an Avro container, nor in Confluent's framing; a bare \
                 Avro datum needs its schema as its key, or in format.schemas.file",
            )),
        }
    }

    pub(super) fn decode_json(
        &mut self,
        name: Option<&str>,
        text: &str,
    ) -> Result<Decoded, DecodeError> {
        self.check_size(text.len())?;
        self.interpret(
            &json::parse(&json::standardise(text), self.settings.limits)?,
            name,
        )
    }

    /// What a record says, however it was encoded.
    pub(super) fn interpret(
        &mut self,
        datum: &Datum,
        name: Option<&str>,
    ) -> Result<Decoded, DecodeError> {
        let decoded = match surveys::read(datum, &self.settings)? {
            Some(decoded) => decoded,
            None => self.records.read(datum, name, &self.settings)?,
        };
        self.check_rows(decoded.rows()).map(|()| decoded)
    }

    /// Still `Auto` if nothing fits. A bare datum can begin with any byte, so its schema decides.
    fn encoding(&self, schema: Option<&[u8]>, payload: &[u8]) -> Encoding {
        match self.settings.encoding {
            Encoding::Auto if payload.starts_with(avro::MAGIC) => Encoding::Avro,
            Encoding::Auto if schema.is_some() || self.settings.schemas.file.is_some() => {
                Encoding::AvroDatum
            }
            Encoding::Auto => framing(payload),
            given => given,
        }
    }

    fn plan_of_datum(&mut self, schema: Option<&[u8]>) -> Result<Arc<ReadPlan>, DecodeError> {
        match (schema, &self.settings.schemas.file) {
            (Some(schema), _) => self.schemas.embedded(schema, &self.settings),
            (None, Some(path)) => self.schemas.configured(path, &self.settings),
            (None, None) => Err(DecodeError::new(
                UNKNOWN_SCHEMA,
                "its key is no schema, and format.schemas.file is not set",
            )),
        }
    }

    fn datum(
        &mut self,
        plan: &ReadPlan,
        bytes: &[u8],
        name: Option<&str>,
    ) -> Result<Decoded, DecodeError> {
        let mut reader = DatumReader::new(plan, bytes, self.settings.limits);
        let (datum, _) = reader.datum()?;
        reader.finish()?;
        self.interpret(&datum, name)
    }

    fn container(&mut self, payload: &[u8], name: Option<&str>) -> Result<Decoded, DecodeError> {
        let limits = self.settings.limits;
        let mut container = Container::open(payload, limits)?;
        let plan = self.schemas.embedded(&container.schema, &self.settings)?;
        let (mut all, mut rows, mut size) = (Decoded::default(), 0, 0);
        while let Some((count, bytes)) = container.next_block()? {
            size += bytes.len();
            if size > limits.max_decompressed_bytes {
                return Err(compression::too_large(limits));
            }
            let mut reader = DatumReader::new(&plan, &bytes, limits);
            for _ in 0..count {
                let decoded = self.interpret(&reader.datum()?.0, name)?;
                rows += decoded.rows().max(1);
                self.check_rows(rows)?;
                all.updates.extend(decoded.updates);
                all.skipped += decoded.skipped;
            }
            reader.finish()?;
        }
        Ok(all)
    }

    fn check_size(&self, bytes: usize) -> Result<(), DecodeError> {
        match self.settings.limits.max_message_bytes {
            limit if bytes > limit => Err(DecodeError::over_limit(
                "the message",
                limit,
                "bytes",
                "max_message_bytes",
            )),
            _ => Ok(()),
        }
    }

    fn check_rows(&self, rows: usize) -> Result<(), DecodeError> {
        match self.settings.limits.max_rows {
            limit if rows > limit => Err(DecodeError::over_limit(
                "the message",
                limit,
                "rows",
                "max_rows",
            )),
            _ => Ok(()),
        }
    }
}

/// What the first bytes suggest, if the message is no container. `Auto` if nothing.
fn framing(payload: &[u8]) -> Encoding {
    let text = payload.strip_prefix(BYTE_ORDER_MARK).unwrap_or(payload);
    match (text.trim_ascii(), payload) {
        ([b'{' | b'[', ..], _) => Encoding::Json,
        (_, [0, _, _, _, _, ..]) => Encoding::Confluent,
        _ => Encoding::Auto,
    }
}

/// Whether a key is a record's schema, as Fink's are.
pub(super) fn is_schema(key: &[u8]) -> bool {
    const WORD: &[u8] = b"\"fields\"";
    key.trim_ascii_start().starts_with(b"{") && key.windows(WORD.len()).any(|word| word == WORD)
}
