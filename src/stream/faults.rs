//! Faults that the tests switch on, to show that they would notice. A release build has no flag for
//! them.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use jiff::civil::Date;
use jiff::tz::Offset;

/// How often an ordinary Kafka consumer commits its offsets.
pub(super) const AUTO_COMMIT_INTERVAL: Duration = Duration::from_secs(5);

/// What is to go wrong. By default, nothing.
#[derive(Debug, Clone, Default)]
pub struct Faults {
    pub(super) no_transactions: bool,
    pub(super) no_restore: bool,
    /// Sends the consumer back to a partition's start after every fiftieth offset.
    rewind: bool,
    panic_on: Option<String>,
    stall_while: Option<PathBuf>,
    date_in: Option<PathBuf>,
    hold_commit_while: Option<PathBuf>,
}

impl Faults {
    /// The date in UTC, unless a file is to give another.
    pub(super) fn today(&self) -> Date {
        let read = |file| std::fs::read_to_string(file).ok()?.parse().ok();
        let by_the_clock = || Offset::UTC.to_datetime(jiff::Timestamp::now()).date();
        let pretended = self.date_in.as_ref().and_then(read);
        pretended.unwrap_or_else(by_the_clock)
    }

    /// Keeps a transaction open while a file holds its stage's name, and says so in `FILE.held`.
    pub(super) fn hold_commit(&self, stage: &str) {
        let Some(file) = &self.hold_commit_while else {
            return;
        };
        while std::fs::read_to_string(file).is_ok_and(|name| name == stage) {
            // Should this fail, the test says that no transaction was held.
            let _ = std::fs::write(file.with_added_extension("held"), "");
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    pub(super) fn rewinds_after(&self, offset: i64) -> bool {
        self.rewind && offset % 50 == 10
    }

    pub(super) fn inject_into_analysis(&self, object_id: &str) {
        assert!(self.panic_on.as_deref() != Some(object_id), "as asked");
        while self.stall_while.as_ref().is_some_and(|file| file.exists()) {
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

impl FromStr for Faults {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut faults = Self::default();
        match text.split_once('=').unwrap_or((text, "")) {
            ("no-transactions", "") => faults.no_transactions = true,
            ("no-restore", "") => faults.no_restore = true,
            ("rewind", "") => faults.rewind = true,
            ("panic-on", object_id) => faults.panic_on = Some(object_id.to_owned()),
            ("stall-while", file) => faults.stall_while = Some(file.into()),
            ("hold-commit-while", file) => faults.hold_commit_while = Some(file.into()),
            ("date-in", file) => faults.date_in = Some(file.into()),
            _ => return Err("no such fault"),
        }
        Ok(faults)
    }
}
