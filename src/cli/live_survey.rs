//! Sends a simulated survey's messages at a steady pace, for `demo` and `simulate`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::exit::usage;
use crate::formats::plain_json;
use crate::simulate::endless_nights;

/// The nights that pass at once, since no period can be found in fewer.
const HEAD_START_NIGHTS: usize = 30;

/// How often the stop flag is looked at.
pub(super) const TICK: Duration = Duration::from_millis(50);

pub(super) struct LiveSurvey {
    seed: u64,
    objects: usize,
    night_length: Duration,
}

impl LiveSurvey {
    /// `speed` nights pass in a second.
    pub(super) fn new(seed: u64, objects: usize, speed: f64) -> anyhow::Result<Self> {
        if !(0.01..=1000.0).contains(&speed) {
            return Err(usage("--speed must be from 0.01 to 1000"));
        }
        Ok(Self {
            seed,
            objects,
            night_length: Duration::from_secs_f64(speed.recip()),
        })
    }

    /// Gives `send` each message but the first `already_sent`, until `stop` is set. Between nights
    /// it calls `wait`, which should take about as long as it is told.
    pub(super) fn feed(
        &self,
        mut already_sent: usize,
        stop: &AtomicBool,
        mut send: impl FnMut(&[u8]) -> anyhow::Result<()>,
        wait: impl Fn(Duration),
    ) -> anyhow::Result<()> {
        for (night, updates) in endless_nights(self.seed, self.objects).enumerate() {
            let dawn = Instant::now() + self.night_length;
            for update in updates.iter().skip(already_sent) {
                send(&plain_json(update))?;
            }
            already_sent = already_sent.saturating_sub(updates.len());
            let is_paced = night >= HEAD_START_NIGHTS && already_sent == 0;
            loop {
                if stop.load(Ordering::SeqCst) {
                    return Ok(());
                }
                match dawn.checked_duration_since(Instant::now()) {
                    Some(left) if is_paced => wait(left.min(TICK)),
                    _ => break,
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feed_resumes_at_the_message_after_the_last_one_sent() {
        let messages = |already_sent| {
            let (stop, mut sent) = (AtomicBool::new(false), Vec::new());
            let send = |message: &[u8]| {
                sent.push(message.to_vec());
                stop.store(sent.len() >= 100, Ordering::SeqCst);
                Ok(())
            };
            let survey = LiveSurvey::new(1, 10, 1000.0).unwrap();
            survey.feed(already_sent, &stop, send, |_| {}).unwrap();
            sent
        };
        assert_eq!(messages(0)[37..100], messages(37)[..63]);
    }
}
