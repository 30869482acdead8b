//! What the engine says of objects that are not periodic.

use loopwatch::engine::AnalysisSettings;

use crate::curves::Noise;
use crate::stream::{Cadence, Story, follow, times, trials};
use crate::table::{print_levels, print_shares};

const LEVELS: [f64; 5] = [0.1, 0.01, 1e-3, 1e-4, 1e-5];

/// The default comes last.
const FALSE_ALERT_SHARES: [f64; 2] = [0.01, 0.001];

/// Prints the false-alarm probabilities of all looks, and how many of `count` objects ever alert.
pub fn run(count: usize, cadences: &[Cadence]) {
    let titles = FALSE_ALERT_SHARES.map(|share| format!(" Ever alert, at {share} |"));
    print_levels("Noise", &LEVELS, &titles.concat());
    for noise in Noise::ALL {
        let (mut alerted, mut probabilities) = (String::new(), Vec::new());
        for share in FALSE_ALERT_SHARES {
            let mut settings = AnalysisSettings::default();
            settings.false_alert_share = share;
            let outcomes = trials(count, &settings, |engine, random| {
                let cadence = &cadences[random.usize(..cadences.len())];
                let Story { scores, alerts } =
                    follow(engine, cadence, &noise.curve(&times(cadence), random));
                let looks = scores
                    .iter()
                    .filter_map(|score| score.false_alarm_probability);
                (!alerts.is_empty(), looks.collect::<Vec<_>>())
            });
            let false_alerts = outcomes
                .iter()
                .filter(|(has_alerted, _)| *has_alerted)
                .count();
            alerted += &format!(" {:.4} |", false_alerts as f64 / count as f64);
            probabilities = outcomes.into_iter().flat_map(|(_, looks)| looks).collect();
        }
        print_shares(&format!("{noise:?}"), &probabilities, &LEVELS, &alerted);
    }
}
