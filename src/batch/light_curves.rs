//! Gathers updates into one light curve for each object, with no analysis.

use compact_str::CompactString;

use super::intake::IntakeTotals;
use super::object_index::ObjectIndex;
use crate::engine::{Engine, Object};
use crate::series::Update;

pub struct LightCurves {
    engine: Engine,
    index: ObjectIndex,
    objects: Vec<Object>,
    totals: IntakeTotals,
}

impl LightCurves {
    pub fn new(engine: Engine) -> Self {
        Self {
            engine,
            index: ObjectIndex::default(),
            objects: Vec::new(),
            totals: IntakeTotals::default(),
        }
    }

    pub fn add(&mut self, update: &Update) {
        let number = self.index.number_of(&update.object_id);
        self.objects
            .resize_with(self.index.ids().len(), Object::default);
        let intake = self.engine.absorb(&mut self.objects[number], update);
        self.totals.count(intake);
    }

    /// The ids and their objects, in the order in which they first appeared.
    pub fn finish(self) -> (Vec<CompactString>, Vec<Object>, IntakeTotals) {
        (self.index.into_ids(), self.objects, self.totals)
    }
}
