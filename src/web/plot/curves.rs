//! The light curve, in time and folded.

use super::axis::Axis;
use super::chart::{Chart, INK, Marker};
use super::panel::{Panel, time_label};
use super::photometry::{BandSamples, Photometry, Sample, Scale};
use crate::engine::{Ephemeris, Explanation, Object, Status};
use crate::series::Unit;
use crate::web::text;

pub(super) fn light_curve(object: &Object, explanation: &Explanation) -> Panel {
    const TITLE: &str = "Light curve";
    let photometry = Photometry::new(object.window(), f64::NEG_INFINITY);
    let times = || photometry.samples().map(|sample| sample.source.time);
    let drawn = times().count();
    if drawn == 0 {
        return Panel::blank(TITLE, "No observations");
    }
    let (scale, values) = (photometry.scale, photometry.samples().map(|s| s.value));
    let mut chart = Chart::new(
        Axis::around(time_label(explanation.score.time), times()),
        scale.axis(scale.label(), values),
    );
    let mut note = match drawn {
        1 => "1 observation".to_owned(),
        _ => format!("{} observations", text::count(drawn as u64)),
    };
    let since = analysed_since(explanation);
    if times().any(|time| time < since) {
        chart.shade(INK, f64::NEG_INFINITY, since);
        note += "; the shaded ones are not analysed";
    }
    if drawn < object.window().len() {
        note += &format!("; {} not on this scale", object.window().len() - drawn);
    }
    photometry.draw(&mut chart, |time| [time]);
    Panel::new(TITLE, note, chart)
}

/// The analysis starts afresh where an object's behaviour changes. Its first point can be the mean
/// of some exposures, or follow some that were thinned out, hence the slack.
fn analysed_since(explanation: &Explanation) -> f64 {
    match (explanation.points.first(), explanation.points.last()) {
        (Some(first), Some(last)) => first.time - 0.01 * (last.time - first.time),
        _ => f64::NEG_INFINITY,
    }
}

/// The epochs of maximum and minimum light, if the values measure light.
pub(in crate::web) fn epochs_of_light(object: &Object, ephemeris: &Ephemeris) -> Option<[f64; 2]> {
    let [highest, lowest] = [ephemeris.epoch_of_maximum?, ephemeris.epoch_of_minimum?];
    let band = ephemeris.amplitude_band.as_deref().unwrap_or_default();
    let observations = object.window().observations();
    let units: Vec<_> = observations
        .filter_map(|point| (point.band() == band).then_some(point.unit))
        .collect();
    let is_mostly = |unit| 2 * units.iter().filter(|other| **other == unit).count() > units.len();
    if is_mostly(Unit::DifferenceFlux) {
        Some([highest, lowest])
    } else {
        (is_mostly(Unit::Magnitude) || Scale::of(object.window()) == Scale::LikeMagnitude)
            .then_some([lowest, highest])
    }
}

/// The epoch of maximum light, or of the highest value if the values do not measure light.
pub(in crate::web) fn last_maximum(object: &Object, ephemeris: &Ephemeris) -> Option<f64> {
    let brightest = epochs_of_light(object, ephemeris).map(|[brightest, _]| brightest);
    brightest.or(ephemeris.epoch_of_maximum)
}

/// Two cycles, at the reported period or at `trial_period`.
pub(super) fn folded(
    object: &Object,
    explanation: &Explanation,
    trial_period: Option<f64>,
) -> Panel {
    const TITLE: &str = "Folded curve";
    let score = &explanation.score;
    let Some(period) = trial_period.or(score.ephemeris.period_days) else {
        return Panel::blank(TITLE, "No period to fold at");
    };
    let origin = last_maximum(object, &score.ephemeris).unwrap_or(score.time);
    let phase = |time: f64| ((time - origin) / period).rem_euclid(1.0);

    let mut photometry = Photometry::new(object.window(), analysed_since(explanation));
    let scale = photometry.scale;
    let offsets = align(&mut photometry.bands);
    let label = match offsets {
        Some(_) => "difference from the band's median",
        None => scale.label(),
    };
    let values = photometry.samples().map(|sample| sample.value);
    let mut chart = Chart::new(Axis::between("phase", 0.0, 2.0), scale.axis(label, values));

    let is_periodic = score.status == Status::Periodic;
    if let Some(shape) =
        FittedCurve::new(explanation).filter(|_| is_periodic && trial_period.is_none())
    {
        for (index, band) in photometry.bands.iter().enumerate() {
            let offset = offsets.as_ref().map_or(0.0, |offsets| offsets[index]);
            let Some(fitted) = shape.fit(band, scale) else {
                continue;
            };
            let line = (0..=400).filter_map(|step| {
                let phase = f64::from(step) / 200.0;
                Some([phase, fitted(origin + phase * period)? - offset])
            });
            chart.line(band.marker.colour, 1.1, line);
        }
    }
    photometry.draw(&mut chart, |time| [phase(time), phase(time) + 1.0]);
    let remark = match (trial_period, is_periodic) {
        (Some(_), _) => ", a trial period",
        (None, true) => "",
        (None, false) => ", the best period, which is not significant",
    };
    let note = format!("At {} d{remark}", text::days(Some(period)));
    Panel::new(TITLE, note, chart)
}

/// Takes each band's median from it, if the bands lie so far apart that each would look flat.
/// Returns the medians.
fn align(bands: &mut [BandSamples]) -> Option<Vec<f64>> {
    let deciles: Vec<_> = bands.iter().map(deciles).collect();
    let medians: Vec<_> = deciles.iter().map(|[_, median, _]| *median).collect();
    let ranges = deciles.iter().map(|[low, _, high]| high - low);
    let spread =
        medians.iter().copied().reduce(f64::max)? - medians.iter().copied().reduce(f64::min)?;
    (spread > 2.5 * ranges.reduce(f64::max)?).then(|| subtract_medians(bands))
}

/// Returns the medians.
pub(super) fn subtract_medians(bands: &mut [BandSamples]) -> Vec<f64> {
    let centre = |band: &mut BandSamples| {
        let [_, median, _] = deciles(band);
        band.samples
            .iter_mut()
            .for_each(|sample| sample.value -= median);
        median
    };
    bands.iter_mut().map(centre).collect()
}

/// The first, the fifth and the ninth.
fn deciles(band: &BandSamples) -> [f64; 3] {
    let mut values: Vec<_> = band.samples.iter().map(|sample| sample.value).collect();
    values.sort_unstable_by(f64::total_cmp);
    [1, 5, 9].map(|tenths| values[values.len() * tenths / 10])
}

/// The engine's fitted curve, which has neither a band's mean nor its amplitude.
struct FittedCurve<'a> {
    model: &'a [[f64; 2]],
    origin: f64,
    period: f64,
}

impl<'a> FittedCurve<'a> {
    fn new(explanation: &'a Explanation) -> Option<Self> {
        let (point, period) = (
            explanation.points.last()?,
            explanation.score.ephemeris.period_days?,
        );
        (explanation.model.len() > 1).then_some(Self {
            model: &explanation.model,
            origin: point.time - point.phase? * period,
            period,
        })
    }

    fn at(&self, time: f64) -> f64 {
        let phase = ((time - self.origin) / self.period).rem_euclid(1.0);
        let next = self.model.partition_point(|[other, _]| *other < phase);
        let next = next.clamp(1, self.model.len() - 1);
        let ([start, from], [end, to]) = (self.model[next - 1], self.model[next]);
        from + (to - from) * (phase - start) / (end - start)
    }

    /// The curve on `scale`, stretched by least squares to the band's commonest field.
    fn fit(&self, band: &BandSamples, scale: Scale) -> Option<impl Fn(f64) -> Option<f64>> {
        let channel = |sample: &Sample| (sample.source.field, sample.source.unit.code());
        let mut samples: Vec<_> = band.samples.iter().collect();
        samples.sort_by_key(|sample| channel(sample));
        let channels = samples.chunk_by(|a, b| channel(a) == channel(b));
        let samples = channels.max_by_key(|samples| samples.len())?;
        if samples.len() < 6 {
            return None;
        }
        let pairs = samples.iter().map(|sample| &sample.source);
        let pairs: Vec<_> = pairs
            .map(|point| (self.at(point.time), point.value))
            .collect();
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            pairs.iter().map(|(x, y)| term(*x, *y)).sum::<f64>() / pairs.len() as f64
        };
        let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
        let slope = mean(&|x, y| (x - mean_x) * (y - mean_y)) / mean(&|x, _| (x - mean_x).powi(2));
        let template = samples[0].source.clone();
        // Four harmonics overshoot at a sharp turn.
        let values = pairs.iter().map(|(_, value)| *value);
        let (least, most) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        Some(move |time| {
            let mut point = template.clone();
            point.value = (mean_y + slope * (self.at(time) - mean_x)).clamp(least, most);
            scale.read(&point).map(|(value, _)| value)
        })
    }
}

/// A bare series of (time, value).
pub(super) fn series(series: &[[f64; 2]]) -> Panel {
    let axis = |label, index: usize| Axis::around(label, series.iter().map(|point| point[index]));
    let mut chart = Chart::new(axis("time", 0), axis("value", 1));
    let marker = Marker::round(super::chart::BLUE, Marker::size_for(series.len()));
    chart.points(marker, series.iter().copied());
    let note = format!("{} points", text::count(series.len() as u64));
    Panel::new("Series", note, chart)
}
