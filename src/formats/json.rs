//! JSON, with Python's `NaN` and `Infinity`.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::InputLimits;
use super::datum::{Datum, ValueBudget};
use super::outcome::{DecodeError, MALFORMED};

/// The text with `null` in the place of each number that JSON does not have.
pub(super) fn standardise(text: &str) -> Cow<'_, str> {
    const WORDS: [&str; 4] = ["NaN", "Infinity", "-Infinity", "-NaN"];
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let (mut standard, mut copied) = (String::with_capacity(text.len()), 0);
    let (mut in_string, mut escaped) = (false, false);
    for (index, byte) in text.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            b'N' | b'I' | b'-' if !in_string && index >= copied => {
                if let Some(word) = WORDS.iter().find(|word| text[index..].starts_with(**word)) {
                    standard.extend([&text[copied..index], "null"]);
                    copied = index + word.len();
                }
            }
            _ => {}
        }
    }
    (standard + &text[copied..]).into()
}

/// Reads one value of standard JSON.
pub(super) fn parse(text: &str, limits: InputLimits) -> Result<Datum<'_>, DecodeError> {
    let mut checker = LimitChecker {
        budget: ValueBudget::new(limits),
        refusal: None,
    };
    let mut reader = serde_json::Deserializer::from_str(text);
    let seed = DatumSeed {
        checker: &mut checker,
        depth: 0,
    };
    let datum = seed.deserialize(&mut reader);
    datum
        .and_then(|datum| reader.end().map(|()| datum))
        .map_err(|error| {
            let malformed =
                || DecodeError::new(MALFORMED, format!("it is not valid JSON: {error}"));
            checker.refusal.unwrap_or_else(malformed)
        })
}

struct LimitChecker {
    budget: ValueBudget,
    /// Serde's own error would keep only the text of it.
    refusal: Option<DecodeError>,
}

impl LimitChecker {
    fn check<T, E: Error>(
        &mut self,
        ask: impl FnOnce(&mut ValueBudget) -> Result<T, DecodeError>,
    ) -> Result<T, E> {
        ask(&mut self.budget).map_err(|refusal| E::custom(self.refusal.insert(refusal)))
    }
}

struct DatumSeed<'g> {
    checker: &'g mut LimitChecker,
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for DatumSeed<'_> {
    type Value = Datum<'de>;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Datum<'de>, D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for DatumSeed<'_> {
    type Value = Datum<'de>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Datum<'de>, E> {
        Ok(Datum::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Datum<'de>, E> {
        Ok(Datum::Flag(flag))
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Datum<'de>, E> {
        Ok(Datum::Integer(integer))
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Datum<'de>, E> {
        let digits = |_| Datum::Text(integer.to_string().into());
        Ok(i64::try_from(integer).map_or_else(digits, Datum::Integer))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Datum<'de>, E> {
        Ok(Datum::Number(number))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Datum<'de>, E> {
        Ok(Datum::Text(text.into()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Datum<'de>, E> {
        Ok(Datum::Text(text.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Datum<'de>, A::Error> {
        let Self { checker, depth } = self;
        let depth = checker.check(|budget| budget.descend(depth))?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(DatumSeed { checker, depth })? {
            checker.check(|budget| budget.take_item(items.len()))?;
            items.push(item);
        }
        Ok(Datum::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut record: A) -> Result<Datum<'de>, A::Error> {
        let Self { checker, depth } = self;
        let depth = checker.check(|budget| budget.descend(depth))?;
        let mut fields = Vec::new();
        while let Some(Datum::Text(name)) = record.next_key_seed(DatumSeed { checker, depth })? {
            checker.check(|budget| budget.take(1))?;
            fields.push((name, record.next_value_seed(DatumSeed { checker, depth })?));
        }
        Ok(Datum::Record(fields))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pythons_numbers_become_null_and_text_stays() {
        let text = r#"{"NaN": NaN, "a\"Infinity": [-Infinity, -1, Infinity]}"#;
        assert_eq!(
            standardise(text),
            r#"{"NaN": null, "a\"Infinity": [null, -1, null]}"#
        );
    }
}
