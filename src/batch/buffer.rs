//! Messages that wait to be replayed, in 28 bytes an observation and 16 a message.

use std::collections::HashMap;

use anyhow::Context;
use compact_str::CompactString;

use crate::series::{DetectionHistory, Observation, Position, TimeFrame, Unit, Update};

/// An observation, at the precision that a window keeps.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct PackedObservation {
    time: f64,
    value: f64,
    /// NaN when unknown, as is the next.
    error: f32,
    reference_flux: f32,
    channel: u32,
}

#[derive(Clone, Copy)]
pub(super) struct BufferedMessage {
    object: u32,
    first_point: u32,
    points: u32,
    /// An index into `metadata`.
    metadata: u32,
}

impl BufferedMessage {
    pub(super) fn object(self) -> usize {
        self.object as usize
    }

    fn points(self, all: &[PackedObservation]) -> &[PackedObservation] {
        &all[self.first_point as usize..][..self.points as usize]
    }
}

#[derive(Default)]
pub(super) struct ReplayBuffer {
    messages: Vec<BufferedMessage>,
    points: Vec<PackedObservation>,
    /// The muted messages, and so their points, come first.
    muted_points: usize,
    /// An observation of each band, field and unit.
    channels: Vec<Observation>,
    channel_numbers: HashMap<(CompactString, u32, u8), u32>,
    /// For each object the earliest position given, and when. Empty if no message gives any.
    positions: Vec<Option<(f64, Position)>>,
    /// What the messages say beside their observations. A run of messages that agree shares an entry.
    metadata: Vec<(TimeFrame, Option<DetectionHistory>)>,
}

impl ReplayBuffer {
    /// Adds a message. No muted one may follow one that is not.
    pub(super) fn push(&mut self, object: usize, update: &Update) -> anyhow::Result<()> {
        let narrow = |number: usize| {
            u32::try_from(number).context("there is too much input to sort: use --order given")
        };
        let metadata = (update.time_frame, update.history);
        if self.metadata.last() != Some(&metadata) {
            self.metadata.push(metadata);
        }
        let message = BufferedMessage {
            object: narrow(object)?,
            first_point: narrow(self.points.len())?,
            points: narrow(update.observations.len())?,
            metadata: narrow(self.metadata.len() - 1)?,
        };
        for observation in &update.observations {
            let single = |number: Option<f64>| number.map_or(f32::NAN, |number| number as f32);
            let channel = self.channel_of(observation);
            self.points.push(PackedObservation {
                time: observation.time,
                value: observation.value,
                error: single(observation.error),
                reference_flux: single(observation.reference_flux),
                channel,
            });
        }
        if update.muted {
            self.muted_points = self.points.len();
        }
        if let Some(position) = update.position {
            self.note_position(message, position);
        }
        self.messages.push(message);
        Ok(())
    }

    /// By each message's newest observation, the muted ones first. Ties keep their order.
    pub(super) fn sort(&mut self) {
        let mut messages = std::mem::take(&mut self.messages);
        messages.sort_by_cached_key(|&message| {
            (!self.is_muted(message), sort_key(self.time_of(message)))
        });
        self.messages = messages;
    }

    pub(super) fn messages(&self) -> &[BufferedMessage] {
        &self.messages
    }

    /// Fills in all of `update` but its id.
    pub(super) fn unpack(&self, message: BufferedMessage, update: &mut Update) {
        let known = |number: f32| (!number.is_nan()).then(|| f64::from(number));
        let observations = message.points(&self.points).iter().map(|point| {
            let mut observation = self.channels[point.channel as usize].clone();
            observation.time = point.time;
            observation.value = point.value;
            observation.error = known(point.error);
            observation.reference_flux = known(point.reference_flux);
            observation
        });
        update.observations.clear();
        update.observations.extend(observations);
        let placed = self.positions.get(message.object()).copied().flatten();
        update.position = placed.map(|(_, position)| position);
        (update.time_frame, update.history) = self.metadata[message.metadata as usize];
        update.muted = self.is_muted(message);
    }

    /// Forgets the messages.
    pub(super) fn clear(&mut self) {
        self.messages.clear();
        self.points.clear();
        self.metadata.clear();
        self.muted_points = 0;
    }

    fn is_muted(&self, message: BufferedMessage) -> bool {
        (message.first_point as usize) < self.muted_points
    }

    fn time_of(&self, message: BufferedMessage) -> f64 {
        let times = message.points(&self.points).iter().map(|point| point.time);
        times.fold(f64::NEG_INFINITY, f64::max)
    }

    fn note_position(&mut self, message: BufferedMessage, position: Position) {
        let (time, object) = (self.time_of(message), message.object());
        if self.positions.len() <= object {
            self.positions.resize(object + 1, None);
        }
        if self.positions[object].is_none_or(|(earliest, _)| time < earliest) {
            self.positions[object] = Some((time, position));
        }
    }

    fn channel_of(&mut self, observation: &Observation) -> u32 {
        let Observation { band, field, .. } = observation;
        let key = (band.clone(), *field, Unit::code(observation.unit));
        *self.channel_numbers.entry(key).or_insert_with(|| {
            self.channels.push(observation.clone());
            self.channels.len() as u32 - 1
        })
    }
}

/// An integer that sorts as the number does.
fn sort_key(number: f64) -> i64 {
    let bits = number.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn update(times: &[f64], muted: bool) -> Update {
        let observe = |&time| Observation::new(time, "g", 1.0, None);
        let mut update = Update::new("", times.iter().map(observe).collect());
        update.muted = muted;
        update
    }

    #[test]
    fn sorts_by_the_newest_observation_with_the_archive_first() {
        let mut buffer = ReplayBuffer::default();
        let live = [&[1.0, 5.0][..], &[3.0], &[-1.0], &[3.0], &[-2.0]];
        buffer.push(0, &update(&[9.0], true)).unwrap();
        for (object, times) in (1..).zip(live) {
            buffer.push(object, &update(times, false)).unwrap();
        }
        buffer.sort();
        let objects = buffer.messages().iter().map(|message| message.object());
        assert_eq!(objects.collect::<Vec<_>>(), [0, 5, 3, 2, 4, 1]);
    }

    #[test]
    fn a_message_comes_back_as_it_went_in() {
        let mut sent = update(&[58_000.123_456_789, 58_001.0, 58_002.0], true);
        sent.position = Some(Position { ra: 1.0, dec: 2.0 });
        sent.time_frame = TimeFrame::Topocentric;
        sent.history = Some(DetectionHistory {
            first_detection: 57_999.5,
            earlier_non_detections: 12,
        });
        sent.observations[0].field = 7;
        sent.observations[1].unit = Unit::DifferenceFlux;
        sent.observations[1].reference_flux = Some(4096.0);
        sent.observations[2].error = Some(0.25);
        let mut buffer = ReplayBuffer::default();
        buffer.push(3, &sent).unwrap();
        buffer.push(3, &update(&[58_003.0], false)).unwrap();
        let mut received = Update::default();
        buffer.unpack(buffer.messages()[0], &mut received);
        assert_eq!(received, sent);
        buffer.unpack(buffer.messages()[1], &mut received);
        assert_eq!(
            (received.time_frame, received.history),
            (TimeFrame::Unknown, None)
        );
    }
}
