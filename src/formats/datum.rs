//! A value of any encoding.

use std::borrow::Cow;

use super::InputLimits;
use super::outcome::{DecodeError, OVER_LIMIT};
use super::table::{Cell, Table};

/// The most values that are kept of one message, at 56 bytes each.
pub(super) const MAX_VALUES: usize = 1 << 21;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Datum<'a> {
    Null,
    Flag(bool),
    Integer(i64),
    Number(f64),
    /// A typed timestamp, in seconds since 1970.
    Instant(f64),
    Text(Cow<'a, str>),
    List(Vec<Datum<'a>>),
    Record(Vec<(Cow<'a, str>, Datum<'a>)>),
    /// Only the history in a Rubin packet is read into one.
    Table(Box<Table<'a>>),
}

impl<'a> Datum<'a> {
    pub fn fields(&self) -> &[(Cow<'a, str>, Self)] {
        match self {
            Self::Record(fields) => fields,
            _ => &[],
        }
    }

    /// A record's field; null if there is none.
    pub fn get(&self, name: &str) -> &Self {
        let field = self.fields().iter().find(|(other, _)| other == name);
        field.map_or(&Datum::Null, |(_, value)| value)
    }

    /// A list's items. Anything else but null is its own one item.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            Self::Null => &[],
            other => std::slice::from_ref(other),
        }
    }

    pub fn is_record(&self) -> bool {
        matches!(self, Self::Record(_))
    }

    /// Null for what a cell cannot hold.
    #[inline]
    pub fn cell(&self) -> Cell<'_> {
        match *self {
            Self::Flag(flag) => Cell::Flag(flag),
            Self::Integer(integer) => Cell::Integer(integer),
            Self::Number(number) => Cell::Number(number),
            Self::Text(ref text) => Cell::Text(text),
            _ => Cell::Null,
        }
    }

    pub fn is_true(&self) -> bool {
        self.cell().is_true()
    }

    /// See [`Cell::number`].
    pub fn number(&self) -> Option<f64> {
        self.cell().number()
    }

    pub fn text(&self) -> Option<&str> {
        self.cell().text()
    }

    /// Text that is not blank, or a whole number's digits. A float too large to be exact is none.
    pub fn name(&self) -> Option<Cow<'_, str>> {
        match *self {
            Self::Text(ref text) => {
                Some(text.trim().into()).filter(|name: &Cow<str>| !name.is_empty())
            }
            Self::Integer(integer) => Some(integer.to_string().into()),
            Self::Number(number) if number.abs() < 9e15 => Some(number.to_string().into()),
            _ => None,
        }
    }
}

/// What a reader may still build, so that no message takes much more memory than a large real one.
pub(super) struct ValueBudget {
    limits: InputLimits,
    values: usize,
}

impl ValueBudget {
    pub fn new(limits: InputLimits) -> Self {
        let values = MAX_VALUES;
        Self { limits, values }
    }

    /// Before entering a list or a record at `depth`.
    #[inline]
    pub fn descend(&self, depth: usize) -> Result<usize, DecodeError> {
        let limit = self.limits.max_depth;
        if depth >= limit {
            return Err(DecodeError::over_limit(
                "the message",
                limit,
                "levels of nesting",
                "max_depth",
            ));
        }
        Ok(depth + 1)
    }

    /// Before adding to a list that has `length` items.
    pub fn take_item(&mut self, length: usize) -> Result<(), DecodeError> {
        let limit = self.limits.max_rows;
        if length >= limit {
            return Err(DecodeError::over_limit(
                "a list", limit, "items", "max_rows",
            ));
        }
        self.take(1)
    }

    #[inline]
    pub fn take(&mut self, values: usize) -> Result<(), DecodeError> {
        let refuse = || {
            DecodeError::new(
                OVER_LIMIT,
                format!("the message has more than {MAX_VALUES} values"),
            )
        };
        self.values = self.values.checked_sub(values).ok_or_else(refuse)?;
        Ok(())
    }
}
