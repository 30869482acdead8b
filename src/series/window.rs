//! One object's observations: in time order, each epoch once, bounded by count and by span.

use std::collections::{VecDeque, vec_deque};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Observation, TimeFrame, Unit};

/// The span is measured back from the fifth newest point, so that up to four absurd timestamps
/// cannot flush a window.
const ANCHOR_RANK: usize = 5;

/// A lone visit after a gap of so many days, and of twice any earlier gap, is taken for a wrong
/// timestamp until another follows it. No object is out of season for so long.
const OUTLIER_GAP_DAYS: f64 = 550.0;
/// The exposures of a lone visit lie within so many days.
const OUTLIER_VISIT_DAYS: f64 = 0.01;
/// The fewest earlier points that show what gaps are usual.
const MIN_POINTS_BEFORE_OUTLIER: usize = 12;

/// The bounds of a window.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct WindowSettings {
    /// The most observations kept. The oldest leave first.
    pub max_observations: usize,
    /// The longest stretch of time kept.
    pub max_span_days: f64,
    /// The most bands kept, where each field and unit of a band counts as one.
    pub max_bands: u8,
    /// Two times in one band that are no further apart are the same epoch.
    pub same_epoch_seconds: f64,
}

impl Default for WindowSettings {
    fn default() -> Self {
        Self {
            max_observations: 20_000,
            max_span_days: 4000.0,
            max_bands: 32,
            same_epoch_seconds: 0.1,
        }
    }
}

/// What became of the observations offered to a window.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Intake {
    /// New epochs, now in the window.
    pub added: usize,
    /// Epochs that the window already held. The first value stays.
    pub repeated: usize,
    /// Left out: older than the window reaches.
    pub too_old: usize,
    /// Left out: the time or the value is not a finite number.
    pub not_finite: usize,
    /// Left out: in one band more than `max_bands`.
    pub too_many_bands: usize,
    /// Earlier observations that the new ones pushed out.
    pub evicted: usize,
}

/// A stored observation, in 21 bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(C, packed)]
#[doc(hidden)]
pub struct Point {
    pub time: f64,
    pub value: f64,
    /// Zero when unknown.
    pub error: f32,
    pub channel: u8,
}

/// What points share that have one unit and one zero point.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Channel {
    pub band: CompactString,
    pub field: u32,
    pub unit: Unit,
    /// The median of the first message that gave any; zero when unknown.
    pub reference_flux: f32,
    pub time_frame: TimeFrame,
}

impl Channel {
    fn holds(&self, observation: &Observation) -> bool {
        (self.field, self.unit, &self.band)
            == (observation.field, observation.unit, &observation.band)
    }
}

/// A ring buffer of one object's observations. It takes them late, out of order and repeated.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Window {
    points: VecDeque<Point>,
    channels: Box<[Channel]>,
    /// How many of the newest points are so far ahead of the rest that their timestamps
    /// are taken for mistakes. They are kept, and count once other points join them.
    future_outliers: u8,
}

impl Window {
    /// The number of observations held.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether it holds none.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// The time of the newest observation, absurd timestamps aside.
    pub fn newest_time(&self) -> Option<f64> {
        self.plausible_points(None)
            .next_back()
            .map(|point| point.time)
    }

    /// The observations, oldest first. Errors are kept to single precision, and the observations
    /// of one band and field all carry one reference flux.
    pub fn observations(&self) -> impl ExactSizeIterator<Item = Observation> + '_ {
        let known = |number: f32| (number > 0.0).then(|| f64::from(number));
        self.points.iter().map(move |point| {
            let channel = &self.channels[usize::from(point.channel)];
            Observation {
                time: point.time,
                band: channel.band.clone(),
                value: point.value,
                error: known(point.error),
                unit: channel.unit,
                field: channel.field,
                reference_flux: known(channel.reference_flux),
            }
        })
    }

    /// Adds the new epochs among `observations`. An error that is not a positive, finite number
    /// counts as unknown.
    pub fn extend(&mut self, observations: &[Observation], settings: &WindowSettings) -> Intake {
        self.extend_in_frame(observations, TimeFrame::Unknown, settings)
    }

    /// As [`Self::extend`]. Topocentric and corrected times of one band get a channel each.
    pub(crate) fn extend_in_frame(
        &mut self,
        observations: &[Observation],
        frame: TimeFrame,
        settings: &WindowSettings,
    ) -> Intake {
        let mut intake = Intake::default();
        let (tolerance, mut next) = (settings.same_epoch_seconds / 86_400.0, 0);
        for new in observations {
            if !new.time.is_finite() || !new.value.is_finite() {
                intake.not_finite += 1;
            } else if let Some(index) = self.find_epoch(new, tolerance, next) {
                intake.repeated += 1;
                next = index + 1;
            } else {
                self.insert(new, frame, settings, &mut intake);
            }
        }
        if intake.added > 0 {
            self.future_outliers = self.count_future_outliers(settings) as u8;
            self.learn_references(observations);
        }
        intake
    }

    pub(crate) fn points(&self) -> &VecDeque<Point> {
        &self.points
    }

    /// The points from `since` on, without those that lie far in the future (`future_outliers`).
    pub(crate) fn plausible_points(&self, since: Option<f64>) -> vec_deque::Iter<'_, Point> {
        let end = self.len().saturating_sub(usize::from(self.future_outliers));
        let start = since.map_or(0, |since| {
            self.points.partition_point(|point| point.time < since)
        });
        self.points.range(start.min(end)..end)
    }

    pub(crate) fn future_outliers(&self) -> u8 {
        self.future_outliers
    }

    pub(crate) fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The window of stored parts, unless they break its invariants.
    pub(crate) fn from_parts(
        points: Vec<Point>,
        channels: Vec<Channel>,
        future_outliers: u8,
    ) -> Option<Self> {
        let is_valid = |point: &Point| {
            let Point {
                time,
                value,
                error,
                channel,
            } = *point;
            time.is_finite()
                && value.is_finite()
                && (0.0..f32::INFINITY).contains(&error)
                && usize::from(channel) < channels.len()
        };
        let valid = channels.len() <= usize::from(u8::MAX)
            && usize::from(future_outliers) < points.len().clamp(1, ANCHOR_RANK)
            && points.iter().all(is_valid)
            && points.is_sorted_by_key(|point| point.time);
        valid.then(|| Self {
            points: points.into(),
            channels: channels.into(),
            future_outliers,
        })
    }

    /// The bytes that the window has allocated.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.points.capacity() * size_of::<Point>() + size_of_val(&*self.channels)
    }

    /// The newest points that lie more than the whole span ahead, or alone after an unusual gap.
    fn count_future_outliers(&self, settings: &WindowSettings) -> usize {
        let limit = self
            .anchor()
            .map_or(f64::INFINITY, |anchor| anchor + settings.max_span_days);
        let mut end = self.points.partition_point(|point| point.time <= limit);
        let time = |index: usize| self.points[index].time;
        while end > MIN_POINTS_BEFORE_OUTLIER {
            let visit = self
                .points
                .partition_point(|point| point.time < time(end - 1) - OUTLIER_VISIT_DAYS);
            if visit < MIN_POINTS_BEFORE_OUTLIER || self.len() - visit >= ANCHOR_RANK {
                break;
            }
            let gap = |index: usize| time(index) - time(index - 1);
            // Several wrong timestamps must not vouch for one another.
            let mut earlier = 1..visit.min(self.len() - ANCHOR_RANK + 1);
            if gap(visit) < OUTLIER_GAP_DAYS || earlier.any(|index| 2.0 * gap(index) > gap(visit)) {
                break;
            }
            end = visit;
        }
        self.len() - end
    }

    fn insert(
        &mut self,
        new: &Observation,
        frame: TimeFrame,
        settings: &WindowSettings,
        intake: &mut Intake,
    ) {
        // Equal times are ordered by band, so that the order of arrival leaves no trace.
        let index = self
            .points
            .partition_point(|point| (point.time, self.band_of(point)) < (new.time, new.band()));
        let is_full = self.len() >= settings.max_observations;
        if (is_full && index == 0) || new.time < self.horizon(settings) {
            intake.too_old += 1;
            return;
        }
        let Some(channel) = self.channel_for(new, frame, settings.max_bands) else {
            intake.too_many_bands += 1;
            return;
        };
        // Doubling would leave a third of a survey's memory unused.
        if self.len() == self.points.capacity() {
            self.points.reserve_exact((self.len() / 16).max(2));
        }
        let point = Point {
            time: new.time,
            value: new.value,
            error: positive_or_zero(new.error),
            channel,
        };
        self.points.insert(index, point);
        intake.added += 1;

        let horizon = self.horizon(settings);
        let too_old = self.points.partition_point(|point| point.time < horizon);
        let evicted = too_old.max(self.len().saturating_sub(settings.max_observations));
        self.points.drain(..evicted);
        intake.evicted += evicted;
    }

    /// Rubin measures the reference anew in each exposure, with a scatter of some percent.
    fn learn_references(&mut self, observations: &[Observation]) {
        let unknown = self
            .channels
            .iter_mut()
            .filter(|channel| channel.reference_flux == 0.0);
        for channel in unknown {
            let own = observations.iter().filter(|each| channel.holds(each));
            let given = own.map(|each| positive_or_zero(each.reference_flux));
            let mut given: Vec<_> = given.filter(|flux| *flux > 0.0).collect();
            given.sort_unstable_by(f32::total_cmp);
            channel.reference_flux = given.get(given.len() / 2).copied().unwrap_or(0.0);
        }
    }

    fn band_of(&self, point: &Point) -> &str {
        &self.channels[usize::from(point.channel)].band
    }

    /// The index of a point at the epoch of `new`. A packet repeats its object's history in order,
    /// so `guess` is tried before a search.
    fn find_epoch(&self, new: &Observation, tolerance: f64, guess: usize) -> Option<usize> {
        let (earliest, latest) = (new.time - tolerance, new.time + tolerance);
        let is_in_time = |index: &usize| {
            let point = self.points.get(*index);
            point.is_some_and(|point| point.time >= earliest && point.time <= latest)
        };
        let is_in_band = |index: &usize| self.band_of(&self.points[*index]) == new.band();
        if is_in_time(&guess) && is_in_band(&guess) {
            return Some(guess);
        }
        let first = self.points.partition_point(|point| point.time < earliest);
        (first..self.len()).take_while(is_in_time).find(is_in_band)
    }

    /// The oldest time that the window may hold.
    fn horizon(&self, settings: &WindowSettings) -> f64 {
        self.anchor()
            .map_or(f64::NEG_INFINITY, |anchor| anchor - settings.max_span_days)
    }

    fn anchor(&self) -> Option<f64> {
        Some(self.points[self.len().checked_sub(ANCHOR_RANK)?].time)
    }

    fn channel_for(&mut self, new: &Observation, frame: TimeFrame, max_bands: u8) -> Option<u8> {
        let wanted = Channel {
            band: new.band.clone(),
            field: new.field,
            unit: new.unit,
            reference_flux: 0.0,
            time_frame: frame,
        };
        let agrees = |own: TimeFrame| own == frame || [own, frame].contains(&TimeFrame::Unknown);
        let known = self
            .channels
            .iter()
            .position(|channel| channel.holds(new) && agrees(channel.time_frame));
        let index = if let Some(index) = known {
            if frame != TimeFrame::Unknown {
                self.channels[index].time_frame = frame;
            }
            index
        } else if self.channels.len() < usize::from(max_bands) {
            self.channels = [&self.channels[..], &[wanted]].concat().into();
            self.channels.len() - 1
        } else {
            let index = self.unused_channel()?;
            self.channels[index] = wanted;
            index
        };
        u8::try_from(index).ok()
    }

    /// A channel whose points have all left the window.
    fn unused_channel(&self) -> Option<usize> {
        let mut used = [false; 256];
        for point in &self.points {
            used[usize::from(point.channel)] = true;
        }
        used[..self.channels.len()].iter().position(|used| !used)
    }
}

fn positive_or_zero(number: Option<f64>) -> f32 {
    number
        .map(|number| number as f32)
        .filter(|number| number.is_finite() && *number > 0.0)
        .unwrap_or(0.0)
}
