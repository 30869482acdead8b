//! Whether a period is new, or only newly noticed.

use super::{Novelty, Object};
use crate::period::MIN_VISITS;
use crate::series::DetectionHistory;

/// So many images without a detection show that the object did not vary. A star that is detected in
/// half of its images goes undetected for so long once in a thousand times.
const MIN_NON_DETECTIONS: u32 = 10;
/// The periodic observations must begin within so many days of the first detection. A packet holds
/// 30 days of history, and the first detection is often a marginal one that sent no packet.
const MAX_DELAY_DAYS: f64 = 60.0;
/// Packets give the time of one detection to different precisions.
const SAME_DETECTION_DAYS: f64 = 0.5;

impl Object {
    /// Keeps the earliest first detection, with the most non-detections known to precede it.
    pub(super) fn learn_history(&mut self, new: DetectionHistory) {
        if !new.first_detection.is_finite() {
            return;
        }
        self.history = Some(match self.history {
            Some(old)
                if (old.first_detection - new.first_detection).abs() < SAME_DETECTION_DAYS =>
            {
                DetectionHistory {
                    first_detection: old.first_detection.min(new.first_detection),
                    earlier_non_detections: old
                        .earlier_non_detections
                        .max(new.earlier_non_detections),
                }
            }
            Some(old) if old.first_detection < new.first_detection => old,
            _ => new,
        });
    }

    /// The novelty of a period that has just become significant.
    pub(super) fn novelty(&self, onset: Option<f64>) -> Novelty {
        let start = self
            .tracker
            .as_ref()
            .and_then(|tracker| tracker.segment_start);
        let is_new = |history: DetectionHistory| {
            let mut times = self
                .window
                .plausible_points(start)
                .map(|point| point.time - history.first_detection);
            // Forced points from long before would have dated an onset, had they been quiet.
            let earlier = times
                .clone()
                .take_while(|days| *days < -MAX_DELAY_DAYS)
                .count();
            history.earlier_non_detections >= MIN_NON_DETECTIONS
                && earlier < MIN_VISITS
                && times
                    .nth(earlier)
                    .is_some_and(|days| days <= MAX_DELAY_DAYS)
        };
        match onset {
            Some(_) => Novelty::Onset,
            None if self.history.is_some_and(is_new) => Novelty::NewVariable,
            None => Novelty::Unknown,
        }
    }
}
