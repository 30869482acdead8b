//! The stored form of an object.
//!
//! The first byte is the format's version. The rest is in the postcard wire format, whose layout
//! follows the order of the fields. The stored types are apart from the working ones and hold only
//! numbers and strings, so no change to a working type can change the bytes.

mod incremental;
mod v1;
mod v2;

use super::Object;
use crate::series::Point;

const VERSION: u8 = 2;

/// Why stored bytes do not open.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StateError {
    /// A later release wrote them.
    #[error(
        "the state has format version {0}, and this release reads up to {VERSION}: \
         run the newer Loopwatch that wrote it"
    )]
    NewerVersion(u8),
    /// No release wrote them.
    #[error("the state is damaged: {0}")]
    Damaged(String),
}

impl Object {
    /// The object in a compact form that every later release opens.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.encode(self.window.points().iter(), self.memory_bytes())
    }

    /// The object that [`Object::to_bytes`] stored.
    ///
    /// # Errors
    /// If the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, StateError> {
        Self::from_bytes_with_points(bytes, Vec::new())
    }

    /// All but the window's points, for a store that keeps those apart.
    #[doc(hidden)]
    pub fn to_bytes_without_points(&self) -> Vec<u8> {
        self.encode(std::iter::empty(), 512)
    }

    /// The object of [`Object::to_bytes_without_points`], with its `points` in time order.
    #[doc(hidden)]
    pub fn from_bytes_with_points(bytes: &[u8], points: Vec<Point>) -> Result<Self, StateError> {
        let stored: v2::StoredObject = match bytes {
            [1, body @ ..] => decode::<v1::ObjectV1>(body)?.into(),
            [VERSION, body @ ..] => decode(body)?,
            [] | [0, ..] => return Err(damaged("it has no version")),
            [version, ..] => return Err(StateError::NewerVersion(*version)),
        };
        stored.open(points)
    }

    fn encode<'a>(&self, points: impl Iterator<Item = &'a Point>, capacity: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(capacity);
        bytes.push(VERSION);
        postcard::to_extend(&v2::StoredObject::of(self, points), bytes)
            .expect("a vector takes any number of bytes")
    }
}

fn decode<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T, StateError> {
    match postcard::take_from_bytes(body) {
        Ok((stored, [])) => Ok(stored),
        Ok(_) => Err(damaged("bytes follow its end")),
        Err(error) => Err(damaged(&error.to_string())),
    }
}

fn damaged(cause: &str) -> StateError {
    StateError::Damaged(cause.to_owned())
}
