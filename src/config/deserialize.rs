//! Gives the tree its types: each piece of text is read as whatever its key asks for.

use std::fmt::Display;

use serde::de::value::{MapAccessDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

use super::ConfigError;
use super::error::key_part;
use super::keys::{Keys, dotted};
use super::tree::{ConfigNode, ConfigValue};

pub(super) fn from_tree<T: DeserializeOwned>(
    tree: &ConfigNode,
    keys: &Keys,
) -> Result<T, ConfigError> {
    let root = NodeDeserializer {
        node: tree.clone(),
        name: String::new(),
        keys,
    };
    T::deserialize(root).map_err(|error| match error {
        DeserializeError::Located(error) => error,
        DeserializeError::WithoutLocation(problem) => ConfigError::new(None, &problem),
    })
}

#[derive(Debug, thiserror::Error)]
enum DeserializeError {
    /// The rest of a sentence that begins with the key, which the nearest map supplies.
    #[error("{0}")]
    WithoutLocation(String),
    #[error(transparent)]
    Located(ConfigError),
}

/// Serde's own wording of these quotes the value.
impl de::Error for DeserializeError {
    fn custom<T: Display>(problem: T) -> Self {
        Self::WithoutLocation(format!("is wrong: {problem}"))
    }

    fn invalid_type(_: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        must_be(expected)
    }

    fn invalid_value(_: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        must_be(expected)
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        must_be(format_args!("one of {}", expected.join(", ")))
    }
}

fn must_be(what: impl Display) -> DeserializeError {
    DeserializeError::WithoutLocation(format!("must be {what}"))
}

/// Deserializes one node.
struct NodeDeserializer<'a> {
    node: ConfigNode,
    /// The node's dotted key.
    name: String,
    keys: &'a Keys,
}

impl<'a> NodeDeserializer<'a> {
    fn text(&self) -> Option<&str> {
        match &self.node.value {
            ConfigValue::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Takes `20_000` and `2e4` too.
    fn whole_number<T: TryFrom<i128>>(&self) -> Option<T> {
        let digits = self.text()?.trim().replace('_', "");
        let from_float = || {
            let number: f64 = digits.parse().ok()?;
            (number.fract() == 0.0).then_some(number as i128)
        };
        digits.parse().ok().or_else(from_float)?.try_into().ok()
    }

    /// An empty section, as when all its keys are commented out, is a map with no entries.
    fn entries(self) -> Result<Entries<'a>, DeserializeError> {
        let entries = match self.node.value {
            ConfigValue::Map(entries) => entries,
            ConfigValue::Null => Vec::new(),
            _ => return Err(must_be("a section of `key: value` lines")),
        };
        Ok(Entries {
            rest: entries.into_iter(),
            pending: None,
            section: self.name,
            keys: self.keys,
        })
    }

    fn refuse_unknown_keys(&self, fields: &[&str]) -> Result<(), DeserializeError> {
        let ConfigValue::Map(entries) = &self.node.value else {
            return Ok(());
        };
        let Some((key, node)) = entries.iter().find(|(key, _)| !fields.contains(&&**key)) else {
            return Ok(());
        };
        let name = dotted(&self.name, &key_part(key));
        let advice = match self.keys.suggest(&self.name, key, fields) {
            Some(meant) if meant == name => {
                "put each key on its own line, under its section".into()
            }
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the keys here are {}", fields.join(", ")),
        };
        let problem = format!("unknown key `{name}`; {advice}");
        Err(DeserializeError::Located(ConfigError::at(
            &node.place,
            &problem,
        )))
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
            let (least, most) = (<$type>::MIN, <$type>::MAX);
            visitor.$visit(self.whole_number().ok_or_else(|| match (<$type>::BITS, least) {
                (..=16, _) => must_be(format_args!("a whole number from {least} to {most}")),
                (_, 0) => must_be("a whole number, 0 or more"),
                _ => must_be("a whole number"),
            })?)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for NodeDeserializer<'_> {
    type Error = DeserializeError;

    whole_numbers!(
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64,
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64
    );

    serde::forward_to_deserialize_any!(bytes byte_buf unit unit_struct tuple_struct ignored_any);

    /// For a key that takes several types. Text counts as a number only if that loses no letter.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match &self.node.value {
            ConfigValue::Null => visitor.visit_unit(),
            ConfigValue::List(_) => self.deserialize_seq(visitor),
            ConfigValue::Map(_) => self.deserialize_map(visitor),
            ConfigValue::Text(text) => match text.parse::<serde_json::Number>() {
                Ok(number) if number.to_string() == *text => match number.as_i64() {
                    Some(whole) => visitor.visit_i64(whole),
                    None => match number.as_f64().filter(|_| number.is_f64()) {
                        Some(real) => visitor.visit_f64(real),
                        None => visitor.visit_str(text),
                    },
                },
                _ => match text.parse() {
                    Ok(truth) => visitor.visit_bool(truth),
                    Err(_) => visitor.visit_str(text),
                },
            },
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self
            .text()
            .map(|text| text.trim().to_lowercase())
            .as_deref()
        {
            Some("true" | "yes" | "on" | "1") => visitor.visit_bool(true),
            Some("false" | "no" | "off" | "0") => visitor.visit_bool(false),
            _ => Err(must_be("true or false")),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        let number = self
            .text()
            .and_then(|text| text.trim().replace('_', "").parse().ok());
        let number = number.filter(|number: &f64| number.is_finite());
        visitor.visit_f64(number.ok_or_else(|| must_be("a number, such as 0.5 or 1e-3"))?)
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        visitor.visit_str(self.text().ok_or_else(|| must_be("text"))?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        self.deserialize_str(visitor)
    }

    fn deserialize_char<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'de>>(
        self,
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        match self.node.value {
            ConfigValue::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        visitor.visit_newtype_struct(self)
    }

    /// Text with commas is a list too, since a variable has no better way to give one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        let items = match self.node.value {
            ConfigValue::List(items) => items,
            ConfigValue::Null => Vec::new(),
            ConfigValue::Text(text) => {
                let items = text
                    .split(',')
                    .map(str::trim)
                    .filter(|item| !item.is_empty());
                items
                    .map(|item| ConfigNode::text(item, &self.node.place))
                    .collect()
            }
            ConfigValue::Map(_) => return Err(must_be("a list")),
        };
        let readers = items.into_iter().map(|node| NodeDeserializer {
            node,
            name: self.name.clone(),
            keys: self.keys,
        });
        SeqDeserializer::new(readers).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, DeserializeError> {
        visitor.visit_map(self.entries()?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        self.refuse_unknown_keys(fields)?;
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DeserializeError> {
        if let ConfigValue::Map(_) = self.node.value {
            return visitor.visit_enum(MapAccessDeserializer::new(self.entries()?));
        }
        let text = self.text().unwrap_or_default();
        let in_any_case = variants.iter().find(|name| name.eq_ignore_ascii_case(text));
        visitor.visit_enum(StrDeserializer::new(in_any_case.map_or(text, |name| name)))
    }
}

impl IntoDeserializer<'_, DeserializeError> for NodeDeserializer<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Entries<'a> {
    rest: std::vec::IntoIter<(String, ConfigNode)>,
    pending: Option<NodeDeserializer<'a>>,
    section: String,
    keys: &'a Keys,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = DeserializeError;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, DeserializeError> {
        let Some((key, node)) = self.rest.next() else {
            return Ok(None);
        };
        let reader = |node| NodeDeserializer {
            node,
            name: dotted(&self.section, &key_part(&key)),
            keys: self.keys,
        };
        let key_reader = reader(ConfigNode::text(&key, &node.place));
        self.pending = Some(reader(node));
        seed.deserialize(key_reader).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(
        &mut self,
        seed: V,
    ) -> Result<V::Value, DeserializeError> {
        let reader = self.pending.take().expect("serde asks for a key first");
        let (name, place) = (reader.name.clone(), reader.node.place.clone());
        seed.deserialize(reader).map_err(|error| match error {
            DeserializeError::WithoutLocation(problem) => {
                DeserializeError::Located(ConfigError::at(&place, &format!("{name} {problem}")))
            }
            placed @ DeserializeError::Located(_) => placed,
        })
    }
}
