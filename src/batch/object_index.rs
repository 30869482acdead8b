//! Numbers for objects, in the order in which they first appear.

use std::collections::HashMap;

use compact_str::CompactString;

#[derive(Default)]
pub(super) struct ObjectIndex {
    ids: Vec<CompactString>,
    numbers: HashMap<CompactString, usize>,
}

impl ObjectIndex {
    pub(super) fn number_of(&mut self, id: &str) -> usize {
        // Most tables keep an object's rows together.
        if self.ids.last().is_some_and(|last| last == id) {
            return self.ids.len() - 1;
        }
        self.numbers.get(id).copied().unwrap_or_else(|| {
            self.numbers.insert(id.into(), self.ids.len());
            self.ids.push(id.into());
            self.ids.len() - 1
        })
    }

    pub(super) fn ids(&self) -> &[CompactString] {
        &self.ids
    }

    /// Frees the index, which is three times the size of the ids.
    pub(super) fn into_ids(self) -> Vec<CompactString> {
        self.ids
    }
}
