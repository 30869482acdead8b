//! Scores and alerts as rows of one table.

use serde::Serialize;
use serde_json::Value;

use super::output::{Column, TableRow, decimal};
use crate::engine::{Alert, Score};

const COLUMNS: &[Column] = &[
    Column::Left("OBJECT", 19),
    Column::Right("TIME", 11),
    Column::Right("POINTS", 6),
    Column::Left("VERDICT", 18),
    Column::Right("SCORE", 5),
    Column::Right("PERIOD (d)", 11),
    Column::Right("FAP", 8),
    Column::Left("NOTE", 0),
];

/// A score or an alert, by the fields that it is published with.
pub(super) struct ResultRecord(pub Value);

impl Serialize for ResultRecord {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl TableRow for ResultRecord {
    const COLUMNS: &'static [Column] = COLUMNS;

    fn cells(&self) -> Vec<String> {
        let text = |field: &str| self.0[field].as_str().map(str::to_owned);
        let number = |field: &str| self.0[field].as_f64();
        let event = text("event").map(|event| event.to_uppercase());
        vec![
            text("object_id").unwrap_or_default(),
            decimal(number("time"), 4),
            decimal(number("observations"), 0),
            event.or_else(|| text("status")).unwrap_or_default(),
            decimal(number("score"), 2),
            number("period_days").map_or("-".to_owned(), period),
            number("false_alarm_probability").map_or("-".to_owned(), probability),
            self.notes().join("; "),
        ]
    }
}

impl ResultRecord {
    fn of(record: &impl Serialize) -> Self {
        Self(serde_json::to_value(record).expect("records are plain data"))
    }

    fn notes(&self) -> Vec<String> {
        let record = &self.0;
        let alternative = record["alternative"]["period_days"].as_f64();
        let known = match record["known_as"].as_str() {
            Some(name) => format!("known as {name}"),
            None => "known".to_owned(),
        };
        let notes = [
            record["reason"].as_str().map(str::to_owned),
            (record["known"] == true).then_some(known),
            record["onset_time"]
                .as_f64()
                .map(|time| format!("since {time:.1}")),
            record["previous_period_days"]
                .as_f64()
                .map(|days| format!("was {} d", period(days))),
            alternative.map(|days| format!("or {} d", period(days))),
        ];
        notes.into_iter().flatten().collect()
    }
}

impl TableRow for Score {
    const COLUMNS: &'static [Column] = COLUMNS;

    fn cells(&self) -> Vec<String> {
        ResultRecord::of(self).cells()
    }
}

impl TableRow for Alert {
    const COLUMNS: &'static [Column] = COLUMNS;

    fn cells(&self) -> Vec<String> {
        ResultRecord::of(self).cells()
    }
}

/// Six significant figures, whether the period is a second or a decade.
fn period(days: f64) -> String {
    if days < 1e-3 {
        return format!("{days:.5e}");
    }
    let places = (5.0 - days.log10().floor()).max(0.0);
    decimal(Some(days), places as usize)
}

fn probability(chance: f64) -> String {
    if chance >= 0.01 {
        format!("{chance:.2}")
    } else {
        format!("{chance:.0e}")
    }
}
