//! Gathers a packet's rows into one update, with each epoch once.

use std::borrow::Cow;
use std::ops::Range;

use super::history::Coverage;
use crate::formats::datum::Datum;
use crate::formats::outcome::{BAD_FIELD, DecodeError, Decoded, Skip, Skipped};
use crate::formats::plain::{MAX_BAND_BYTES, check_id, position};
use crate::formats::{Cuts, FormatSettings};
use crate::series::{DetectionHistory, Observation, TimeFrame, Unit, Update};

/// The MJDs from 1995 to 2132.
pub(super) const PLAUSIBLE_MJDS: Range<f64> = 50_000.0..100_000.0;

pub(super) type EpochResult = Result<Observation, Skip>;

/// A difference flux at an MJD, or the reason to skip the row if a part is missing.
#[inline]
pub(super) fn flux(
    time: Option<f64>,
    band: Option<&str>,
    value: Option<f64>,
    error: Option<f64>,
) -> EpochResult {
    let time = time
        .filter(|time| PLAUSIBLE_MJDS.contains(time))
        .ok_or(Skip::ImplausibleTime)?;
    let band = band
        .filter(|band| band.len() <= MAX_BAND_BYTES)
        .ok_or(Skip::NoValue)?;
    let value = value
        .filter(|value| value.is_finite())
        .ok_or(Skip::NoValue)?;
    let error = error.filter(|error| error.is_finite() && *error > 0.0);
    Ok(Observation {
        unit: Unit::DifferenceFlux,
        ..Observation::new(time, band, value, error)
    })
}

#[derive(Default)]
pub(super) struct Epochs {
    /// In the order of preference, each with whether it is usable. An unusable row is dropped,
    /// and so are the later rows of its epoch.
    rows: Vec<(Observation, bool)>,
    skipped: Skipped,
}

impl Epochs {
    pub fn with_capacity(rows: usize) -> Self {
        Self {
            rows: Vec::with_capacity(rows),
            skipped: Skipped::default(),
        }
    }

    /// Of two rows at one epoch, the one that is added first stays.
    #[inline]
    pub fn add(&mut self, row: EpochResult) {
        match row {
            Ok(observation) => self.rows.push((observation, true)),
            Err(skip) => self.skipped.count(skip),
        }
    }

    /// Leaves out a row, and with it the later rows of its epoch, such as a forced point on bad pixels.
    pub fn exclude(&mut self, row: EpochResult, reason: Skip) {
        self.skipped.count(reason);
        self.rows
            .extend(row.map(|observation| (observation, false)));
    }

    /// Adds forced photometry, after the detections. `coverage` gets it whatever the cuts say.
    pub fn add_forced(
        &mut self,
        rows: impl Iterator<Item = EpochResult>,
        coverage: &mut Coverage,
        cuts: &Cuts,
    ) {
        // Where only an asteroid was seen, the forced points are of empty sky.
        let is_sky = self.rows.is_empty() && self.skipped.of(Skip::SolarSystem) > 0;
        for row in rows {
            coverage.add_forced(&row);
            self.add(match () {
                () if is_sky => Err(Skip::SolarSystem),
                () if !cuts.forced_photometry => Err(Skip::ForcedOff),
                () => row,
            });
        }
    }

    /// `place` is a record with the object's `ra` and `dec`.
    pub fn finish(
        mut self,
        id: Option<Cow<str>>,
        place: &Datum,
        history: Option<DetectionHistory>,
        settings: &FormatSettings,
    ) -> Result<Decoded, DecodeError> {
        let (rows, skipped) = (&mut self.rows, &mut self.skipped);
        rows.sort_by(|(a, _), (b, _)| a.time.total_cmp(&b.time).then_with(|| a.band.cmp(&b.band)));
        rows.dedup_by(|(later, is_usable), (first, _)| {
            let is_repeat = later.time == first.time && later.band == first.band;
            if is_repeat && *is_usable {
                skipped.count(Skip::SameEpoch);
            }
            is_repeat
        });
        let usable = self
            .rows
            .into_iter()
            .filter_map(|(row, is_usable)| is_usable.then_some(row));
        let observations: Vec<_> = usable.collect();
        let mut decoded = Decoded {
            skipped: self.skipped,
            ..Decoded::default()
        };
        if !observations.is_empty() {
            let id = settings.object_id.as_deref().or(id.as_deref());
            let id =
                id.ok_or_else(|| DecodeError::new(BAD_FIELD, "the packet has no object id"))?;
            let dec = place.get("dec").number().or(place.get("decl").number());
            decoded.updates.push(Update {
                position: position(place.get("ra").number(), dec),
                time_frame: TimeFrame::Topocentric,
                history,
                ..Update::new(check_id(id, settings.limits)?, observations)
            });
        }
        Ok(decoded)
    }
}

/// The refusal of a record that is not the packet that `format.survey` promises.
pub(super) fn missing_field(survey: &str, field: &str) -> DecodeError {
    DecodeError::new(
        BAD_FIELD,
        format!("it has no `{field}`, as a packet of {survey} has"),
    )
}
