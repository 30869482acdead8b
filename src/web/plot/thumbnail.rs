//! A folded curve with no axes, small enough for a row of a list.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use maud::html;

use super::curves::subtract_medians;
use super::photometry::Photometry;
use crate::engine::Object;

const WIDTH: f64 = 160.0;
const HEIGHT: f64 = 56.0;
const MARGIN: f64 = 2.0;

/// Two cycles of the observations at `times`, folded at `period`, as an SVG document.
pub(in crate::web) fn thumbnail(
    object: &Object,
    period: f64,
    times: RangeInclusive<f64>,
) -> String {
    let mut photometry = Photometry::new(object.window(), *times.start());
    for band in &mut photometry.bands {
        band.samples
            .retain(|sample| times.contains(&sample.source.time));
    }
    photometry.bands.retain(|band| !band.samples.is_empty());
    subtract_medians(&mut photometry.bands);
    let axis = photometry
        .scale
        .axis("", photometry.samples().map(|sample| sample.value));
    let size = if photometry.samples().count() > 150 {
        1.8
    } else {
        3.0
    };

    let paths = photometry.bands.iter().map(|band| {
        // One dot for each pixel, so that a long curve makes no larger file than a short one.
        let mut pixels = BTreeSet::new();
        for sample in &band.samples {
            let (phase, share) = (
                (sample.source.time / period).rem_euclid(1.0),
                axis.share(sample.value),
            );
            if (0.0..=1.0).contains(&share) {
                let y = MARGIN + (1.0 - share) * (HEIGHT - 2.0 * MARGIN);
                let x = |phase: f64| MARGIN + phase / 2.0 * (WIDTH - 2.0 * MARGIN);
                pixels.extend([phase, phase + 1.0].map(|phase| (x(phase) as u8, y as u8)));
            }
        }
        let dots = pixels.iter().map(|(x, y)| format!("M{x} {y}h.01"));
        (band.marker.colour, dots.collect::<String>())
    });
    let document = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (WIDTH) " " (HEIGHT) }
            width=(WIDTH) height=(HEIGHT) stroke-width=(size) stroke-linecap="round" {
            @for (colour, dots) in paths { path d=(dots) stroke=(colour) opacity="0.85" {} }
        }
    };
    document.into_string()
}
