//! A simulated ground survey, for the demo, tests and benchmarks. A seed decides all of it.
//!
//! ```
//! use loopwatch::simulate::Survey;
//!
//! let mut survey = Survey::new(7, 40);
//! let updates: Vec<_> = (0..100).flat_map(|_| survey.next_night()).collect();
//! let stars = survey.sources().filter(|source| source.period_days().is_some());
//! assert!(updates.len() > 1000 && stars.count() > 10);
//! ```

mod cadence;
mod endless;
mod random;
mod source;

use std::collections::VecDeque;

pub use cadence::FIRST_NIGHT;
pub use endless::endless_nights;
pub use source::{Kind, Source};

use crate::series::{Observation, TimeFrame, Unit, Update};
use cadence::Night;
use random::Random;

/// Kinds come in turn, so that even a small survey has them all.
const POPULATION: [Kind; 10] = [
    Kind::Pulsator,
    Kind::ActiveNucleus,
    Kind::Supernova,
    Kind::Binary,
    Kind::NewPulsator,
    Kind::ActiveNucleus,
    Kind::Constant,
    Kind::Pulsator,
    Kind::ActiveNucleus,
    Kind::Supernova,
];

/// Some sources, observed night after night in two bands.
pub struct Survey {
    random: Random,
    night: Night,
    sources: VecDeque<Source>,
    discovered: usize,
}

impl Survey {
    /// A survey of so many sources, of every kind that is seen from its first night.
    pub fn new(seed: u64, sources: usize) -> Self {
        Self::of_kinds(seed, POPULATION.into_iter().cycle().take(sources))
    }

    /// The same, but every eleventh source is a [`Kind::NewVariable`].
    pub fn with_new_variables(seed: u64, sources: usize) -> Self {
        let kinds = POPULATION.into_iter().chain([Kind::NewVariable]);
        Self::of_kinds(seed, kinds.cycle().take(sources))
    }

    /// A survey with one source for each of `kinds`.
    pub fn of_kinds(seed: u64, kinds: impl IntoIterator<Item = Kind>) -> Self {
        let mut survey = Self {
            random: Random::new(seed),
            night: Night::first(),
            sources: VecDeque::new(),
            discovered: 0,
        };
        kinds.into_iter().for_each(|kind| survey.discover(kind));
        survey
    }

    /// The truth about what is observed.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter()
    }

    /// One update for each exposure of the next night, in time order; none if it is cloudy.
    pub fn next_night(&mut self) -> Vec<Update> {
        let mut updates: Vec<Update> = Vec::new();
        for source in &mut self.sources {
            for exposure in self.night.exposures(source.position, &mut self.random) {
                let truth = source.magnitude(exposure.time, exposure.band, &mut self.random);
                let measured = exposure.measure(truth, &mut self.random);
                let history = source.record_image(exposure.time, measured.is_some());
                let is_sent = history.is_some() || source.kind != Kind::NewVariable;
                let Some((value, error)) = measured.filter(|_| is_sent) else {
                    continue;
                };
                let band = exposure.band.name();
                let mut observation = Observation::new(exposure.time, band, value, Some(error));
                observation.unit = Unit::Magnitude;
                let mut update = Update::new(&source.id, vec![observation]);
                update.position = Some(source.position);
                update.time_frame = TimeFrame::Topocentric;
                update.history = history;
                updates.push(update);
            }
        }
        updates.sort_by(|a, b| a.observations[0].time.total_cmp(&b.observations[0].time));
        self.night = self.night.next(&mut self.random);
        updates
    }

    /// Stops observing the oldest source and starts on a new one of its kind, so that a survey can
    /// run for ever and still produce new alerts.
    pub fn replace_oldest(&mut self) {
        if let Some(oldest) = self.sources.pop_front() {
            self.discover(oldest.kind);
        }
    }

    /// Goes back to the first night, with a new source in the place of each.
    pub fn start_over(&mut self) {
        self.night = Night::first();
        (0..self.sources.len()).for_each(|_| self.replace_oldest());
    }

    fn discover(&mut self, kind: Kind) {
        self.discovered += 1;
        let position = self.night.rising_position(&mut self.random);
        let source = Source::new(
            kind,
            self.discovered,
            position,
            self.night.date,
            &mut self.random,
        );
        self.sources.push_back(source);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn observe(mut survey: Survey, nights: usize) -> Vec<Update> {
        (0..nights).flat_map(|_| survey.next_night()).collect()
    }

    fn times(updates: &[Update]) -> Vec<f64> {
        let times = updates.iter().map(|update| update.observations[0].time);
        times.collect()
    }

    #[test]
    fn the_seed_decides_everything() {
        let run = |seed| observe(Survey::new(seed, 20), 50);
        assert_eq!(run(1), run(1));
        assert_ne!(run(1), run(2));
        assert!(times(&run(1)).is_sorted());
    }

    #[test]
    fn a_source_is_seen_by_night_every_few_days_and_in_seasons() {
        for seed in 0..10 {
            let times = times(&observe(Survey::of_kinds(seed, [Kind::Pulsator]), 730));
            assert!((200..500).contains(&times.len()), "{}", times.len());
            assert!(times.iter().all(|time| (0.1..0.6).contains(&time.fract())));
            let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
            assert_eq!(gaps.filter(|gap| *gap > 60.0).count(), 2);
        }
    }

    #[test]
    fn a_new_variable_sends_nothing_until_it_varies_and_an_old_one_has_no_past() {
        let survey = Survey::of_kinds(2, [Kind::NewVariable, Kind::Pulsator]);
        let onset = survey.sources().next().unwrap().onset_time().unwrap();
        let updates = observe(survey, 120);
        let first = |name| {
            updates
                .iter()
                .find(|update| update.object_id.starts_with(name))
        };
        let [new, old] = ["new-variable", "pulsator"].map(|name| first(name).unwrap());
        let history = new.history.unwrap();
        assert_eq!(history.first_detection, new.observations[0].time);
        assert!(history.first_detection >= onset && history.earlier_non_detections >= 10);
        assert_eq!(old.history.unwrap().earlier_non_detections, 0);
    }

    #[test]
    fn a_replaced_source_is_seen_no_more() {
        let mut survey = Survey::new(3, 2);
        let ids = |survey: &Survey| -> Vec<_> { survey.sources().map(|s| s.id.clone()).collect() };
        let before = ids(&survey);
        survey.replace_oldest();
        let after = ids(&survey);
        assert_eq!((after.len(), &after[0]), (2, &before[1]));
        let updates = observe(survey, 50);
        assert!(updates.iter().any(|update| update.object_id == after[1]));
        assert!(updates.iter().all(|update| update.object_id != before[0]));
    }

    #[test]
    fn starting_over_repeats_the_dates_but_no_id() {
        let mut survey = Survey::new(3, 10);
        let before: Vec<_> = (0..20).flat_map(|_| survey.next_night()).collect();
        survey.start_over();
        let after = observe(survey, 20);
        assert_eq!(times(&after)[0].floor(), FIRST_NIGHT);
        let is_new = |new: &Update| before.iter().all(|old| old.object_id != new.object_id);
        assert!(after.iter().all(is_new));
    }
}
