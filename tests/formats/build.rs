//! Messages for the tests. Apache's own library encodes the Avro.

use apache_avro::schema::ResolvedSchema;
use apache_avro::types::Value as Avro;
use apache_avro::{Codec, Schema};
use loopwatch::formats::{DecodeError, Decoded, Decoder, FormatSettings};
use loopwatch::series::Observation;
use serde_json::{Value, json};

use crate::support::Finish;
use crate::support::folder::Folder;

/// A schema, and how to write records with it.
pub struct Layout {
    pub text: String,
    schema: Schema,
}

impl Layout {
    /// The schema of `example`, in which every field is optional. ZTF has written its unions in
    /// both orders, each time with a null default.
    pub fn like(example: &Value, null_first: bool) -> Self {
        let lax = type_of(example, "alert", null_first).to_string();
        // Apache's parser refuses such defaults, as the specification long did.
        let schema = Schema::parse_str(&lax.replace(r#""default":null,"#, "")).unwrap();
        Self { text: lax, schema }
    }

    /// A survey's own schema. A field that a record lacks is written as null, or else as zero.
    pub fn of(schema: Schema) -> Self {
        let text = serde_json::to_string(&schema).unwrap();
        Self { text, schema }
    }

    fn value(&self, record: &Value) -> Avro {
        let resolved = ResolvedSchema::try_from(&self.schema).unwrap();
        value_of(record, &self.schema, &resolved)
    }

    pub fn datum(&self, record: &Value) -> Vec<u8> {
        let writer = apache_avro::writer::datum::GenericDatumWriter::builder(&self.schema)
            .build()
            .unwrap();
        writer.write_value_to_vec(self.value(record)).unwrap()
    }

    pub fn confluent(&self, id: u32, record: &Value) -> Vec<u8> {
        [&[0][..], &id.to_be_bytes(), &self.datum(record)].concat()
    }

    /// One record, under the schema's text as it stands.
    pub fn packet(&self, record: &Value) -> Vec<u8> {
        container(&self.text, "null", 1, &self.datum(record))
    }

    /// A block for each two records.
    pub fn file(&self, records: &[Value], codec: Codec) -> Vec<u8> {
        let mut writer = apache_avro::Writer::with_codec(&self.schema, Vec::new(), codec).unwrap();
        for pair in records.chunks(2) {
            writer
                .extend(pair.iter().map(|record| self.value(record)))
                .unwrap();
        }
        writer.into_inner().unwrap()
    }
}

fn type_of(example: &Value, name: &str, null_first: bool) -> Value {
    match example {
        Value::Object(fields) => {
            let fields = fields.iter().map(|(field, value)| {
                let own = type_of(value, &format!("{name}_{field}"), null_first);
                let union = if null_first {
                    json!(["null", own])
                } else {
                    json!([own, "null"])
                };
                json!({"default": null, "name": field, "type": union})
            });
            json!({"type": "record", "name": name, "version": "3.3", "fields": fields.collect::<Value>()})
        }
        Value::Array(items) => {
            json!({"type": "array", "items": type_of(&items[0], name, null_first)})
        }
        Value::Number(number) if number.is_f64() => json!("double"),
        Value::Number(_) => json!("long"),
        Value::Bool(_) => json!("boolean"),
        _ => json!("string"),
    }
}

fn value_of(value: &Value, schema: &Schema, names: &ResolvedSchema) -> Avro {
    match schema {
        Schema::Ref { name } => value_of(value, names.get_names()[name], names),
        Schema::Union(union) => {
            let fits = |branch: &Schema| matches!(branch, Schema::Null) == value.is_null();
            let index = union.variants().iter().position(fits).unwrap();
            Avro::Union(
                index as u32,
                Box::new(value_of(value, &union.variants()[index], names)),
            )
        }
        Schema::Record(record) => {
            let fields = record.fields.iter();
            Avro::Record(
                fields
                    .map(|field| {
                        (
                            field.name.clone(),
                            value_of(&value[&field.name], &field.schema, names),
                        )
                    })
                    .collect(),
            )
        }
        Schema::Array(array) => Avro::Array(
            value
                .as_array()
                .unwrap()
                .iter()
                .map(|item| value_of(item, &array.items, names))
                .collect(),
        ),
        Schema::Double => Avro::Double(value.as_f64().unwrap_or_default()),
        Schema::Float => Avro::Float(value.as_f64().unwrap_or_default() as f32),
        Schema::Long => Avro::Long(value.as_i64().unwrap_or_default()),
        Schema::Int => Avro::Int(value.as_i64().unwrap_or_default() as i32),
        Schema::TimestampMicros => Avro::TimestampMicros(value.as_i64().unwrap_or_default()),
        Schema::Boolean => Avro::Boolean(value.as_bool().unwrap_or_default()),
        Schema::Bytes => Avro::Bytes(Vec::new()),
        Schema::String => Avro::String(value.as_str().unwrap_or_default().to_owned()),
        _ => Avro::Null,
    }
}

pub fn long(number: i64) -> Vec<u8> {
    let (mut zigzag, mut bytes) = (((number << 1) ^ (number >> 63)) as u64, Vec::new());
    while zigzag >= 0x80 {
        bytes.push(zigzag as u8 | 0x80);
        zigzag >>= 7;
    }
    [bytes, vec![zigzag as u8]].concat()
}

/// A container of one block, which may claim anything.
pub fn container(schema: &str, codec: &str, count: i64, block: &[u8]) -> Vec<u8> {
    let sized = |bytes: &[u8]| [&long(bytes.len() as i64), bytes].concat();
    let metadata = ["avro.schema", schema, "avro.codec", codec].map(|text| sized(text.as_bytes()));
    [
        b"Obj\x01\x04",
        &metadata.concat()[..],
        &[0],
        &[7; 16],
        &long(count),
        &sized(block),
        &[7; 16],
    ]
    .concat()
}

/// `base` with the fields of `changes`.
pub fn with(mut base: Value, changes: Value) -> Value {
    base.as_object_mut()
        .unwrap()
        .extend(changes.as_object().unwrap().clone());
    base
}

/// A star of magnitude 15 on the reference, brighter by a source of magnitude 17.
pub fn detection(changes: Value) -> Value {
    let usual = json!({
        "jd": 2_460_000.75, "fid": 1, "candid": 1, "field": 700, "ra": 10.0, "dec": 20.0, "xpos": 1.5,
        "magpsf": 17.0, "sigmapsf": 0.1, "isdiffpos": "t", "magnr": 15.0, "distnr": 0.2,
        "rb": 0.8, "nbad": 0, "ssdistnr": -999.0, "ssmagnr": -999.0, "ssnamenr": "null",
    });
    with(usual, changes)
}

pub fn forced(changes: Value) -> Value {
    let usual = json!({
        "jd": 2_459_999.75, "fid": 1, "field": 700, "forcediffimflux": 100.0, "forcediffimfluxunc": 10.0,
        "magzpsci": 26.0, "procstatus": "0", "magnr": 15.0, "distnr": 0.2,
    });
    with(usual, changes)
}

pub fn ztf_alert(trigger: Value, history: &[Value], forced_points: &[Value]) -> Value {
    json!({
        "objectId": "ZTF26aaaaaaa", "candidate": trigger, "prv_candidates": history,
        "fp_hists": forced_points, "cutoutScience": {"stampData": "a picture"},
    })
}

pub fn ztf_layout(null_first: bool) -> Layout {
    let row = || detection(json!({}));
    Layout::like(
        &ztf_alert(row(), &[row()], &[forced(json!({}))]),
        null_first,
    )
}

pub fn ztf_packet(trigger: Value, history: &[Value], forced_points: &[Value]) -> Vec<u8> {
    ztf_layout(true).packet(&ztf_alert(trigger, history, forced_points))
}

pub fn dia_source(changes: Value) -> Value {
    let usual = json!({
        "diaObjectId": 313_893_023_095_193_658_i64, "ssObjectId": 0, "midpointMjdTai": 60_961.233_092_22,
        "band": "r", "ra": 10.0, "dec": -20.0, "psfFlux": -1000.0, "psfFluxErr": 100.0, "x": 1.5,
        "scienceFlux": 36_307.8, "templateFlux": 37_000.0, "reliability": 0.5, "psfFlux_flag": false,
    });
    with(usual, changes)
}

pub fn rubin_layout() -> Layout {
    let row = dia_source(json!({}));
    Layout::like(
        &json!({"diaSource": row, "prvDiaSources": [row], "prvDiaForcedSources": [row]}),
        true,
    )
}

pub fn try_decode(
    settings: &FormatSettings,
    key: Option<&str>,
    payload: &[u8],
) -> Result<Decoded, DecodeError> {
    Decoder::new(settings).decode(key.map(str::as_bytes), payload)
}

#[track_caller]
pub fn decode(payload: &[u8]) -> Decoded {
    try_decode(&FormatSettings::default(), None, payload).unwrap()
}

pub fn observations(decoded: Decoded) -> Vec<Observation> {
    decoded
        .updates
        .into_iter()
        .flat_map(|update| update.observations)
        .collect()
}

/// The reasons that are not zero.
pub fn skips(decoded: &Decoded) -> Vec<(&'static str, u64)> {
    decoded
        .skipped
        .iter()
        .filter(|(_, rows)| *rows > 0)
        .collect()
}

#[track_caller]
pub fn assert_rejected(outcome: Result<Decoded, DecodeError>, expected: &str, phrase: &str) {
    let is_as_expected = matches!(&outcome, Err(DecodeError::Rejected { reason, cause }) if *reason == expected && cause.contains(phrase));
    assert!(
        is_as_expected,
        "{:?}",
        outcome.map(|decoded| decoded.updates.len())
    );
}

#[track_caller]
pub fn assert_near(found: Option<f64>, expected: f64, tolerance: f64) {
    assert!(
        found.is_some_and(|found| (found - expected).abs() <= tolerance),
        "{found:?} is not {expected}"
    );
}

/// What a command prints of one file.
#[track_caller]
pub fn run(arguments: &str, name: &str, content: impl AsRef<[u8]>) -> Vec<Value> {
    Folder::new()
        .write(name, content)
        .command(arguments)
        .arg(name)
        .finish()
        .records()
}
