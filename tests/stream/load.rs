//! A simulated survey that sends to a deployment's input topic, keyed by object.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use loopwatch::simulate::Survey;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use serde_json::json;

use crate::deployment::Deployment;
use crate::support::TIMEOUT;

pub struct Load {
    survey: Survey,
    producer: BaseProducer,
    topic: String,
    /// How many messages have been sent.
    pub sent: usize,
    /// The time between two nights, in [`Self::during`].
    pub night: Duration,
}

impl Load {
    pub fn new(deployment: &Deployment, objects: usize) -> Self {
        let (producer, topic) = (deployment.source.producer(), deployment.topic("input"));
        Self {
            survey: Survey::new(5, objects),
            producer,
            topic,
            sent: 0,
            night: Duration::from_millis(100),
        }
    }

    pub fn send(&mut self, nights: usize) {
        (0..nights).for_each(|_| self.queue_night());
        self.producer.flush(TIMEOUT).unwrap();
    }

    /// Sends night after night during `work`, with new objects all the time, so that alerts keep
    /// coming.
    pub fn during<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (working, done) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                for night in 0.. {
                    self.queue_night();
                    if night % 3 == 0 {
                        self.survey.replace_oldest();
                    }
                    if done.recv_timeout(self.night) != Err(RecvTimeoutError::Timeout) {
                        break;
                    }
                }
                self.send(0);
            });
            (work(), working).0
        })
    }

    fn queue_night(&mut self) {
        for update in self.survey.next_night() {
            let (id, seen) = (&update.object_id, &update.observations[0]);
            let message = json!({"object_id": id, "time": seen.time, "band": seen.band(), "value": seen.value, "error": seen.error});
            let message = message.to_string();
            self.producer
                .send(BaseRecord::to(&self.topic).key(id).payload(&message))
                .unwrap();
            self.sent += 1;
        }
        self.producer.poll(Duration::ZERO);
    }
}
