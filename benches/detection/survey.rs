//! The times and bands of real light curves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use loopwatch::formats::{FormatSettings, read_files};
use loopwatch::series::Observation;

/// Each object's observations in the `ztf` suite, in time order; none without the survey data.
pub fn ztf() -> Option<Vec<Vec<Observation>>> {
    let data = PathBuf::from(std::env::var_os("LOOPWATCH_SURVEY_DATA")?);
    let file = data.join("lightcurves/ztf/observations.csv");
    let mut objects = BTreeMap::<String, Vec<Observation>>::new();
    let read = read_files(&[file], &FormatSettings::default(), drop, |update| {
        objects
            .entry(update.object_id)
            .or_default()
            .extend(update.observations);
        Ok(())
    });
    read.and_then(|summary| summary.finish())
        .expect("the survey data have this suite");
    for rows in objects.values_mut() {
        rows.sort_by(|a, b| a.time.total_cmp(&b.time));
    }
    Some(objects.into_values().collect())
}
