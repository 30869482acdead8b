//! A survey that never ends, and so never stops raising alerts.

use super::Survey;
use crate::series::Update;

/// How long a source is followed before a new one takes its place.
const LIFE_NIGHTS: usize = 700;

/// When the survey starts over, so that its dates stay in this century.
const SURVEY_NIGHTS: usize = 3650;

/// The updates of each night of a survey that observes so many `sources` at a time.
pub fn endless_nights(seed: u64, sources: usize) -> impl Iterator<Item = Vec<Update>> {
    let mut survey = Survey::with_new_variables(seed, sources);
    (0..SURVEY_NIGHTS).cycle().map(move |night| {
        let updates = survey.next_night();
        let replaced_by = |night: usize| night * sources / LIFE_NIGHTS;
        (replaced_by(night)..replaced_by(night + 1)).for_each(|_| survey.replace_oldest());
        if night + 1 == SURVEY_NIGHTS {
            survey.start_over();
        }
        updates
    })
}
