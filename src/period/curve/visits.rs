//! Exposures taken within minutes share their seeing, their clouds and their flat field, so they
//! are one measurement: a visit.

use super::barycentre::LineOfSight;
use crate::series::{Channel, Point, TimeFrame, Window};

/// The mean of one channel's exposures that lie close together.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Visit {
    pub time: f64,
    pub value: f64,
    /// The mean error of one exposure, since theirs are not independent; zero when unknown.
    pub error: f32,
    pub channel: u8,
}

/// Fills `visits`, in time order, from the window's points from `since` on.
pub(crate) fn merge(window: &Window, since: Option<f64>, length: f64, visits: &mut Vec<Visit>) {
    #[derive(Clone, Copy)]
    struct Open {
        start: f64,
        index: usize,
        count: f64,
    }
    let mut open = [Open {
        start: f64::NEG_INFINITY,
        index: 0,
        count: 0.0,
    }; 256];
    let mut merged = false;
    visits.clear();
    for &Point {
        time,
        value,
        error,
        channel,
    } in window.plausible_points(since)
    {
        let open = &mut open[usize::from(channel)];
        if time - open.start < length {
            open.count += 1.0;
            let (visit, share) = (&mut visits[open.index], open.count.recip());
            visit.time += (time - visit.time) * share;
            visit.value += value * share - visit.value * share;
            visit.error += (error - visit.error) * share as f32;
            merged = true;
        } else {
            *open = Open {
                start: time,
                index: visits.len(),
                count: 1.0,
            };
            visits.push(Visit {
                time,
                value,
                error,
                channel,
            });
        }
    }
    if merged && !visits.is_sorted_by_key(|visit| visit.time) {
        visits.sort_by(|a, b| a.time.total_cmp(&b.time));
    }
}

/// Corrects the times of the visits in topocentric channels to the barycentre.
pub(crate) fn correct_times(
    visits: &mut [Visit],
    channels: &[Channel],
    line_of_sight: LineOfSight,
) {
    for visit in visits.iter_mut() {
        if channels[usize::from(visit.channel)].time_frame == TimeFrame::Topocentric {
            visit.time += line_of_sight.correction_days(visit.time);
        }
    }
    if !visits.is_sorted_by_key(|visit| visit.time) {
        visits.sort_by(|a, b| a.time.total_cmp(&b.time));
    }
}

/// Keeps about `most` visits: the newest eighth of them whole, and the rest at random, which
/// loses neither span nor high frequencies. Whether a visit is kept depends on its time alone, so the choice
/// barely moves from one update to the next.
pub(crate) fn thin(visits: &mut Vec<Visit>, most: usize) {
    if visits.len() <= most {
        return;
    }
    let older = visits.len() - most / 8;
    let share = (most - most / 8) as f64 / older as f64;
    let whole_from = visits[older].time;
    visits.retain(|visit| {
        visit.time >= whole_from || fastrand::Rng::with_seed(visit.time.to_bits()).f64() < share
    });
}

/// How many of `times`, which must not be empty, lie within `length` of the first.
pub(crate) fn run_length(times: &[f64], length: f64) -> usize {
    1 + times[1..]
        .iter()
        .take_while(|time| *time - times[0] < length)
        .count()
}
