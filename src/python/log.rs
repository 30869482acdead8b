//! Hands what the command would log to Python: warnings to `warnings`, the rest to `logging`.

use std::fmt::{Debug, Write};
use std::sync::mpsc::{self, Receiver, Sender};

use pyo3::prelude::*;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

/// The events of some work, which wait for a thread that may call Python.
pub(super) struct CapturedLog(Receiver<(Level, String)>);

pub(super) struct LogCapture(Sender<(Level, String)>);

pub(super) fn channel() -> (LogCapture, CapturedLog) {
    let (sender, receiver) = mpsc::channel();
    (LogCapture(sender), CapturedLog(receiver))
}

impl LogCapture {
    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        tracing::subscriber::with_default(self, work)
    }
}

impl CapturedLog {
    pub fn report(self, py: Python) -> PyResult<()> {
        for (level, text) in self.0.try_iter() {
            let module = py.import("loopwatch._log")?;
            module.call_method1("report", (level <= Level::WARN, text))?;
        }
        Ok(())
    }
}

/// Loopwatch has no spans.
impl Subscriber for LogCapture {
    fn enabled(&self, metadata: &Metadata) -> bool {
        *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            let _ = match field.name() {
                "message" => write!(text, "{value:?}"),
                name => write!(text, " {name}={value:?}"),
            };
        });
        // After Ctrl-C nobody is listening.
        let _ = self.0.send((*event.metadata().level(), text));
    }

    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
