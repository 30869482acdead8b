//! When a survey first saw an object vary, and how often it had looked before.

use super::epochs::{EpochResult, PLAUSIBLE_MJDS};
use crate::series::DetectionHistory;

/// Two times that are no further apart are of one image. Surveys give its start or its middle.
const SAME_IMAGE_DAYS: f64 = 20.0 / 86_400.0;

/// The signal-to-noise ratio at which both surveys report a source.
const DETECTION_SIGMAS: f64 = 5.0;

/// The times of a packet's images, before any cut: a source that is cut was still detected.
#[derive(Default)]
pub(super) struct Coverage {
    detections: Vec<f64>,
    non_detections: Vec<f64>,
}

impl Coverage {
    pub fn add_detection(&mut self, time: Option<f64>) {
        self.detections.extend(plausible(time));
    }

    pub fn add_upper_limit(&mut self, time: Option<f64>) {
        self.non_detections.extend(plausible(time));
    }

    /// A forced point counts as an image that saw nothing, unless its flux is significant.
    pub fn add_forced(&mut self, row: &EpochResult) {
        let Ok(point) = row else { return };
        let is_noise = |error| point.value.abs() < DETECTION_SIGMAS * error;
        if point.error.is_some_and(is_noise) {
            self.non_detections.push(point.time);
        }
    }

    /// The number of detections.
    pub fn detections(&self) -> usize {
        self.detections.len()
    }

    /// The history, if the packet's own first detection is the object's first.
    pub fn history(&self) -> Option<DetectionHistory> {
        self.history_from(self.detections.iter().copied().reduce(f64::min)?)
    }

    /// The history, given the MJD that the packet states for the first detection. None if that is
    /// no plausible date, or comes after every detection. An earlier one in the packet wins.
    pub fn history_from(&self, stated: f64) -> Option<DetectionHistory> {
        let times = || self.detections.iter().copied();
        let newest = times().reduce(f64::max)?;
        let stated = plausible(Some(stated)).filter(|time| *time <= newest + SAME_IMAGE_DAYS)?;
        let first_detection = times().fold(stated, f64::min);
        let mut earlier = self.non_detections.clone();
        earlier.retain(|time| *time < first_detection - SAME_IMAGE_DAYS);
        // One image can give both an upper limit and a forced point.
        earlier.sort_by(f64::total_cmp);
        earlier.dedup_by(|later, first| *later - *first <= SAME_IMAGE_DAYS);
        Some(DetectionHistory {
            first_detection,
            earlier_non_detections: u32::try_from(earlier.len()).unwrap_or(u32::MAX),
        })
    }
}

fn plausible(time: Option<f64>) -> Option<f64> {
    time.filter(|time| PLAUSIBLE_MJDS.contains(time))
}
