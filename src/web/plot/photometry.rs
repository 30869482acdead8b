//! A window's observations on one scale, band by band.

use std::collections::BTreeMap;

use super::axis::Axis;
use super::chart::{BLUE, Chart, Marker};
use crate::series::{Observation, Unit, Window};

/// Filters from blue to red, with the colours that astronomers give them.
const FILTERS: [(&[&str], &str); 6] = [
    (&["u", "U", "B"], "#4a7fe0"),
    (&["g", "zg", "V", "c"], "#12a07a"),
    (&["r", "zr", "R"], "#e0533a"),
    (&["i", "zi", "I", "o"], "#d19a12"),
    (&["z"], "#b565c9"),
    (&["y", "Y"], "#8a7a6c"),
];
const OTHER_COLOURS: [&str; 6] = [BLUE, "#e0821a", "#d45d9c", "#2aa9c4", "#8f9a27", "#8c6fe0"];
/// With more points than this, error bars hide the curve.
const MAX_ERROR_BARS: usize = 1200;

/// What the vertical axis shows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// Total magnitudes.
    Magnitude,
    /// Values in no stated unit, whose filters and range are those of magnitudes.
    LikeMagnitude,
    /// The values in one unit, as they are.
    Plain(Unit),
}

impl Scale {
    pub fn of(window: &Window) -> Self {
        let count = |holds: &dyn Fn(&Observation) -> bool| {
            window.observations().filter(|point| holds(point)).count()
        };
        let in_unit = |unit| count(&|point| point.unit == unit);
        let unit = [Unit::Magnitude, Unit::DifferenceFlux, Unit::Unstated]
            .into_iter()
            .max_by_key(|unit| in_unit(*unit))
            .unwrap_or_default();
        let nearly_all = |some: usize| some > 0 && 10 * some >= 9 * in_unit(unit);
        let is_like_magnitude = |point: &Observation| {
            filter(point.band()).is_some() && (5.0..30.0).contains(&point.value)
        };
        if nearly_all(count(&|point| point.magnitude().is_some())) {
            Self::Magnitude
        } else if unit == Unit::Unstated && nearly_all(count(&is_like_magnitude)) {
            Self::LikeMagnitude
        } else {
            Self::Plain(unit)
        }
    }

    /// The value and its error, if the observation has a place on this scale.
    pub fn read(self, point: &Observation) -> Option<(f64, Option<f64>)> {
        let unit = match self {
            Self::Magnitude if point.unit == Unit::DifferenceFlux => {
                let total = point.reference_flux? + point.value;
                let per_flux = 2.5 / std::f64::consts::LN_10 / total;
                return Some((point.magnitude()?, point.error.map(|e| e * per_flux)));
            }
            Self::Magnitude => Unit::Magnitude,
            Self::LikeMagnitude => Unit::Unstated,
            Self::Plain(unit) => unit,
        };
        (point.unit == unit).then_some((point.value, point.error))
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Magnitude | Self::Plain(Unit::Magnitude) => "magnitude",
            Self::LikeMagnitude => "value, drawn as a magnitude",
            Self::Plain(Unit::DifferenceFlux) => "difference flux (nJy)",
            Self::Plain(Unit::Unstated) => "value",
        }
    }

    /// Brighter is always up.
    pub fn axis(self, label: &str, values: impl Iterator<Item = f64>) -> Axis {
        Axis::around(label, values).reversed_if(!matches!(self, Self::Plain(_)))
    }
}

fn filter(band: &str) -> Option<usize> {
    FILTERS.iter().position(|(names, _)| names.contains(&band))
}

/// An observation as it is drawn.
pub(super) struct Sample {
    pub source: Observation,
    pub value: f64,
    pub error: Option<f64>,
}

pub(super) struct BandSamples {
    pub name: String,
    pub marker: Marker<'static>,
    /// Oldest first, and never empty.
    pub samples: Vec<Sample>,
}

pub(super) struct Photometry {
    pub scale: Scale,
    pub bands: Vec<BandSamples>,
}

impl Photometry {
    /// The observations from `since` on.
    pub fn new(window: &Window, since: f64) -> Self {
        let scale = Scale::of(window);
        let mut by_band = BTreeMap::<_, Vec<_>>::new();
        for source in window.observations().filter(|point| point.time >= since) {
            if let Some((value, error)) = scale.read(&source) {
                let rank = filter(source.band()).unwrap_or(FILTERS.len());
                let samples = by_band.entry((rank, source.band().to_owned()));
                samples.or_default().push(Sample {
                    source,
                    value,
                    error,
                });
            }
        }
        let size = Marker::size_for(window.len());
        let mut last_rank = None;
        let bands = by_band.into_iter().enumerate();
        let bands = bands.map(|(index, ((rank, name), samples))| {
            let is_first_of_filter = last_rank.replace(rank) != Some(rank);
            let usual = FILTERS.get(rank).filter(|_| is_first_of_filter);
            let marker = Marker {
                colour: usual.map_or(OTHER_COLOURS[index % OTHER_COLOURS.len()], |usual| usual.1),
                is_square: index % 2 == 1,
                size,
            };
            BandSamples {
                name,
                marker,
                samples,
            }
        });
        Self {
            scale,
            bands: bands.collect(),
        }
    }

    pub fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.bands.iter().flat_map(|band| &band.samples)
    }

    /// Draws each sample at every place that `across` gives for its time.
    pub fn draw<const N: usize>(&self, chart: &mut Chart, across: impl Fn(f64) -> [f64; N]) {
        let has_bars = self.samples().count() <= MAX_ERROR_BARS;
        for band in &self.bands {
            let placed = band.samples.iter().flat_map(|sample| {
                across(sample.source.time).map(|x| ([x, sample.value], sample.error))
            });
            if has_bars {
                let bars = placed.clone().filter_map(|(at, error)| Some((at, error?)));
                chart.error_bars(band.marker.colour, bars);
            }
            chart.points(band.marker, placed.map(|(at, _)| at));
            if !band.name.is_empty() {
                chart.key(band.marker, &band.name);
            }
        }
    }
}
